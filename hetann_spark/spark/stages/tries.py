"""The tries: key every document, range-partition on the key, and pair up the neighbours."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from pyspark.sql import DataFrame

from hetann_spark.core.arrays.ragged import Array, pieces
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.scoring.result_rows import by_block
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.search.neighbours import cut_into_ranges, neighbours, own_neighbours, unpack
from hetann_spark.core.search.ordering import Ordering
from hetann_spark.core.search.sort_keys import Keys
from hetann_spark.spark import shuffle
from hetann_spark.spark.checkpoints import Workspace
from hetann_spark.spark.shuffle import Message, Received
from hetann_spark.spark.stages.features import DOCUMENTS, PIECE_ENTRIES, Corpus, numbered

VECTORS, SETTLED = ("left vectors", "right vectors"), ("left settled", "right settled")

_KEYS = ("left keys", "right keys")
_RANGE_DOCUMENTS = 2_000_000
_TASK_KEYS = 6_000_000
_SAMPLE_PER_RANGE = 200


@dataclass(frozen=True)
class Pool:
    """The documents that are still searched, as unweighted vectors."""

    messages: DataFrame
    documents: tuple[int, int]
    sample: list[Vectors]  # of both sides alike, to place the borders of the ranges
    ranges: int
    is_mirrored: bool

    def vectors(self, side: int) -> str:
        """The kind of that side's messages."""
        return VECTORS[0 if self.is_mirrored else side]


def fill_pool(space: Workspace, corpus: Corpus, scorer: Scorer) -> Pool:
    starts, total = corpus.starts, sum(corpus.documents)
    share = _sample_share(total, space.partitions)

    def project(messages: Iterator[Message]) -> Iterator[Message]:
        for message in messages:
            side, documents = numbered(starts, message)
            vectors = scorer.vectors(side, documents).searchable()
            yield from _pooled(message.address, side, vectors, share)

    documents = shuffle.only(corpus.messages, *DOCUMENTS)
    kept = space.checkpoint("pool-0", lambda: shuffle.transform(documents, project))
    return _pool(space, kept, corpus.is_mirrored)


def drain_pool(
    space: Workspace, name: str, pool: Pool, settled: DataFrame, remaining: int, blocks: int
) -> Pool:
    """The pool without the settled documents, of which `remaining` are not."""
    share = _sample_share(remaining, space.partitions)

    def drain(block: int, received: Received) -> Iterator[Message]:
        for side in (0, 1):
            gone = np.concatenate([np.empty(0, np.uint32), *received[SETTLED[side]]])
            for vectors in received[VECTORS[side]]:
                rows = np.flatnonzero(~np.isin(vectors.documents, gone))
                yield from _pooled(block, side, vectors.take(rows), share)

    messages = [shuffle.only(pool.messages, *VECTORS), shuffle.only(settled, *SETTLED)]
    return _pool(space, space.checkpoint(name, lambda: shuffle.exchange(messages, drain, blocks)))


def run_tries(
    pool: Pool, ordering: Ordering, tries: range, first: int, window: int, right_starts: Array
) -> DataFrame:
    """One stage of tries, as "pairs" messages for the right blocks. They count from try `first`."""
    splitters = {number: _splitters(ordering, number, pool) for number in tries}
    ranges, tasks = pool.ranges, math.ceil(sum(pool.documents) * len(tries) / _TASK_KEYS)
    keys = shuffle.transform(
        shuffle.only(pool.messages, *VECTORS), partial(_send_keys, ordering, splitters, window)
    )
    compare = partial(_compare, splitters, ranges, first, window, right_starts, pool.is_mirrored)
    partitions = min(math.ceil(tasks / ranges), len(tries)) * ranges
    return shuffle.exchange([keys], compare, partitions, addresses=(tries[-1] + 1) * ranges)


def _ranges(documents: int, partitions: int) -> int:
    return max(partitions, math.ceil(documents / _RANGE_DOCUMENTS))


def _sample_share(documents: int, partitions: int) -> float:
    return min(_SAMPLE_PER_RANGE * _ranges(documents, partitions) / max(documents, 1), 1)


def _pooled(block: int, side: int, vectors: Vectors, share: float) -> Iterator[Message]:
    if len(vectors):
        yield Message(block, VECTORS[side], vectors)
        # Fingerprint order is a random order, so the first documents are a fair sample.
        _, fitting = next(pieces(vectors.offsets, PIECE_ENTRIES))
        sample = vectors.take(np.arange(min(math.ceil(share * len(vectors)), fitting)))
        yield Message(side, "note", (len(vectors), sample))


def _pool(space: Workspace, kept: DataFrame, is_mirrored: bool = False) -> Pool:
    notes = shuffle.collect(kept, "note")
    left, right = (sum(n.content[0] for n in notes if n.address == side) for side in (0, 1))
    sample = [note.content[1] for note in notes]
    ranges = _ranges(left + right, space.partitions)
    return Pool(kept, (left, left if is_mirrored else right), sample, ranges, is_mirrored)


def _splitters(ordering: Ordering, number: int, pool: Pool) -> Keys:
    """The borders come from the driver, so a retried task cuts where the first attempt did."""
    keys = ordering.keying(number)(Vectors.join(pool.sample)).sorted()
    return keys[np.arange(1, pool.ranges) * len(keys) // pool.ranges]


def _send_keys(
    ordering: Ordering, splitters: dict[int, Keys], window: int, messages: Iterator[Message]
) -> Iterator[Message]:
    sides: Received = {}
    for message in messages:
        sides.setdefault(_KEYS[VECTORS.index(message.kind)], []).append(message.content)
    for number, borders in splitters.items() if sides else ():
        keying = ordering.keying(number)
        for kind, parts in sides.items():
            keys = Keys.join([keying(part) for part in parts]).sorted()
            for part, own in enumerate(cut_into_ranges(keys, borders, window)):
                yield Message(number * (len(borders) + 1) + part, kind, own)


def _compare(
    splitters: dict[int, Keys],
    ranges: int,
    first: int,
    window: int,
    right_starts: Array,
    is_mirrored: bool,
    address: int,
    received: Received,
) -> Iterator[Message]:
    number, part = divmod(address, ranges)
    left, right = (Keys.merge(received.pop(kind, [])) for kind in _KEYS)
    among = partial(own_neighbours, left) if is_mirrored else partial(neighbours, left, right)
    pairs = among(window, splitters[number], part)
    for block, at in by_block(right_starts, unpack(pairs)[1]):
        yield Message(block, "pairs", (number - first, pairs[at]))
