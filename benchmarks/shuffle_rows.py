"""The rows that Spark shuffles in one exchange, when each block has a message for every other."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from benchmarks import event_log
from benchmarks.measure import measure
from benchmarks.store import Entry
from hetann_spark.engine import shuffle
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.engine.session import start_session

BLOCKS = (256, 2560)
MARK: Kind[None] = Kind("mark")
COUNT: Kind[int] = Kind("count")


def count(folder: Path) -> Entry:
    """For each number of blocks, the rows of the exchange's stages."""
    entry = {}
    for blocks in BLOCKS:
        (events := folder / str(blocks)).mkdir()
        command = [sys.executable, "-m", "benchmarks.shuffle_rows", blocks]
        measure(command, folder / "log.txt", event_log.logging_into(events))
        with next(events.glob("[!.]*")).open(encoding="utf-8") as lines:
            rows = [stage["shuffle_rows"] for stage in event_log.stages(lines)]
        entry[str(blocks)] = [one for one in rows if one]
    return {"rows": entry}


def main(blocks: int) -> None:
    def send(batches: Iterator[pa.RecordBatch]) -> Iterator[Message]:
        return (MARK.to(block, None) for _ in batches for block in range(blocks))

    def receive(block: int, received: Received) -> Iterator[Message]:
        yield COUNT.to(block, len(received[MARK]))

    spark = start_session(None)
    sent = shuffle.from_rows(spark.range(0, blocks, 1, blocks), send)
    notes = shuffle.exchange([sent], receive, blocks).collect(COUNT)
    spark.stop()
    if [note.content for note in notes] != [blocks] * blocks:
        sys.exit(f"Messages were lost: {json.dumps([note.content for note in notes])}")


if __name__ == "__main__":
    main(int(sys.argv[1]))
