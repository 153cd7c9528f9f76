"""From rows to the checked sides of a run: one on the left, and one for each right language."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.console.progress import Progress
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.shuffle import Messages
from hetann_spark.errors import InputError
from hetann_spark.pipelines.languages import choose_languages
from hetann_spark.readers import passed_over
from hetann_spark.readers.bad_rows import reading
from hetann_spark.readers.collection import Collection
from hetann_spark.readers.columns import LANGUAGE, PROBLEM
from hetann_spark.readers.identify import is_identified, site_labels, with_site_labels
from hetann_spark.readers.languages import gathered
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.documents.check import CheckedSide, Input, Totals, checked, survey
from hetann_spark.stages.documents.index import Index
from hetann_spark.stages.documents.kept import lacking_columns
from hetann_spark.stages.documents.read import (
    BROKEN,
    NO_LANGUAGE,
    ROWS,
    Parts,
    read_parts,
)
from hetann_spark.stages.languages import ONLY


@dataclass(frozen=True)
class Sides:
    left: CheckedSide
    rights: dict[str, CheckedSide]  # by language, the largest first
    left_out: dict[str, tuple[int, str]] = field(default_factory=dict)  # documents, and why
    index: dict[str, int] | None = None  # its figures for the report
    passed_over: dict[str, int] = field(default_factory=dict)  # a crawl's records, by reason

    @property
    def all(self) -> list[CheckedSide]:
        return [self.left, *self.rights.values()]


class _Read(NamedTuple):
    collection: Collection
    parts: Parts
    totals: dict[str, Totals]  # by label
    passed_over: Counter[str]

    @staticmethod
    def of(collection: Collection, parts: Parts, totals: dict[str, Totals]) -> "_Read":
        reasons = [name for name in totals if name.startswith(passed_over.MARK)]
        counts = Counter({name: totals.pop(name).bad for name in reasons})
        return _Read(
            collection, parts, totals, counts + Counter({passed_over.ASSETS: collection.assets})
        )

    @property
    def rows(self) -> DataFrame:
        return self.collection.rows

    def named(self, name: str) -> Input:
        return Input(name, self.collection, self.total.digest)

    @property
    def total(self) -> Totals:
        return sum(self.totals.values(), Totals())

    def counts(self) -> dict[str, int]:
        """The rows with each label of a language, the largest first."""
        named = self.totals.keys() - {NO_LANGUAGE, BROKEN}
        counts = {name: self.totals[name].good + self.totals[name].bad for name in named}
        return {name: n for name, n in sorted(counts.items(), key=lambda c: (-c[1], c[0])) if n}


def checked_collections(
    inputs: Sequence[Collection], settings: Settings, space: Workspace, progress: Progress
) -> list[CheckedSide]:
    """One in which to find duplicates, and perhaps another that holds their originals."""
    list(lacking_columns([inputs[0].rows], settings))
    reads, sides = _read(inputs, settings, space, with_texts=True), []
    if told := passed_over.in_words(_passed_over(reads, progress)):
        progress.warn(told)
    for name, one in zip(("collection", "other collection"), reads, strict=False):
        named = replace(one.named(name), with_texts=True)
        sides.append(checked(space, named, one.rows, one.parts, one.total, settings))
    return sides


def checked_sides(
    inputs: Sequence[Collection],
    settings: Settings,
    space: Workspace,
    progress: Progress,
    learned: Iterable[str] | None = None,
) -> Sides:
    """One input alone holds all languages. A model has only the `learned` ones."""
    for text in lacking_columns([one.rows for one in inputs], settings):
        progress.warn(text)
    with reading([one.rows for one in inputs]):
        inputs = [_identified_once(space, at, one, settings) for at, one in enumerate(inputs)]
    index = None
    if settings.index and is_identified(inputs[-1].rows):
        progress.warn("The index is not used, since a page's language depends on its whole site.")
    elif settings.index:
        index = Index(space, inputs[-1], settings)
    reads = _read(inputs, settings, space, index)
    if index and not index.keep(reads[-1].total.digest):
        progress.warn("The right side changed while it was read, so the index is not used.")
        index, reads = None, _read(inputs, settings, space)
    if index and reads[-1].total.repeated:
        progress.warn("The right side has repeated ids, so it is read again in spite of the index.")
    counts = _passed_over(reads, progress)
    if settings.left_language:
        sides = _by_language(reads, settings, space, progress, learned)
    else:
        sides = _plain(reads, settings, space, progress)
    return replace(sides, index=index.figures() if index else None, passed_over=counts)


def _read(
    inputs: Sequence[Collection],
    settings: Settings,
    space: Workspace,
    index: Index | None = None,
    with_texts: bool = False,
) -> list[_Read]:
    """The last input comes from the index, if there is one."""
    plain, parts = inputs[: len(inputs) - bool(index)], []

    def build() -> Messages[object]:
        each = (
            (one.rows, at, settings, one.tasks(space.partitions)) for at, one in enumerate(plain)
        )
        return shuffle.union([read_parts(*one, with_texts=with_texts) for one in each])

    with reading([one.rows for one in inputs]):
        if plain:
            stored = space.checkpoint(step := f"read-{len(plain)}", build)
            notes = space.notes(step, ROWS)
            parts = [Parts.of(stored, at, notes) for at in range(len(plain))]
        parts += [index.parts()] if index else []
    totals = survey(space, parts, bool(settings.left_language))
    return list(map(_Read.of, inputs, parts, totals))


def _identified_once(
    space: Workspace, at: int, collection: Collection, settings: Settings
) -> Collection:
    """The rows may be read again for each language."""
    if not is_identified(rows := collection.rows):
        return collection
    pages = space.checkpoint_rows(f"pages-{at}", lambda: rows, rows.schema)
    labels = site_labels(pages, str(settings.left_language))
    labels = space.checkpoint_rows(f"labels-{at}", lambda: labels, labels.schema)
    return replace(collection, rows=with_site_labels(pages, labels))


def _passed_over(reads: list[_Read], progress: Progress) -> dict[str, int]:
    counts = passed_over.figures(sum((one.passed_over for one in reads), Counter()))
    for text in passed_over.warnings(counts):
        progress.warn(text)
    for one in reads:
        if one.passed_over and one.total == Totals():
            told = passed_over.in_words(passed_over.figures(one.passed_over))
            raise InputError(f"An input holds no page with text. {told}")
    return counts


def _plain(reads: list[_Read], settings: Settings, space: Workspace, progress: Progress) -> Sides:
    names = ("left side", "right side")
    left, right = (
        checked(space, one.named(name), one.rows, one.parts, one.total, settings)
        for name, one in zip(names, reads, strict=True)
    )
    is_same = left.count > 0 and left.totals.digest == right.totals.digest
    for name, read in zip(names, reads, strict=True):
        if len(languages := list(gathered(read.counts(), ()))) > 1:
            text = (
                f"The {name} mixes languages, such as {' and '.join(sorted(languages[:2]))}. Name "
                "the one to match the others against with --left-language."
            )
            if is_same:
                raise InputError(f"{text} Then give the file only once.")
            progress.warn(text)
    if is_same:
        progress.warn(
            "Both sides are the same collection, so each document is paired with itself. To find "
            "the duplicates within it, use `hetann dedupe`."
        )
    return Sides(left, {ONLY: right})


def _by_language(
    reads: list[_Read],
    settings: Settings,
    space: Workspace,
    progress: Progress,
    learned: Iterable[str] | None,
) -> Sides:
    unnamed = sum((one.totals.get(NO_LANGUAGE, Totals()) for one in reads), Totals())
    if missing := unnamed.good + unnamed.bad:
        progress.warn(f"{missing:,} rows have no language, and are left out.")
    choice = choose_languages([one.counts() for one in reads], settings, learned, progress.warn)

    def side(name: str, read: _Read, labels: list[str], with_broken: bool) -> CheckedSide:
        """A broken row counts once for its input."""
        is_own = F.when(F.col(PROBLEM).isNull(), F.col(LANGUAGE).isin(labels)).otherwise(
            with_broken
        )
        rows, parts = read.rows.where(is_own), read.parts.with_labels(labels)
        # An id may come once in a language, however that is spelt.
        each = survey(space, [parts])[0].values() if labels[1:] else [read.totals[labels[0]]]
        totals = sum(each, (with_broken and read.totals.get(BROKEN)) or Totals())
        return checked(space, read.named(name), rows, parts, totals, settings)

    left = side("left side", reads[0], choice.left, True)
    rights = {
        name: side("right side", reads[-1], labels, len(reads) > 1 and at == 0)
        for at, (name, labels) in enumerate(choice.rights.items())
    }
    return Sides(left, rights, choice.left_out)
