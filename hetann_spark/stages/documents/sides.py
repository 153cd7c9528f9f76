"""The first stage of every run: from its inputs to checked sides."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from pyspark.sql import functions as F

from hetann_spark.errors import InputError
from hetann_spark.readers import passed_over
from hetann_spark.readers.collection import Collection
from hetann_spark.readers.columns import LANGUAGE, PROBLEM
from hetann_spark.readers.languages.codes import gathered
from hetann_spark.stages.documents.check import CheckedSide, Totals, checked, survey
from hetann_spark.stages.documents.index import IndexFigures
from hetann_spark.stages.documents.kept import lacking_columns
from hetann_spark.stages.documents.languages import (
    Choice,
    choose_languages,
    languages_to_align,
)
from hetann_spark.stages.documents.parts import BROKEN, NO_LANGUAGE, Held
from hetann_spark.stages.documents.table import Table, read_tables
from hetann_spark.stages.languages import ONLY
from hetann_spark.stages.run import Run

_READING = "read", "Reading and checking the input"
_SIDES = "left side", "right side"


@dataclass(frozen=True)
class Sides:
    left: CheckedSide
    rights: dict[str, CheckedSide]  # by language, the largest first
    left_out: dict[str, tuple[int, str]] = field(default_factory=dict)  # documents, and why
    index: IndexFigures | None = None
    passed_over: dict[str, int] = field(default_factory=dict)  # a crawl's records, by reason

    @property
    def all(self) -> list[CheckedSide]:
        return [self.left, *self.rights.values()]


def read_sides(
    run: Run, inputs: Sequence[Collection], learned: Iterable[str] | None = None
) -> Sides:
    """For a match. One input alone holds all languages. A model has only the `learned` ones."""
    settings, progress = run.settings, run.progress
    for text in lacking_columns([one.rows for one in inputs], settings):
        progress.warn(text)
    with progress.stage(*_READING):
        tables = read_tables(run, inputs, Held.TOKENS)
        if not settings.left_language:
            left, right = _whole(run, _SIDES, tables.each, Held.TOKENS)
            _warn_of_mistaken_sides(run, tables.each, left, right)
            return Sides(left, {ONLY: right}, {}, tables.index, tables.passed_over)
        unnamed = sum((one.totals.get(NO_LANGUAGE, Totals()) for one in tables.each), Totals())
        if missing := unnamed.good + unnamed.bad:
            progress.warn(f"{missing:,} rows have no language, and are left out.")
        counts = [one.counts() for one in tables.each]
        choice = choose_languages(counts, settings, learned, progress.warn)
        left, rights = _by_language(run, tables.each, choice, Held.TOKENS)
        return Sides(left, rights, choice.left_out, tables.index, tables.passed_over)


def read_sides_to_align(run: Run, inputs: Sequence[Collection], languages: Sequence[str]) -> Sides:
    """With `left_language`, a side for each of these right `languages`, or else for every one."""
    with run.progress.stage(*_READING):
        tables = read_tables(run, inputs, Held.IDS).each
        if not run.settings.left_language:
            left, right = _whole(run, _SIDES, tables, Held.IDS)
            return Sides(left, {ONLY: right})
        choice = languages_to_align([one.counts() for one in tables], run.settings, languages)
        return Sides(*_by_language(run, tables, choice, Held.IDS))


def read_collections(run: Run, inputs: Sequence[Collection]) -> list[CheckedSide]:
    """For `dedupe`: a collection, and perhaps another that holds the originals of its copies."""
    list(lacking_columns([inputs[0].rows], run.settings))
    held = Held.TEXTS if run.settings.is_text else Held.TOKENS
    with run.progress.stage(*_READING):
        tables = read_tables(run, inputs, held)
        if told := passed_over.in_words(tables.passed_over):
            run.progress.warn(told)
        return _whole(run, ("collection", "other collection"), tables.each, held)


def _whole(
    run: Run, names: Sequence[str], tables: Sequence[Table], held: Held
) -> list[CheckedSide]:
    each = zip(names, tables, strict=False)
    sides = [checked(run, name, one.rows, one.parts, one.total, held) for name, one in each]
    _warn_of_repeated_urls(run, sides)
    return sides


def _by_language(
    run: Run, tables: Sequence[Table], choice: Choice, held: Held
) -> tuple[CheckedSide, dict[str, CheckedSide]]:
    def side(name: str, table: Table, labels: list[str], with_broken: bool) -> CheckedSide:
        """A broken row counts once for its input."""
        is_own = F.when(F.col(PROBLEM).isNull(), F.col(LANGUAGE).isin(labels))
        rows, parts = (
            table.rows.where(is_own.otherwise(with_broken)),
            table.parts.with_labels(labels),
        )
        # An id may come once in a language, however that is spelt.
        each = (
            survey(run.space, [parts])[0].values() if labels[1:] else map(table.totals.get, labels)
        )
        totals = sum(filter(None, each), (with_broken and table.totals.get(BROKEN)) or Totals())
        return checked(run, name, rows, parts, totals, held)

    left = side(_SIDES[0], tables[0], choice.left, True)
    rights = {
        name: side(_SIDES[1], tables[-1], labels, len(tables) > 1 and at == 0)
        for at, (name, labels) in enumerate(choice.rights.items())
    }
    _warn_of_repeated_urls(run, [left, *rights.values()])
    return left, rights


def _warn_of_repeated_urls(run: Run, sides: Sequence[CheckedSide]) -> None:
    if refetched := sum(side.refetched for side in sides):
        run.progress.warn(
            f"{refetched:,} rows repeat a URL. Of each URL the longest text is used. "
            "The command lists the others in skipped.tsv."
        )


def _warn_of_mistaken_sides(
    run: Run, tables: Sequence[Table], left: CheckedSide, right: CheckedSide
) -> None:
    is_same = left.count > 0 and left.totals.digest == right.totals.digest
    for name, table in zip(_SIDES, tables, strict=True):
        if len(languages := list(gathered(table.counts(), ()))) > 1:
            text = (
                f"The {name} mixes languages, such as {' and '.join(sorted(languages[:2]))}. Name "
                "the one to match the others against with --left-language."
            )
            if is_same:
                raise InputError(f"{text} Then give the file only once.")
            run.progress.warn(text)
    if is_same:
        run.progress.warn(
            "Both sides are the same collection, so each document is paired with itself. To find "
            "the duplicates within it, use `hetann dedupe`."
        )
