"""The shuffle: packed arrays travel through Spark as messages, a few large rows at a time.

A row for each key or pair would spend its time in the JVM. A message holds thousands, and its
address names the block, range or shard that is to receive it. Messages of up to about 10 MB travel
best: at 50 MB a byte takes twice as long.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial, reduce
from itertools import count, groupby
from typing import Any, Generic, TypeVar, cast

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.engine import message_files
from hetann_spark.engine.closures import map_in_arrow
from hetann_spark.engine.messages import (
    MESSAGE_BYTES,
    SCHEMA,
    Batches,
    Held,
    Kind,
    Message,
    Received,
    bundled,
    content_of,
    encoded,
    opened,
)
from hetann_spark.engine.serialise import serialise
from hetann_spark.engine.worker import task

# With more partitions, a message from each task to each other one would make too many rows.
_MOST_DIRECT = 256

In = TypeVar("In")
Out = TypeVar("Out")


@dataclass(frozen=True)
class Messages(Generic[Held]):
    """A DataFrame of messages, and the type of their contents. A mixture holds `object`."""

    frame: DataFrame

    def only(self, *kinds: Kind[Out]) -> "Messages[Out]":
        return Messages(self.frame.where(F.col("kind").isin(*map(str, kinds))))

    def to(self, address: int) -> "Messages[Held]":
        return Messages(self.frame.withColumn("address", F.lit(address).cast("long")))

    def collect(self, *kinds: Kind[Out]) -> list[Message[Out]]:
        """Bring messages to the driver, in the order of their addresses."""
        rows = sorted(self.only(*kinds).frame.collect(), key=lambda row: row[0])
        return [Message(address, kind, content_of(payload)) for address, kind, payload in rows]


def from_rows(
    frame: DataFrame, write: Callable[[Iterator[pa.RecordBatch]], Iterable[Message[Out]]]
) -> Messages[Out]:
    """Turn each partition of ordinary rows into messages."""
    folder = message_files.current_folder()
    return Messages(mapped(frame, lambda batches: encoded(write(iter(batches)), folder)))


def from_driver(spark: SparkSession, messages: Iterable[Message[Out]]) -> Messages[Out]:
    rows = [(address, str(kind), serialise(content)) for address, kind, content in messages]
    return Messages(spark.createDataFrame(rows, SCHEMA))


def transform(
    messages: Messages[In], answer: Callable[[Iterator[Message[In]]], Iterable[Message[Out]]]
) -> Messages[Out]:
    """Answer each partition's messages where they are, with no shuffle."""
    return from_rows(_paced(messages.frame), lambda batches: answer(opened(batches)))


def to_rows(
    messages: Messages[In],
    answer: Callable[[Iterator[Message[In]]], Batches],
    schema: StructType,
) -> DataFrame:
    """Turn each partition's messages into ordinary rows."""
    return mapped(_paced(messages.frame), lambda batches: answer(opened(batches)), schema)


def exchange(
    messages: Sequence[Messages[object]],
    answer: Callable[[int, Received], Iterable[Message[Out]]],
    partitions: int,
    streamed: str = "",
    addresses: int = 0,
    placed: Sequence[Messages[object]] = (),
) -> Messages[Out]:
    """Shuffle the messages to their addresses, and answer one address at a time.

    There is an address for each partition, unless `addresses` gives a larger number.
    The messages of the kind `streamed` come as an iterator, so they need not fit in memory.
    `placed` are further messages, only a few for each address, which need no relay.
    """
    arrived = _exchanged(messages, placed, partitions, streamed, addresses > partitions)
    return from_rows(arrived, partial(_answers, answer, streamed))


def exchange_to_rows(
    messages: Sequence[Messages[object]],
    answer: Callable[[int, Received], Batches],
    partitions: int,
    schema: StructType,
    streamed: str = "",
    placed: Sequence[Messages[object]] = (),
) -> DataFrame:
    """The same, where the answers are ordinary rows."""
    arrived = _exchanged(messages, placed, partitions, streamed, False)
    return mapped(arrived, partial(_answers, answer, streamed), schema)


def excerpt(record: In, rows: Array) -> In:
    """For a tuple in a message: these rows of a checkpoint's record, and all if that is free.

    What the sender holds may be only a link, which is the record again when it is received.
    """
    return cast(In, message_files.link_to(record) or cast(Any, record).take(rows))


def in_pieces(address: int, kind: Kind[Out], rows: Array) -> Iterator[Message[Out]]:
    """An array of any length as messages of a good size, of a kind that holds arrays."""
    step = MESSAGE_BYTES // rows.itemsize
    return (kind.to(address, cast(Out, rows[at : at + step])) for at in range(0, len(rows), step))


