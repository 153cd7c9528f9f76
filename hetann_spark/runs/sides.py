"""From rows to the checked sides of a run: one on the left, and one for each right language."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.errors import InputError
from hetann_spark.io.fs.locations import some_of
from hetann_spark.io.readers.columns import LANGUAGE, ORIGIN, PROBLEM
from hetann_spark.progress import Progress
from hetann_spark.settings import Settings
from hetann_spark.spark.checkpoints import Workspace
from hetann_spark.spark.stages.check import CheckedSide, check_sides

ONLY = ""  # stands for the language of the right side, where none is named

_FEWEST_DOCUMENTS = 10  # a crawl has dozens of stray languages, and each would cost a whole search
_MOST_LANGUAGES = 1000


@dataclass(frozen=True)
class Sides:
    left: CheckedSide
    rights: dict[str, CheckedSide]  # by language, the largest first
    left_out: dict[str, tuple[int, str]] = field(default_factory=dict)  # documents, and why


def checked_sides(
    rows: tuple[DataFrame, DataFrame | None],
    settings: Settings,
    space: Workspace,
    progress: Progress,
    learned: Collection[str] | None = None,
) -> Sides:
    """Without right rows, the left ones hold all languages. A model has only the `learned` ones."""
    if settings.left_language:
        return _by_language(rows, settings, space, progress, learned)
    assert rows[1] is not None
    left, right = check_sides(rows[0], rows[1], on_bad_rows=settings.on_bad_rows)
    is_same = left.count > 0 and (left.count, left.digest) == (right.count, right.digest)
    for name, side in (("left", left), ("right", right)):
        if len(side.languages) > 1:
            text = (
                f"The {name} side mixes languages, such as {' and '.join(side.languages)}. Name "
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
    rows: tuple[DataFrame, DataFrame | None],
    settings: Settings,
    space: Workspace,
    progress: Progress,
    learned: Collection[str] | None,
) -> Sides:
    """The rows are copied first, so that the input is read once however many languages it has."""
    read = [one for one in rows if one is not None]
    copies = [_copied(space, f"input-{at}", one) for at, one in enumerate(read)]
    counts = [_languages(one) for one in copies]
    if missing := sum(one.pop(None, 0) for one in counts):
        progress.warn(f"{missing:,} rows have no language, and are left out.")
    if settings.left_language not in counts[0]:
        raise InputError(
            f"No row has the left language {settings.left_language!r}. The languages are "
            f"{some_of(list(map(str, counts[0])))}."
        )
    others = {str(name): n for name, n in counts[-1].items() if name != settings.left_language}
    chosen, left_out = _choose(others, settings, learned)
    if left_out:
        told = [f"{name} ({count:,}: {why})" for name, (count, why) in left_out.items()]
        text = f"These languages are not matched: {'; '.join(told[:20])}."
        if not chosen:
            raise InputError(f"{text} That leaves none. Name one with --right-language.")
        progress.warn(text)
    if not chosen:
        raise InputError(f"All rows have the left language {settings.left_language!r}.")

    def split(frames: list[DataFrame], on_bad_rows: str) -> tuple[CheckedSide, ...]:
        language, is_broken = F.col(LANGUAGE), F.col(PROBLEM).isNotNull()
        # A broken row has no language to go by. It counts once for its file.
        left = frames[0].where(is_broken | (language == settings.left_language))
        rights = [
            frames[-1].where(
                F.when(is_broken, len(frames) > 1 and at == 0).otherwise(language == name)
            )
            for at, name in enumerate(chosen)
        ]
        return check_sides(left, *rights, on_bad_rows=on_bad_rows)

    sides = split(copies, "skip")
    if any(side.skipped_count for side in sides):  # only the input itself tells where they stand
        located = zip(sides, split(read, settings.on_bad_rows), strict=True)
        sides = tuple(replace(side, skipped=original.skipped) for side, original in located)
    return Sides(sides[0], dict(zip(chosen, sides[1:], strict=True)), left_out)


def _copied(space: Workspace, name: str, rows: DataFrame) -> DataFrame:
    plain = rows.drop(ORIGIN)  # numbering the lines would take a sort
    return space.checkpoint(name, lambda: plain, plain.schema).withColumn(ORIGIN, F.lit(""))


def _languages(rows: DataFrame) -> dict[str | None, int]:
    counts = rows.where(F.col(PROBLEM).isNull()).groupBy(LANGUAGE).count()
    found = counts.orderBy(F.desc("count"), LANGUAGE).take(_MOST_LANGUAGES + 1)
    if len(found) > _MOST_LANGUAGES:
        raise InputError(
            f"The language column has over {_MOST_LANGUAGES:,} values, such as "
            f"{some_of([str(row[0]) for row in found[:3]])}. Check --language-column."
        )
    return {row[0]: row[1] for row in found}


def _choose(
    counts: dict[str, int], settings: Settings, learned: Collection[str] | None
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
