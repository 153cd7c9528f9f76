"""Count the groups within which documents are matched, and cut them into batches."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import LongType, StringType, StructType

from hetann_spark.io.readers.columns import GROUP, ID
from hetann_spark.spark import shuffle
from hetann_spark.spark.checkpoints import Workspace
from hetann_spark.spark.stages.check import CheckedSide

BATCH = "batch"

_SIDES = ("left", "right")
_BATCH_DOCUMENTS = 400  # enough to tell a site's menu from, and few enough for a task's memory
_LARGEST = 20


@dataclass(frozen=True)
class Groups:
    sizes: DataFrame  # group, and its documents on the left and on the right
    figures: dict[str, Any]

    @staticmethod
    def of(space: Workspace, sides: Sequence[CheckedSide]) -> "Groups":
        def count() -> DataFrame:
            rows = [one.documents.select(GROUP, F.lit(n).alias("n")) for n, one in enumerate(sides)]
            each = (F.count(F.when(F.col("n") == n, 1)).alias(_SIDES[n]) for n in (0, 1))
            return shuffle.union(rows).groupBy(GROUP).agg(*each)

        schema = (
            StructType().add(GROUP, StringType()).add("left", LongType()).add("right", LongType())
        )
        sizes, is_named = space.checkpoint("groups", count, schema), F.col(GROUP).isNotNull()
        sums = {"shared": F.when(is_named & (F.least(*_SIDES) > 0), 1)}
        for own, other in (_SIDES, _SIDES[::-1]):
            is_alone = is_named & (F.col(other) == 0)
            sums[f"{own}_only"] = F.when(is_alone, 1)
            sums[f"{own}_only_documents"] = F.when(is_alone, F.col(own))
            sums[f"{own}_missing"] = F.when(~is_named, F.col(own))
        (totals,) = sizes.agg(*(F.sum(value) for value in sums.values())).collect()
        return Groups(sizes, {name: total or 0 for name, total in zip(sums, totals, strict=True)})

    def named(self, side: int, checked: CheckedSide, in_batches: bool) -> CheckedSide:
        """The documents that have a group. A batch is a group, or a random part of a large one."""
        documents, size = checked.documents.where(F.col(GROUP).isNotNull()), F.col(_SIDES[side])
        if in_batches:
            large = self.sizes.where(size > _BATCH_DOCUMENTS)
            parts = large.select(GROUP, F.ceil(size / _BATCH_DOCUMENTS).alias("parts"))
            part = F.pmod(F.xxhash64(F.col(ID).cast("string")), F.coalesce("parts", F.lit(1)))
            joined = documents.join(F.broadcast(parts), GROUP, "left")
            documents = joined.select(*documents.columns, F.xxhash64(GROUP, part).alias(BATCH))
        missing = self.figures[f"{_SIDES[side]}_missing"]
        return replace(checked, documents=documents, count=checked.count - missing)

    def warnings(self) -> list[str]:
        figures, texts = self.figures, []
        for side in _SIDES:
            if missing := figures[f"{side}_missing"]:
                texts.append(f"{missing:,} {side} documents have no group, so they cannot match.")
            if alone := figures[f"{side}_only"]:
                texts.append(
                    f"{alone:,} groups with {figures[f'{side}_only_documents']:,} documents are on "
                    f"the {side} side only, so those cannot match. Values must be spelt alike."
                )
        return texts

    def report(self, matches: DataFrame | None) -> dict[str, Any]:
        """`matched_share` is that of the group's smaller side."""
        named = self.sizes.where(F.col(GROUP).isNotNull())
        largest = named.orderBy((F.col("left") + F.col("right")).desc(), GROUP).take(_LARGEST)
        rows = [row.asDict() for row in largest]
        if matches is not None:
            own = matches.where(F.col(GROUP).isin([row[GROUP] for row in rows])).groupBy(GROUP)
            ends = (F.count_distinct(f"{side}_id") for side in _SIDES)
            found = {name: counts for name, *counts in own.agg(F.count("*"), *ends).collect()}
            for row in rows:
                pairs, *matched = found.get(row[GROUP], (0, 0, 0))
                smaller = int(row["right"] < row["left"])
                share = matched[smaller] / max(row[_SIDES[smaller]], 1)
                row |= {"matches": pairs, "matched_share": math.floor(share * 1e4) / 1e4}
        return self.figures | {"largest": rows}
