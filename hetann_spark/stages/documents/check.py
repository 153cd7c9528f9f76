"""Count an input's parts and look for repeated ids. Then stop at bad rows, or set them aside."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import DataType, LongType, StructType

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.documents import shares
from hetann_spark.core.features.parts import Part
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.errors import InputError
from hetann_spark.readers.bad_rows import (
    REASON,
    REFETCHED,
    complaint,
    is_crawl,
    separate,
)
from hetann_spark.readers.columns import DENSE, GROUP, ID, INTEGER_IDS, LANGUAGE, ORIGIN, PLACE
from hetann_spark.stages.documents.parts import ROWS, Held, Parts, read_parts
from hetann_spark.stages.run import Run

_SHARD_IDS, _IDS_AT_ONCE = 20_000_000, 2_000_000

_Key = tuple[int, str]  # an input's number, and a language
_ID_HASHES: Kind[tuple[_Key, Array]] = Kind("ids")
_TOTALS: Kind[dict[_Key, tuple[int, ...]]] = Kind("totals")


@dataclass(frozen=True)
class Totals:
    good: int = 0
    bad: int = 0
    repeated: int = 0  # of the good rows, those with the id of an earlier one
    entries: int = 0
    not_integers: int = 0
    dense: int = 0  # the rows of parts whose features are embedding vectors
    digest: int = 0  # changes with any id or content, but not with the order of the rows

    def __add__(self, other: "Totals") -> "Totals":
        *counts, digest = (a + b for a, b in zip(astuple(self), astuple(other), strict=True))
        return Totals(*counts, digest=digest % 2**64)  # type: ignore[misc]


@dataclass(frozen=True)
class CheckedSide:
    """`documents` are its good rows of the table. `skipped` has origin, id and reason."""

    parts: Parts
    totals: Totals
    documents: DataFrame
    id_type: DataType
    skipped: DataFrame | None = None
    skipped_count: int = 0
    refetched: int = 0  # of those, the further fetches of a URL

    @property
    def count(self) -> int:
        return self.totals.good

    @property
    def has_groups(self) -> bool:
        return GROUP in self.documents.columns

    @property
    def has_integer_ids(self) -> bool:
        """Whether the parts have as strings what are all integers."""
        return self.id_type != self.documents.schema[ID].dataType

    def line_numbers(self) -> DataFrame:
        """`id` as a string and its `line`, from 1, where the input is one file of lines."""
        line = F.regexp_extract(ORIGIN, r"\d+$", 0).cast("long").alias("line")
        return self.documents.select(F.col(ID).cast("string").alias(ID), line)

    def ids(self) -> DataFrame:
        schema = StructType().add(ID, self.documents.schema[ID].dataType)
        ids = self.parts.to_rows(lambda part: pa.record_batch([part.ids], [ID]), schema)
        return ids.select(ids[ID].cast(self.id_type).alias(ID))


def survey(
    space: Workspace, inputs: Sequence[Parts], by_language: bool = False
) -> list[dict[str, Totals]]:
    """For each input and language. With `by_language`, an id may come once in each."""
    shards = max(math.ceil(sum(parts.rows for parts in inputs) / _SHARD_IDS), 1)
    sent = [
        one.transform(partial(_count, at, shards, by_language)) for at, one in enumerate(inputs)
    ]
    found: list[dict[str, Totals]] = [defaultdict(Totals) for _ in inputs]
    for note in shuffle.exchange(sent, _add_up, shards).collect(_TOTALS):
        for (at, language), counts in note.content.items():
            found[at][language] += Totals(*counts)
    return [dict(one) for one in found]


def checked(
    run: Run, name: str, rows: DataFrame, parts: Parts, totals: Totals, held: Held
) -> CheckedSide:
    """`rows` are all of a table's, or those of one language. Empty text is no fault."""
    space, settings = run.space, run.settings
    documents, skipped, all_rows = rows, None, totals.good + totals.bad
    refetched = totals.repeated * is_crawl(rows)
    if totals.dense > totals.good / 2:
        raise InputError(f"The features column of the {name} holds dense vectors. {DENSE}")
    if totals.bad or totals.repeated:
        documents, skipped = separate(rows, totals.repeated > 0)
        if settings.on_bad_rows == "fail" and totals.bad + totals.repeated > refetched:
            bad = skipped.where(skipped[REASON] != REFETCHED)
            if count := bad.count():
                raise InputError(complaint(name, bad, count))
    if totals.repeated:
        # Which of them stay shows only beside each other, so the parts are made anew.
        step, own = f"distinct-{name.split()[0]}-{totals.digest:x}", documents.drop(LANGUAGE, PLACE)
        stored = space.checkpoint(step, partial(read_parts, own, 0, settings, held))
        parts = Parts.of(stored, 0, space.notes(step, ROWS))
        totals = sum(survey(space, [parts])[0].values(), Totals())
    # Only now is it known that every id of a JSON file is an integer, not just the first ones.
    are_integers = rows.schema[ID].metadata.get(INTEGER_IDS) and not totals.not_integers
    id_type = LongType() if are_integers else rows.schema[ID].dataType
    count = all_rows - totals.good
    return CheckedSide(
        parts, totals, documents, id_type, skipped if count else None, count, refetched
    )


def _count(
    at: int, shards: int, by_language: bool, parts: Iterator[Part]
) -> Iterator[Message[object]]:
    totals: dict[tuple[int, str], Totals] = defaultdict(Totals)
    ids: dict[str, list[Array]] = defaultdict(list)

    def send() -> Iterator[Message[object]]:
        while ids:
            language, own = ids.popitem()
            hashes = np.concatenate(own).view(np.uint64)
            for shard, rows in enumerate(shares(hashes, shards)):
                yield _ID_HASHES.to(shard, ((at, language), hashes[rows]))

    for part in parts:
        rows = part.rows
        totals[at, part.language] += Totals(
            good=len(rows),
            bad=len(part.bad),
            entries=len(part.bags.features),
            not_integers=int((~rows["is_integer"]).sum()),
            dense=len(rows) * part.is_dense,
            digest=int(rows["hash"].sum()) + int(part.bad["hash"].sum()),
        )
        ids[part.language if by_language else ""].append(rows["id"].copy())
        if sum(len(one) for own in ids.values() for one in own) > _IDS_AT_ONCE:
            yield from send()
    yield from send()
    yield _TOTALS.to(0, {key: astuple(one) for key, one in totals.items()})


def _add_up(shard: int, received: Received) -> Iterator[Message[object]]:
    yield from (_TOTALS.to(shard, one) for one in received[_TOTALS])
    ids, repeated = defaultdict(list), {}
    for key, hashes in received.pop(_ID_HASHES):
        ids[key].append(hashes)
    for key, own in ids.items():
        if count := int((np.diff(np.sort(np.concatenate(own))) == 0).sum()):
            repeated[key] = astuple(Totals(repeated=count))
    yield _TOTALS.to(shard, repeated)
