"""The tries: key every document, range-partition on the key, and pair up the neighbours."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from hetann_spark.core.arrays.ragged import Array, pieces
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.odds.result_rows import by_block
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.search.neighbours import (
    Reach,
    cut_into_ranges,
    neighbours,
    own_neighbours,
    unpack,
)
from hetann_spark.core.search.ordering import Ordering
from hetann_spark.core.search.sort_keys import Keys
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.engine.shuffle import Messages
from hetann_spark.stages.corpus import PIECE_ENTRIES, Corpus, numbered
from hetann_spark.stages.kinds import (
    DOCUMENTS,
    PAIRS,
    SETTLED,
    VECTORS,
    BySide,
    TryPairs,
)

_KEYS: BySide[Keys] = Kind("left keys"), Kind("right keys")
_PIECE: Kind[tuple[int, Vectors]] = Kind("note")  # its size, and a sample to place the borders by
_RANGE_DOCUMENTS = 2_000_000
_TASK_KEYS, _BUNCH_ENTRIES = 6_000_000, 50_000_000
_SAMPLE_PER_RANGE = 200


@dataclass(frozen=True)
class Pool:
    """The documents that are still searched, as unweighted vectors."""

    steps: tuple[str, str]  # the checkpoints that hold them
    sides: tuple[Messages[object], Messages[object]]
    documents: tuple[int, int]
    notes: list[Message[tuple[int, Vectors]]]  # addressed to their side
    ranges: int
    is_mirrored: bool

    @property
    def messages(self) -> Messages[Vectors]:
        if self.sides[0] is self.sides[1]:
            return self.sides[0].only(*VECTORS)
        return shuffle.union([self.of(0), self.of(1)])

    def kind(self, side: int) -> Kind[Vectors]:
        return VECTORS[0 if self.is_mirrored else side]

    def of(self, side: int) -> Messages[Vectors]:
        return self.sides[side].only(self.kind(side))


def fill_pool(space: Workspace, corpus: Corpus, scorer: Scorer) -> Pool:
    starts, total = corpus.starts, sum(corpus.documents)
    share = _sample_share(total, space.partitions)

    def project(messages: Iterator[Message[Documents]]) -> Iterator[Message[object]]:
        for message in messages:
            side, documents = numbered(starts, message)
            vectors = scorer.projected(side, documents).searchable()
            yield from _pooled(message.address, side, vectors, share)

    documents = corpus.messages.only(*DOCUMENTS)
    kept = space.checkpoint("vectors", lambda: shuffle.transform(documents, project))
    notes = space.notes("vectors", _PIECE)
    return _pool(("vectors", "vectors"), (kept, kept), notes, space.partitions, corpus.is_mirrored)


def drain_pool(
    space: Workspace,
    name: str,
    pool: Pool,
    settled: Messages[object],
    sides: Sequence[int],
    remaining: int,
    blocks: int,
) -> Pool:
    """The pool without the settled documents of these sides, which leaves `remaining`."""
    share = _sample_share(remaining, space.partitions)

    def drain(block: int, received: Received) -> Iterator[Message[object]]:
        for side in sides:
            gone = np.concatenate([np.empty(0, np.uint32), *received[SETTLED[side]]])
            for vectors in received[VECTORS[side]]:
                rows = np.flatnonzero(~np.isin(vectors.documents, gone))
                yield from _pooled(block, side, vectors.take(rows), share)

    messages = [settled.only(*(SETTLED[side] for side in sides))]
    placed = [pool.messages if len(sides) > 1 else pool.of(sides[0])]
    kept = space.checkpoint(name, lambda: shuffle.exchange(messages, drain, blocks, placed=placed))
    left, right = (kept if side in sides else pool.sides[side] for side in (0, 1))
    notes = space.notes(name, _PIECE) + [one for one in pool.notes if one.address not in sides]
    first, second = (name if side in sides else pool.steps[side] for side in (0, 1))
    return _pool((first, second), (left, right), notes, space.partitions)


def run_tries(
    pool: Pool, ordering: Ordering, tries: range, first: int, reach: Reach, right_starts: Array
) -> Messages[TryPairs]:
    """One stage of tries, with pairs for the right blocks. Try `first` has number 1."""
    sample = [note.content[1] for note in pool.notes]
    ranges, tasks = pool.ranges, math.ceil(sum(pool.documents) * len(tries) / _TASK_KEYS)
    splitters = {number: _splitters(ordering, number, sample, ranges) for number in tries}
    keys = shuffle.transform(pool.messages, partial(_send_keys, ordering, splitters, max(reach)))
    compare = partial(_compare, splitters, ranges, first, reach, right_starts, pool.is_mirrored)
    partitions = min(math.ceil(tasks / ranges), len(tries)) * ranges
    return shuffle.exchange([keys], compare, partitions, addresses=(tries[-1] + 1) * ranges)


def to_right_blocks(right_starts: Array, number: int, pairs: Array) -> Iterator[Message[TryPairs]]:
    for block, at in by_block(right_starts, unpack(pairs)[1]):
        yield PAIRS.to(block, (number, pairs[at]))


def _ranges(documents: int, partitions: int) -> int:
    return max(partitions, math.ceil(documents / _RANGE_DOCUMENTS))


def _sample_share(documents: int, partitions: int) -> float:
    return min(_SAMPLE_PER_RANGE * _ranges(documents, partitions) / max(documents, 1), 1)


def _pooled(block: int, side: int, vectors: Vectors, share: float) -> Iterator[Message[object]]:
    if len(vectors):
        yield VECTORS[side].to(block, vectors)
        # Fingerprint order is a random order, so the first documents are a fair sample.
        _, fitting = next(pieces(vectors.offsets, PIECE_ENTRIES))
        sample = vectors.take(np.arange(min(math.ceil(share * len(vectors)), fitting)))
        yield _PIECE.to(side, (len(vectors), sample))


def _pool(
    steps: tuple[str, str],
    sides: tuple[Messages[object], Messages[object]],
    notes: list[Message[tuple[int, Vectors]]],
    partitions: int,
    is_mirrored: bool = False,
) -> Pool:
    left, right = (sum(n.content[0] for n in notes if n.address == side) for side in (0, 1))
    ranges = _ranges(left + right, partitions)
    return Pool(steps, sides, (left, left if is_mirrored else right), notes, ranges, is_mirrored)


def _splitters(ordering: Ordering, number: int, sample: list[Vectors], ranges: int) -> Keys:
    """The borders come from the driver, so a retried task cuts where the first attempt did."""
    keys = ordering.keying(number)(Vectors.join(sample)).sorted()
    return keys[np.arange(1, ranges) * len(keys) // ranges]


def _send_keys(
    ordering: Ordering,
    splitters: dict[int, Keys],
    window: int,
    messages: Iterator[Message[Vectors]],
) -> Iterator[Message[object]]:
    for sides in _bunches(messages):
        for number, borders in splitters.items():
            keying = ordering.keying(number)
            for kind, parts in sides.items():
                keys = Keys.join([keying(part) for part in parts]).sorted()
                for part, own in enumerate(cut_into_ranges(keys, borders, window)):
                    yield kind.to(number * (len(borders) + 1) + part, own)


def _bunches(messages: Iterator[Message[Vectors]]) -> Iterator[dict[Kind[Keys], list[Vectors]]]:
    """Vectors by the kind of their keys, as many at a time as a task can hold."""
    sides: dict[Kind[Keys], list[Vectors]] = {}
    entries = 0
    for _, kind, vectors in messages:
        sides.setdefault(_KEYS[VECTORS.index(kind)], []).append(vectors)
        entries += len(vectors.coordinates) + 10 * len(vectors)
        if entries > _BUNCH_ENTRIES:
            yield sides
            sides, entries = {}, 0
    yield from [sides] * bool(sides)


def _compare(
    splitters: dict[int, Keys],
    ranges: int,
    first: int,
    reach: Reach,
    right_starts: Array,
    is_mirrored: bool,
    address: int,
    received: Received,
) -> Iterator[Message[TryPairs]]:
    number, part = divmod(address, ranges)
    left, right = (Keys.merge(received.pop(kind)) for kind in _KEYS)
    if is_mirrored:
        pairs = own_neighbours(left, reach[0], splitters[number], part)
    else:
        pairs = neighbours(left, right, reach, splitters[number], part)
    return to_right_blocks(right_starts, number - first + 1, pairs)
