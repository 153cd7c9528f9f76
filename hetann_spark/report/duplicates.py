"""What the report on duplicates shows: the clusters, and pairs with their differences marked."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from typing import Any

from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F

from hetann_spark.core.duplicates.texts import CELL_END
from hetann_spark.core.duplicates.verdicts import Reason
from hetann_spark.core.features.marking import Piece
from hetann_spark.report.samples import Sample
from hetann_spark.stages.summarise import Example

_LEAST_ALIKE, _LARGEST, _NEARLY = 8, 5, 4
_LISTED = 10  # clusters
# A word of a script with blanks, or any other character, with the blanks after it.
_PIECE = re.compile(r"[^\W\u0e00-\u0eff\u3040-\u9fff]+\s*|\S\s*")
_COMPARED = 2000  # pieces, from the first difference on
_AROUND, _SHOWN = 12, 120  # pieces: beside a difference, and of a text


def cluster_figures(drops: DataFrame, kept: int, is_against: bool) -> dict[str, Any]:
    """A cluster's size counts the document that is kept, also if that is the other collection's."""
    sizes = drops.groupBy("right_id").agg((F.count("*") + 1).alias("size"))
    counts = dict(map(tuple, sizes.groupBy("size").count().orderBy("size").collect()))
    several = sizes.orderBy(F.desc("size"), "right_id")
    largest = several.select(F.col("right_id").cast("string").alias("cluster"), "size")
    alone = kept - sum(counts.values()) * (not is_against)
    counts = ({1: alone} if alone else {}) | counts
    return {
        "cluster_sizes": [{"size": size, "clusters": n} for size, n in counts.items()],
        "largest_clusters": [row.asDict() for row in largest.take(_LISTED)],
    }


def choose_drops(
    drops: DataFrame, pairs: DataFrame, largest: Sequence[Mapping[str, Any]], cut: float
) -> dict[str, list[Example]]:
    """The drops with the lowest scores, that of each large cluster, and pairs that stay."""
    ids = [F.col(name).cast("string").alias(name) for name in ("left_id", "right_id")]
    hashes = F.array(*map(F.xxhash64, ids)).alias("hashes")
    columns = [*ids, hashes, *map(F.col, ("score", "probability", "reason"))]
    order, names = ("score", "left_id", "right_id"), [one["cluster"] for one in largest]
    drops, pairs = drops.select(*columns), pairs.select(*columns)
    least = F.min(F.struct(*order, "probability", "hashes")).alias("row")
    of_large = drops.where(F.col("right_id").isin(names[:_LARGEST])).groupBy("right_id").agg(least)
    nearly = pairs.where(F.col("probability") < cut).orderBy(F.desc(order[0]), *order[1:])
    inexact = drops.where(F.col("reason") != int(Reason.EXACT))
    chosen = {
        "doubtful": inexact.orderBy(*order).take(_LEAST_ALIKE),
        "largest": sorted(
            of_large.select("row.*").collect(), key=lambda r: names.index(r.right_id)
        ),
        "nearly": nearly.take(_NEARLY),
    }
    return {name: list(map(_example, rows)) for name, rows in chosen.items()}


def with_differences(sample: Sample) -> Sample:
    if sample.left.whole is None or sample.right.whole is None:
        return sample
    left, right = marked_differences(sample.left.whole, sample.right.whole)
    return replace(
        sample, left=sample.left._replace(pieces=left), right=sample.right._replace(pieces=right)
    )


def marked_differences(*texts: str) -> list[list[Piece]]:
    """Of two texts. Long stretches that they share are cut short."""
    pieces = [_PIECE.findall(text.replace(CELL_END, " ¦ ")) for text in texts]
    first, second = ([one.strip().casefold() for one in own] for own in pieces)
    pairs = enumerate(zip(first, second, strict=False))
    alike = next((at for at, (a, b) in pairs if a != b), min(len(first), len(second)))
    start = max(alike - _AROUND, 0) * (first != second)
    compared = slice(start, start + _COMPARED)
    stretches = SequenceMatcher(None, first[compared], second[compared], False).get_opcodes()
    shown = []
    for side, own in enumerate(pieces):
        marked = [("… ", False)] * (start > 0)
        for tag, *bounds in stretches:
            stretch = own[compared][bounds[2 * side] : bounds[2 * side + 1]]
            if len(stretch) > 4 * _AROUND:
                stretch = [*stretch[: 2 * _AROUND], "… ", *stretch[-_AROUND:]]
            marked += [(one, tag != "equal") for one in stretch]
        is_cut = len(marked) > _SHOWN or len(own) > compared.stop
        shown.append(marked[:_SHOWN] + [("…", False)] * is_cut)
    return shown


def _example(row: Row) -> Example:
    return Example(row.left_id, row.right_id, row.score, row.probability, row.hashes)
