"""The pairs that the search found alike, and the documents that go where the score decides."""

from collections.abc import Iterator

import numpy as np

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.duplicates import clusters
from hetann_spark.core.duplicates.verdicts import (
    Reason,
    best_of_each,
    distinct,
    reaching,
    similar,
    verdicts_of,
)
from hetann_spark.core.features.documents import shares
from hetann_spark.core.odds.result_rows import by_block
from hetann_spark.core.search.neighbours import pack, unpack
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.engine.shuffle import Messages
from hetann_spark.stages.corpus import numbered
from hetann_spark.stages.duplicates.components import (
    LINK_COUNT,
    LINKED,
    VERDICTS,
    components,
    first_other,
    members,
    starts_of,
)
from hetann_spark.stages.kinds import DOCUMENTS, TWINS
from hetann_spark.stages.tries.steps import Search

_STEP = "similar"
_VECTORS: Kind[Vectors] = Kind("vectors")


def similar_pairs(space: Workspace, search: Search, cut: float) -> Messages[Array]:
    """Those that reach the cut or come near it, each once."""
    corpus = search.corpus
    starts, first = corpus.starts[0], first_other(corpus)

    def send(edges: Iterator[Message[Array]]) -> Iterator[Message[Array]]:
        return (
            sent for one in edges for sent in _to_blocks(starts, similar(one.content, cut, first))
        )

    def merge(block: int, received: Received) -> Iterator[Message[object]]:
        verdicts = distinct(*received[VERDICTS])
        links = reaching(verdicts, cut)["pair"].copy()
        yield from shuffle.in_pieces(block, VERDICTS, verdicts)
        yield from shuffle.in_pieces(block, LINKED, links)
        yield LINK_COUNT.to(block, len(links))

    def build() -> Messages[object]:
        return shuffle.exchange([shuffle.transform(search.edges, send)], merge, corpus.blocks)

    return space.checkpoint(_STEP, build).only(VERDICTS)


def drops_by_score(space: Workspace, search: Search, cut: float) -> Messages[Array]:
    """After `similar_pairs`: for each document that goes, its verdict with the kept one."""
    corpus, scorer = search.corpus, search.scorer
    starts, blocks, against = starts_of(corpus), corpus.blocks, not corpus.is_mirrored
    weights = scorer.weights

    def gather(block: int, received: Received) -> Iterator[Message[object]]:
        documents, roots = members(received)
        for kind in DOCUMENTS:
            for piece in received.pop(kind):
                _, own = numbered(starts, kind.to(block, piece))
                rows = np.flatnonzero((at := find(documents, own.numbers)) >= 0)
                vectors = scorer.projected(0, own.take(rows))
                for shard, part in enumerate(shares(mix(roots[at[rows]]), blocks)):
                    if len(part):
                        yield _VECTORS.to(shard, vectors.take(part))
        for links in received.pop(LINKED):
            for shard, at in enumerate(
                shares(mix(roots[find(documents, unpack(links)[0])]), blocks)
            ):
                yield from shuffle.in_pieces(shard, LINKED, links[at])

    def choose(shard: int, received: Received) -> Iterator[Message[Array]]:
        links, vectors = np.concatenate(received[LINKED]), Vectors.join(received.pop(_VECTORS))
        return _to_blocks(starts[0], clusters.drops(links, vectors, weights, cut, against))

    def best(block: int, received: Received) -> Iterator[Message[Array]]:
        twins = (pack(a + starts[0][block], b + starts[1][block]) for a, b in received[TWINS])
        exact = (verdicts_of(one, 1.0, Reason.EXACT) for one in twins)
        return shuffle.in_pieces(
            block, VERDICTS, best_of_each(distinct(*received[VERDICTS], *exact))
        )

    placed = [corpus.messages.only(*DOCUMENTS), space.stored(_STEP).only(LINKED)]
    gathered = shuffle.exchange([components(space, _STEP, corpus)], gather, blocks, placed=placed)
    chosen = shuffle.exchange([gathered], choose, blocks)
    return (
        shuffle.exchange([chosen, corpus.messages.only(TWINS)], best, blocks) if against else chosen
    )


def _to_blocks(starts: Array, verdicts: Array) -> Iterator[Message[Array]]:
    for block, at in by_block(starts, unpack(verdicts["pair"])[0]):
        yield from shuffle.in_pieces(block, VERDICTS, verdicts[at])