def union(messages: Sequence[Messages[In]]) -> Messages[In]:
    return Messages(stacked([one.frame for one in messages]))


def stacked(frames: Sequence[DataFrame]) -> DataFrame:
    return reduce(lambda first, second: first.union(second), frames)


def _answers(
    answer: Callable[[int, Received], Iterable[Out]], streamed: str, batches: Batches
) -> Iterator[Out]:
    for address, messages in groupby(opened(batches), lambda message: message.address):
        yield from answer(address, Received(messages, streamed))


def _exchanged(
    messages: Sequence[Messages[object]],
    placed: Sequence[Messages[object]],
    partitions: int,
    streamed: str,
    shares_partitions: bool,
) -> DataFrame:
    sent = union(messages).frame
    sent = _relayed(sent, partitions) if partitions > _MOST_DIRECT else sent
    together = stacked([sent, *(one.frame for one in placed)])
    return _delivered(together, partitions, str(streamed), bool(streamed) or shares_partitions)


def mapped(
    frame: DataFrame, work: Callable[[Batches], Batches], schema: StructType | str = SCHEMA
) -> DataFrame:
    return map_in_arrow(frame, lambda batches: task(work(batches)), schema)


def _delivered(
    messages: DataFrame, partitions: int, streamed: str = "", needs_order: bool = False
) -> DataFrame:
    """Rows arrive in any order, and a task that is run again must write the same bytes.

    So they are sorted, except on one machine, where no finished task is ever run again.
    """
    slots = ", ".join(map(str, _slots(partitions)))
    slot = F.expr(f"element_at(array({slots}), CAST(address % {partitions} AS INT) + 1)")
    arrived = messages.repartition(partitions, slot)
    order = F.col("address"), F.col("kind") == streamed
    if not message_files.current_folder():
        arrived = arrived.sortWithinPartitions(*order, F.xxhash64("kind", "payload"))
    elif needs_order:
        arrived = arrived.sortWithinPartitions(*order)
    return _paced(arrived)


def _relayed(messages: DataFrame, partitions: int) -> DataFrame:
    """The partitions form groups, and a task bundles all that it has for a group into one row.

    That goes to one of the group's relays, which bundles anew by address. So each task writes
    about as many rows as the square root of the partitions.
    """
    groups = math.isqrt(partitions)

    def to_relays(batches: Batches) -> Batches:
        context = TaskContext.get()
        first = groups * ((context.partitionId() if context else 0) % groups)
        return bundled(batches, lambda address, _: (first + address % partitions % groups, ""))

    arrived = _delivered(mapped(_paced(messages), to_relays), groups * groups)
    return mapped(arrived, lambda batches: bundled(batches, lambda *own: own))


def _paced(messages: DataFrame) -> DataFrame:
    """Keep Arrow batches small on Spark 3.5, which limits them by rows only.

    Each message is followed by empty rows in proportion to its size, so that no session setting
    has to change.
    """
    spark = messages.sparkSession
    if int(spark.version.split(".")[0]) >= 4:
        return messages
    rows = int(str(spark.conf.get("spark.sql.execution.arrow.maxRecordsPerBatch")))
    blanks = (F.length("payload") * (max(rows, 0) / (64 << 20))).cast("int")
    numbered = messages.select("*", F.explode(F.sequence(F.lit(0), blanks)).alias("row"))
    return numbered.select("address", "kind", F.when(F.col("row") == 0, F.col("payload")))


@cache
def _slots(partitions: int) -> list[int]:
    """For each partition a number that Spark hashes into it.

    Hashing a handful of addresses directly would leave some cores idle and give others two.
    """
    slots: dict[int, int] = {}
    for number in count():
        slots.setdefault(_spark_hash(number) % partitions, number)
        if len(slots) == partitions:
            break
    return [slots[partition] for partition in range(partitions)]


def _spark_hash(number: int) -> int:
    """Murmur3 of one 32-bit integer with seed 42, as Spark's `hash` computes it."""
    mask = 0xFFFFFFFF
    word = number * 0xCC9E2D51 & mask
    state = 42 ^ (word << 15 | word >> 17) * 0x1B873593 & mask
    state = ((state << 13 | state >> 19) * 5 + 0xE6546B64 & mask) ^ 4
    state = (state ^ state >> 16) * 0x85EBCA6B & mask
    state = (state ^ state >> 13) * 0xC2B2AE35 & mask
    state ^= state >> 16
    return state - (state >> 31 << 32)
