"""Count the groups within which documents are matched, and cut them into batches."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import LongType, StringType, StructType

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.boilerplate import BATCH_DOCUMENTS, batches_of, without_boilerplate
from hetann_spark.core.features.documents import shares
from hetann_spark.core.features.parts import Part
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.engine.shuffle import Messages, Out
from hetann_spark.readers.columns import GROUP, SIDES
from hetann_spark.stages.documents.parts import Parts

_LARGEST = 20
_BATCHES: Kind[tuple[Part, Array]] = Kind("batches")  # documents, and the batch of each


@dataclass(frozen=True)
class Groups:
    sizes: DataFrame  # group, and its documents on the left and on the right
    figures: dict[str, Any]

    @staticmethod
    def of(space: Workspace, sides: Sequence[Parts]) -> "Groups":
        schema = (
            StructType().add(GROUP, StringType()).add("left", LongType()).add("right", LongType())
        )

        def count() -> DataFrame:
            rows = [one.to_rows(partial(_sizes, side), schema) for side, one in enumerate(sides)]
            return shuffle.stacked(rows).groupBy(GROUP).agg(*(F.sum(n).alias(n) for n in SIDES))

        sizes, is_named = space.checkpoint_rows("groups", count, schema), F.col(GROUP).isNotNull()
        sums = {"shared": F.when(is_named & (F.least(*SIDES) > 0), 1)}
        for own, other in (SIDES, SIDES[::-1]):
            is_alone = is_named & (F.col(other) == 0)
            sums[f"{own}_only"] = F.when(is_alone, 1)
            sums[f"{own}_only_documents"] = F.when(is_alone, F.col(own))
            sums[f"{own}_missing"] = F.when(~is_named, F.col(own))
        (totals,) = sizes.agg(*(F.sum(value) for value in sums.values())).collect()
        return Groups(sizes, {name: total or 0 for name, total in zip(sums, totals, strict=True)})

    def without_boilerplate(
        self,
        side: int,
        parts: Parts,
        blocks: int,
        answer: Callable[[Iterator[Part]], Iterator[Message[Out]]],
    ) -> Messages[Out]:
        """Bring the documents of each batch together, and answer them without their menus."""
        size = F.col(SIDES[side])
        large = self.sizes.where(F.col(GROUP).isNotNull() & (size > BATCH_DOCUMENTS))
        sizes = dict(map(tuple, large.select(GROUP, size).collect()))
        names, counts = pa.array(list(sizes), pa.string()), np.array(list(sizes.values()), int)

        def send(own: Iterator[Part]) -> Iterator[Message[object]]:
            for part in map(in_groups, own):
                batches = batches_of(part.groups, part.rows["id"], names, counts)
                for block, at in enumerate(shares(batches, blocks)):
                    if len(at):
                        yield _BATCHES.to(block, (part.take(at), batches[at]))

        def clean(_: int, received: Received) -> Iterator[Message[Out]]:
            return answer(_cleaned(*zip(*received.pop(_BATCHES), strict=True)))

        return shuffle.exchange([parts.transform(send)], clean, blocks)

    def warnings(self) -> list[str]:
        figures, texts = self.figures, []
        for side in SIDES:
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
            ends = (F.count_distinct(f"{side}_id") for side in SIDES)
            found = {name: counts for name, *counts in own.agg(F.count("*"), *ends).collect()}
            for row in rows:
                pairs, *matched = found.get(row[GROUP], (0, 0, 0))
                smaller = int(row["right"] < row["left"])
                share = matched[smaller] / max(row[SIDES[smaller]], 1)
                row |= {"matches": pairs, "matched_share": math.floor(share * 1e4) / 1e4}
        return self.figures | {"largest": rows}


def in_groups(part: Part) -> Part:
    """Without the documents that lack a group, if there are groups."""
    if pa.types.is_null(part.groups.type):
        return part
    return part.where(part.groups.is_valid().to_numpy(zero_copy_only=False))


def _sizes(side: int, part: Part) -> pa.RecordBatch:
    names, counts = pc.value_counts(part.groups).flatten()
    both = [counts, pa.repeat(0, len(counts))]
    return pa.record_batch([names, both[side], both[1 - side]], [GROUP, *SIDES])


def _cleaned(parts: Sequence[Part], batches: Sequence[Array]) -> Iterator[Part]:
    labels = np.concatenate(batches)
    order = np.argsort(labels, kind="stable")
    whole = Part.join(parts).take(order)
    yield replace(whole, bags=without_boilerplate(whole.bags, labels[order]))
