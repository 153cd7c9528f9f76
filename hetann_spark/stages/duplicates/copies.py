"""The texts that say the same as another. They are found by keys, and need no search.

The collection's headers and footers are counted first. Texts with the same letters between those
then come together in one task, which compares them exactly.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array, find, run_offsets
from hetann_spark.core.duplicates import copies
from hetann_spark.core.duplicates.copies import Candidates, Rule
from hetann_spark.core.duplicates.frames import Pieces, frames_among, passages_of
from hetann_spark.core.duplicates.texts import Texts
from hetann_spark.core.features.documents import shares
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.engine.shuffle import Messages
from hetann_spark.stages.corpus import Corpus
from hetann_spark.stages.duplicates.components import (
    LINK_COUNT,
    LINKED,
    VERDICTS,
    components,
    first_other,
    members,
    starts_of,
)
from hetann_spark.stages.kinds import WHOLE_TEXTS
from hetann_spark.stages.tries.weigh import Starts

_CONTEXTS: Kind[tuple[int, Array]] = Kind("contexts")  # with the block that has them
_FRAMES: Kind[Array] = Kind("frames")  # those that a block's texts have
_KEYED: Kind[Array] = Kind("keyed")
_GATHERED: Kind[tuple[Texts, Array, Array]] = Kind("gathered")  # their components, and frames
_CANDIDATES: Kind[Candidates] = Kind("candidates")
_VOTES: Kind[dict[str, int]] = Kind("note")


def drops_of_copies(
    space: Workspace, corpus: Corpus, tokens: Vocabulary, scorer: Scorer, content: str
) -> Messages[Array]:
    """For each text that goes, its verdict with the one that is kept in its place."""
    blocks, starts, first = corpus.blocks, starts_of(corpus), first_other(corpus)
    texts = corpus.messages.only(*WHOLE_TEXTS)

    def find_frames() -> Messages[object]:
        contexts = shuffle.transform(texts, partial(_send_contexts, blocks))
        return shuffle.exchange([contexts], _count_contexts, blocks)

    def link() -> Messages[object]:
        keyed = shuffle.exchange(
            [frames], partial(_send_keys, starts, blocks), blocks, placed=[texts]
        )
        return shuffle.exchange([keyed], partial(_link, first), blocks)

    def gather() -> Messages[object]:
        send = partial(_send_texts, starts, blocks)
        sent = shuffle.exchange([linked, frames], send, blocks, placed=[texts])
        return shuffle.exchange([sent], _bundle, blocks)

    frames = space.checkpoint("frames", find_frames)
    space.checkpoint("keys", link)
    linked = components(space, "keys", corpus)
    candidates, votes = space.checkpoint("candidates", gather), Counter[str]()
    for note in space.notes("candidates", _VOTES):
        votes.update(note.content)
    rule = Rule(copies.detachable(votes, tokens, content), first, scorer, content)
    return shuffle.transform(
        candidates.only(_CANDIDATES),
        lambda own: (VERDICTS.to(one.address, copies.drops(one.content, rule)) for one in own),
    )


def _send_contexts(shards: int, messages: Iterator[Message[Texts]]) -> Iterator[Message[object]]:
    for block, _, texts in messages:
        contexts = Pieces.of(texts).contexts()
        for shard, at in enumerate(shares(contexts, shards)):
            yield _CONTEXTS.to(shard, (block, contexts[at]))


def _count_contexts(_: int, received: Received) -> Iterator[Message[object]]:
    frames = frames_among([contexts for _, contexts in received[_CONTEXTS]])
    for block in sorted({block for block, _ in received[_CONTEXTS]}):
        own = np.concatenate([contexts for at, contexts in received[_CONTEXTS] if at == block])
        yield _FRAMES.to(block, np.intersect1d(frames, passages_of(own)))


def _texts_and_frames(starts: Starts, block: int, received: Received) -> tuple[list[Texts], Array]:
    texts = [
        replace(one, documents=one.documents + np.uint32(starts[side][block]))
        for side, kind in enumerate(WHOLE_TEXTS)
        for one in received.pop(kind)
    ]
    return texts, np.sort(np.concatenate([np.empty(0, np.uint64), *received.pop(_FRAMES)]))


def _send_keys(
    starts: Starts, shards: int, block: int, received: Received
) -> Iterator[Message[object]]:
    chunks, frames = _texts_and_frames(starts, block, received)
    for texts in chunks:
        entries = copies.keyed(texts, frames)
        for shard, at in enumerate(shares(entries["key"], shards)):
            yield from shuffle.in_pieces(shard, _KEYED, entries[at])


def _link(first: int, shard: int, received: Received) -> Iterator[Message[object]]:
    links = copies.links(np.concatenate(received.pop(_KEYED)), first)
    yield from shuffle.in_pieces(shard, LINKED, links)
    yield LINK_COUNT.to(shard, len(links))


def _send_texts(
    starts: Starts, shards: int, block: int, received: Received
) -> Iterator[Message[object]]:
    documents, roots = members(received)
    chunks, frames = _texts_and_frames(starts, block, received)
    for texts in chunks:
        rows = np.flatnonzero((at := find(documents, texts.documents)) >= 0)
        for shard, part in enumerate(shares(mix(roots[at[rows]]), shards)):
            if len(part):
                own = texts.take(rows[part])
                their_frames = np.intersect1d(frames, passages_of(Pieces.of(own).contexts()))
                yield _GATHERED.to(shard, (own, roots[at[rows[part]]], their_frames))


def _bundle(shard: int, received: Received) -> Iterator[Message[object]]:
    parts, roots, frames = zip(*received.pop(_GATHERED), strict=True)
    texts, components = Texts.join(parts), np.concatenate(roots)
    order, votes = np.lexsort((texts.documents, components)), Counter[str]()
    all_frames = np.unique(np.concatenate(frames))
    for own in texts.take(order).chunks(run_offsets(components[order])):
        candidates = Candidates(own, all_frames)
        votes.update(copies.short_frames(candidates))
        yield _CANDIDATES.to(shard, candidates)
    yield _VOTES.to(shard, dict(sorted(votes.items())))
