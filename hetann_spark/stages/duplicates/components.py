"""Connected components of linked documents, so that each can be decided in one task.

Here and in the files beside it, the numbers of another collection's documents follow those of the
first. No pair comes to the driver.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import count

import numpy as np

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.duplicates import clusters
from hetann_spark.core.features.documents import shares
from hetann_spark.core.odds.result_rows import by_block
from hetann_spark.core.search.neighbours import pack, unpack
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.engine.shuffle import Messages
from hetann_spark.stages.corpus import Corpus
from hetann_spark.stages.kinds import Packed
from hetann_spark.stages.tries import weigh

LINKED: Kind[Packed] = Kind("linked")
LINK_COUNT: Kind[int] = Kind("note")  # of the step that made them
VERDICTS: Kind[Array] = Kind("verdicts")

_MEMBERS: Kind[Packed] = Kind("members")  # each document with the least one of its component
_CHANGED: Kind[bool] = Kind("note")


def first_other(corpus: Corpus) -> int:
    return 0 if corpus.is_mirrored else corpus.documents[0]


def starts_of(corpus: Corpus) -> tuple[Array, Array]:
    """For each side, the number of each block's first document."""
    return corpus.starts[0], corpus.starts[1] + first_other(corpus)


def components(space: Workspace, step: str, corpus: Corpus) -> Messages[Packed]:
    """Of the `LINKED` pairs in that step's checkpoint, addressed to their members' blocks.

    Each shard contracts its pairs, until none changes.
    """
    size = sum(note.content for note in space.notes(step, LINK_COUNT))
    shards = max(math.ceil(size / weigh.SHARD_EDGES), 1)

    def send(pairs: Array) -> Iterator[Message[Packed]]:
        lefts, rights = (shares(mix(one), shards) for one in unpack(pairs))
        for shard, own in enumerate(zip(lefts, rights, strict=True)):
            yield from shuffle.in_pieces(shard, LINKED, pairs[np.union1d(*own)])

    def contract(_: int, received: Received) -> Iterator[Message[object]]:
        pairs = np.unique(np.concatenate(received[LINKED]))
        stars = clusters.stars(pairs)
        yield _CHANGED.to(0, not np.array_equal(stars, pairs))
        yield from send(stars)

    linked = space.stored(step).only(LINKED)
    stars = shuffle.transform(
        linked, lambda own: (sent for one in own for sent in send(one.content))
    )
    for number in count():
        step = f"components-{number}"
        kept = space.checkpoint(step, partial(shuffle.exchange, [stars], contract, shards))
        space.retire([f"components-{number - 1}"] * (number > 0), [step])
        stars = kept.only(LINKED)
        if shards == 1 or not any(note.content for note in space.notes(step, _CHANGED)):
            break
    return shuffle.transform(stars, partial(_to_blocks, starts_of(corpus), corpus.blocks))


def members(received: Received) -> tuple[Array, Array]:
    """From `components`: a block's linked documents, ascending, and the component of each."""
    return unpack(np.unique(np.concatenate([np.empty(0, np.uint64), *received.pop(_MEMBERS)])))


def _to_blocks(
    starts: tuple[Array, Array], blocks: int, messages: Iterator[Message[Packed]]
) -> Iterator[Message[Packed]]:
    both = np.concatenate([starts[0][:-1], starts[1]]) if starts[1][0] else starts[0]
    for message in messages:
        roots = np.unique(unpack(message.content)[1])
        rows = np.concatenate([message.content, pack(roots, roots)])
        for block, at in by_block(both, unpack(rows)[0]):
            yield from shuffle.in_pieces(block % blocks, _MEMBERS, rows[at])
