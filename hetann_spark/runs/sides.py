"""From rows to the checked sides of a run: one on the left, and one for each right language."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.console.progress import Progress
from hetann_spark.errors import InputError
from hetann_spark.io.fs.locations import some_of
from hetann_spark.io.readers.bad_rows import reading
from hetann_spark.io.readers.collection import Collection
from hetann_spark.io.readers.columns import LANGUAGE, PROBLEM
from hetann_spark.settings.declared import Settings
from hetann_spark.spark import shuffle
from hetann_spark.spark.checkpoints import Workspace
from hetann_spark.spark.reading.check import CheckedSide, Input, Totals, checked, survey
from hetann_spark.spark.reading.index import Index
from hetann_spark.spark.reading.kept import lacking_columns
from hetann_spark.spark.reading.read import (
    BROKEN,
    MOST_LANGUAGES,
    NO_LANGUAGE,
    ROWS,
    Parts,
    read_parts,
)
from hetann_spark.spark.shuffle import Messages

ONLY = ""  # stands for the language of the right side, where none is named

_FEWEST_DOCUMENTS = 10  # a crawl has dozens of stray languages, and each would cost a whole search


@dataclass(frozen=True)
class Sides:
    left: CheckedSide
    rights: dict[str, CheckedSide]  # by language, the largest first
    left_out: dict[str, tuple[int, str]] = field(default_factory=dict)  # documents, and why
    index: dict[str, int] | None = None  # its figures for the report

    @property
    def all(self) -> list[CheckedSide]:
        return [self.left, *self.rights.values()]


class _Read(NamedTuple):
    collection: Collection
    parts: Parts
    totals: dict[str, Totals]  # by language

    @property
    def rows(self) -> DataFrame:
        return self.collection.rows

    def named(self, name: str) -> Input:
        return Input(name, self.collection, self.total.digest)

    @property
    def total(self) -> Totals:
        return sum(self.totals.values(), Totals())

    def counts(self) -> dict[str, int]:
        """The rows of each language, the largest first."""
        named = self.totals.keys() - {NO_LANGUAGE, BROKEN}
        counts = {name: self.totals[name].good + self.totals[name].bad for name in named}
        return {name: n for name, n in sorted(counts.items(), key=lambda c: (-c[1], c[0])) if n}


def checked_collections(
    inputs: Sequence[Collection], settings: Settings, space: Workspace
) -> list[CheckedSide]:
    """One in which to find duplicates, and perhaps another that holds their originals."""
    list(lacking_columns([inputs[0].rows], settings))
    reads, sides = _read(inputs, settings, space, with_texts=True), []
    for name, one in zip(("collection", "other collection"), reads, strict=False):
        named = replace(one.named(name), with_texts=True)
        sides.append(checked(space, named, one.rows, one.parts, one.total, settings))
    return sides


def checked_sides(
    inputs: Sequence[Collection],
    settings: Settings,
    space: Workspace,
    progress: Progress,
    learned: Container[str] | None = None,
) -> Sides:
    """One input alone holds all languages. A model has only the `learned` ones."""
    for text in lacking_columns([one.rows for one in inputs], settings):
        progress.warn(text)
    index = Index(space, inputs[-1], settings) if settings.index else None
    reads = _read(inputs, settings, space, index)
    if index and not index.keep(reads[-1].total.digest):
        progress.warn("The right side changed while it was read, so the index is not used.")
        index, reads = None, _read(inputs, settings, space)
    if index and reads[-1].total.repeated:
        progress.warn("The right side has repeated ids, so it is read again in spite of the index.")
    if settings.left_language:
        sides = _by_language(reads, settings, space, progress, learned)
    else:
        sides = _plain(reads, settings, space, progress)
    return replace(sides, index=index.figures() if index else None)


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
    return list(map(_Read, inputs, parts, totals))


def _plain(reads: list[_Read], settings: Settings, space: Workspace, progress: Progress) -> Sides:
    names = ("left side", "right side")
    left, right = (
        checked(space, one.named(name), one.rows, one.parts, one.total, settings)
        for name, one in zip(names, reads, strict=True)
    )
    is_same = left.count > 0 and left.totals.digest == right.totals.digest
    for name, read in zip(names, reads, strict=True):
        if len(languages := list(read.counts())) > 1:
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
    learned: Container[str] | None,
) -> Sides:
    counts, left_language = [one.counts() for one in reads], str(settings.left_language)
    if len(most := max(counts, key=len)) > MOST_LANGUAGES:
        raise InputError(
            f"The language column has over {MOST_LANGUAGES:,} values, such as "
            f"{some_of(list(most)[:3])}. Check --language-column."
        )
    unnamed = sum((one.totals.get(NO_LANGUAGE, Totals()) for one in reads), Totals())
    if missing := unnamed.good + unnamed.bad:
        progress.warn(f"{missing:,} rows have no language, and are left out.")
    if left_language not in counts[0]:
        raise InputError(
            f"No row has the left language {left_language!r}. The languages are "
            f"{some_of(list(counts[0]))}."
        )
    others = {name: count for name, count in counts[-1].items() if name != left_language}
    chosen, left_out = _choose(others, settings, learned)
    if left_out:
        told = [f"{name} ({count:,}: {why})" for name, (count, why) in left_out.items()]
        text = f"These languages are not matched: {'; '.join(told[:20])}."
        if not chosen:
            raise InputError(f"{text} That leaves none. Name one with --right-language.")
        progress.warn(text)
    if not chosen:
        raise InputError(f"All rows have the left language {left_language!r}.")

    def side(name: str, read: _Read, language: str, with_broken: bool) -> CheckedSide:
        """A broken row counts once for its input."""
        is_own = F.when(F.col(PROBLEM).isNull(), F.col(LANGUAGE) == language).otherwise(with_broken)
        totals = read.totals[language] + ((with_broken and read.totals.get(BROKEN)) or Totals())
        rows, parts = read.rows.where(is_own), read.parts.in_language(language)
        return checked(space, read.named(name), rows, parts, totals, settings)

    left = side("left side", reads[0], left_language, True)
    rights = {
        name: side("right side", reads[-1], name, len(reads) > 1 and at == 0)
        for at, name in enumerate(chosen)
    }
    return Sides(left, rights, left_out)


def _choose(
    counts: dict[str, int], settings: Settings, learned: Container[str] | None
) -> tuple[list[str], dict[str, tuple[int, str]]]:
    named = settings.right_language
    wanted = [name for name in counts if name in named or not named]
    left_out = {name: (0, "no documents") for name in named if name not in counts}
    for name in wanted:
        if learned is None:
            if counts[name] < _FEWEST_DOCUMENTS and not named:
                left_out[name] = counts[name], "too few documents"
        elif name not in learned and (ONLY not in learned or len(wanted) > 1):
            left_out[name] = counts[name], "not in the model"
    return [name for name in wanted if name not in left_out], left_out
