"""What a run made of one pair, in words."""

from collections.abc import Sequence

from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F

from hetann_spark.readers.columns import SIDES
from hetann_spark.report.judging.causes import IDS, LOST_TO_RIVAL, NEVER_COMPARED, causes
from hetann_spark.settings.declared import Settings
from hetann_spark.store.trace import RIGHT_LANGUAGE, UNTRANSLATED, Trace

Sentences = tuple[str, ...]  # the verdict, and then the remarks


def verdict(trace: Trace, ids: Sequence[str], settings: Settings) -> Sentences:
    trace, cut = trace.about(ids), settings.min_probability
    pair = trace.rows.sparkSession.range(0, 1, 1, 1).select(
        *(F.lit(one).alias(name) for name, one in zip(IDS, ids, strict=True))
    )
    (found,) = causes(pair, trace, settings).collect()
    if found.cause == UNTRANSLATED:
        outcome = "were not matched: one is the other's untranslated copy. --keep-all writes those"
    elif found.probability is not None and found.probability >= cut:
        outcome = f"were matched, with a probability of {found.probability:.3f}"
    elif not found.was_searched:
        outcome = "were not matched: one was not searched, as it has no features or no group"
    elif found.cause == NEVER_COMPARED:
        outcome = "were not matched: they were never compared"
    elif found.cause == LOST_TO_RIVAL:
        taken = zip(SIDES, (found.rival_right_id, found.rival_left_id), strict=True)
        went = [f"the {side} one with {rival!r}" for side, rival in taken if rival is not None]
        how = f"the run paired {' and '.join(went)}" if went else "other candidates came closer"
        outcome = f"were not matched: they lost to a rival, as {how}"
    else:
        figure = "" if found.probability is None else f" of {found.probability:.3f}"
        outcome = f"were not matched: their probability{figure} is below the cut of {cut:g}"
    finders = "The tries or the encoder" if settings.encoder else "The tries"
    search = f"{finders} brought the pair up, and it was compared."
    if found.cause == NEVER_COMPARED:
        search = (
            "The tries never brought the pair up. If its score is high, raise --recall or --window."
        )
    return f"The {_both(ids)} {outcome}.", _rival(_strongest_rival(trace, ids)), search


def verdict_without_trace(matches: DataFrame, ids: Sequence[str]) -> Sentences:
    near = matches.where((F.col("left_id") == ids[0]) | (F.col("right_id") == ids[1]))
    rows = near.orderBy(F.desc("score"), *IDS).collect()
    rivals = [row for row in rows if list(row[:2]) != list(ids)]
    return (
        f"The {_both(ids)} were {'not ' * (len(rivals) == len(rows))}matched.",
        *map(_rival, rivals[:1]),
        "This result has no trace, so whether the tries brought the pair up is not known.",
    )


def _strongest_rival(trace: Trace, ids: Sequence[str]) -> Row | None:
    """The best other candidate of either document, in their languages. An exact copy is one too."""
    language = trace.documents("right", ids[1:]).select(RIGHT_LANGUAGE)
    pairs = trace.scored().join(language, RIGHT_LANGUAGE, "semi")
    for side in SIDES:
        pairs = pairs.join(trace.documents(side), [RIGHT_LANGUAGE, side])
    has_one_end = (F.col("left_id") == ids[0]) != (F.col("right_id") == ids[1])
    return pairs.where(has_one_end).orderBy(F.desc("score"), *IDS).first()


def _rival(row: Row | None) -> str:
    if row is None:
        return "There was no rival: no other candidate of either document came close."
    score = "" if row.score is None else f", at a score of {row.score:.3f}"
    return f"The strongest rival is {_both([row.left_id, row.right_id], 'with')}{score}."


def _both(ids: Sequence[str], word: str = "and") -> str:
    return f"left {ids[0]!r} {word} right {ids[1]!r}"
