"""Bring the two documents of some pairs together, each pair at the shard that is to read it."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.odds.graph import ends
from hetann_spark.core.odds.result_rows import by_block
from hetann_spark.engine import shuffle
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.engine.shuffle import Messages
from hetann_spark.stages.corpus import Corpus, numbered
from hetann_spark.stages.kinds import DOCUMENTS, BySide

# Pairs are records with a field `pair`, and any others.
WANTED: BySide[Array] = Kind("left wanted"), Kind("right wanted")
# Pairs with their documents of one side, row by row.
_HALVES: BySide[tuple[Array, Documents]] = Kind("left halves"), Kind("right halves")


def ask(starts: tuple[Array, Array], pairs: Array) -> Iterator[Message[Array]]:
    for side in (0, 1):
        for block, at in by_block(starts[side], ends(pairs, side)):
            yield WANTED[side].to(block, pairs[at])


def fetch(
    corpus: Corpus, wanted: Messages[Array], shard_of: Callable[[Array], Array]
) -> Messages[object]:
    """Answers what `ask` sent. A shard gives its messages to `together`."""
    send, documents = partial(_send, corpus.starts, shard_of), corpus.messages.only(*DOCUMENTS)
    return shuffle.exchange([wanted], send, corpus.blocks, placed=[documents])


def together(received: Received) -> tuple[Array, tuple[Documents, Documents]]:
    """The shard's pairs in their order, and their documents row by row. It must have some."""
    sides = []
    for kind in _HALVES:
        parts, documents = zip(*received.pop(kind), strict=True)
        pairs = np.concatenate(parts)
        order = np.argsort(pairs["pair"])
        sides.append(Documents.in_turn(documents).take(order))
    return pairs[order], (sides[0], sides[1])


def _send(
    starts: tuple[Array, Array], shard_of: Callable[[Array], Array], block: int, received: Received
) -> Iterator[Message[object]]:
    for side, kind in enumerate(DOCUMENTS):
        if not received[WANTED[side]]:
            continue
        wanted = np.sort(np.concatenate(received.pop(WANTED[side])), order="pair")
        for piece in received.pop(kind):
            documents = numbered(starts, kind.to(block, piece))[1].unspelt()
            pairs = wanted[np.isin(ends(wanted, side), documents.numbers)]
            rows, shards = np.searchsorted(documents.numbers, ends(pairs, side)), shard_of(pairs)
            for shard, at in by_block(np.arange(int(shards.max(initial=0)) + 2), shards):
                yield _HALVES[side].to(shard, (pairs[at], documents.take(rows[at])))
