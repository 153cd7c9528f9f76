"""The shuffle: packed arrays travel through Spark as messages, a few large rows at a time.

A row for each key or pair would spend its time in the JVM. A message holds thousands, and its
address names the block, range or shard that is to receive it. Messages of up to about 10 MB travel
best: at 50 MB a byte takes twice as long.
"""

import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, reduce
from itertools import chain, count, groupby
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.spark.serialise import deserialise, serialise_into
from hetann_spark.spark.worker import task

SCHEMA = "address long, kind string, payload binary"
_ARROW = pa.schema([("address", pa.int64()), ("kind", pa.string()), ("payload", pa.binary())])
_BATCH_BYTES, _MESSAGE_BYTES = 1 << 20, 4 << 20


class Message(NamedTuple):
    address: int
    kind: str
    content: Any


Received = dict[str, Any]  # the contents of one address's messages, a list for each kind


def from_rows(
    frame: DataFrame, write: Callable[[Iterator[pa.RecordBatch]], Iterable[Message]]
) -> DataFrame:
    """Turn each partition of ordinary rows into messages."""
    return frame.mapInArrow(lambda batches: task(_encoded(write(iter(batches)))), SCHEMA)


def transform(
    messages: DataFrame, answer: Callable[[Iterator[Message]], Iterable[Message]]
) -> DataFrame:
    """Answer each partition's messages where they are, with no shuffle."""
    return from_rows(_paced(messages), lambda batches: answer(_opened(batches)))


def to_rows(
    messages: DataFrame,
    answer: Callable[[Iterator[Message]], Iterable[pa.RecordBatch]],
    schema: StructType,
) -> DataFrame:
    """Turn each partition's messages into ordinary rows."""
    return _paced(messages).mapInArrow(lambda batches: task(iter(answer(_opened(batches)))), schema)


def exchange(
    messages: Sequence[DataFrame],
    answer: Callable[[int, Received], Iterable[Any]],
    partitions: int,
    streamed: str = "",
    schema: StructType | None = None,
    addresses: int = 0,
) -> DataFrame:
    """Shuffle the messages to their addresses, and answer one address at a time.

    There is an address for each partition, unless `addresses` gives a larger number.
    The messages of the kind `streamed` come as an iterator, so they need not fit in memory.
    With a `schema` the answers are Arrow batches of ordinary rows.
    """

    def answers(batches: Iterable[pa.RecordBatch]) -> Iterator[Any]:
        for address, messages in groupby(_opened(batches), lambda message: message.address):
            received: Received = defaultdict(list)
            for message in messages:
                if message.kind == streamed:
                    received[streamed] = (one.content for one in chain([message], messages))
                    break
                received[message.kind].append(message.content)
            yield from answer(address, received)

    slots = ", ".join(map(str, _slots(partitions)))
    slot = F.expr(f"element_at(array({slots}), CAST(address % {partitions} AS INT) + 1)")
    arrived = union(messages).repartition(partitions, slot)
    if streamed or addresses > partitions:  # sorting makes the JVM hold the whole partition
        arrived = arrived.sortWithinPartitions("address", F.col("kind") == streamed)
    arrived = _paced(arrived)
    if schema:
        return arrived.mapInArrow(lambda batches: task(answers(batches)), schema)
    return from_rows(arrived, answers)


def in_pieces(address: int, kind: str, rows: Array) -> Iterator[Message]:
    """An array of any length as messages of a good size."""
    step = _MESSAGE_BYTES // rows.itemsize
    return (Message(address, kind, rows[at : at + step]) for at in range(0, len(rows), step))


def union(messages: Sequence[DataFrame]) -> DataFrame:
    return reduce(lambda first, second: first.union(second), messages)


def only(messages: DataFrame, *kinds: str) -> DataFrame:
    return messages.where(F.col("kind").isin(*kinds))


def collect(messages: DataFrame, *kinds: str) -> list[Message]:
    """Bring messages to the driver, in the order of their addresses."""
    rows = sorted(only(messages, *kinds).collect(), key=lambda row: row[0])
    return [Message(address, kind, deserialise(payload)) for address, kind, payload in rows]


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


def _encoded(messages: Iterable[Message]) -> Iterator[pa.RecordBatch]:
    """The payloads are written straight into the batch's buffer, to spare a copy of each."""
    messages = iter(messages)
    while True:
        addresses, kinds, ends, stream = [], [], [0], io.BytesIO()
        for address, kind, content in messages:
            serialise_into(stream, content)
            addresses.append(int(address))
            kinds.append(kind)
            ends.append(stream.tell())
            if ends[-1] >= _BATCH_BYTES:
                break
        if not kinds:
            return
        buffers = [None, pa.array(ends, pa.int32()).buffers()[1], pa.py_buffer(stream.getvalue())]
        payloads = pa.Array.from_buffers(pa.binary(), len(kinds), buffers)
        yield pa.record_batch([addresses, kinds, payloads], _ARROW)


def _opened(batches: Iterable[pa.RecordBatch]) -> Iterator[Message]:
    for batch in batches:
        addresses, kinds, payloads = batch.columns
        for row in pc.indices_nonzero(payloads.is_valid()).to_pylist():
            content = deserialise(payloads[row].as_buffer())
            yield Message(addresses[row].as_py(), kinds[row].as_py(), content)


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
