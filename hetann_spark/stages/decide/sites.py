"""Add the weight `site`. The blocks send their edges to their sites' shards, and get them back."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.documents import shares
from hetann_spark.core.odds import graph, sites
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.graph import LEFT
from hetann_spark.core.odds.recall import Contribution
from hetann_spark.engine import shuffle
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.engine.shuffle import Messages
from hetann_spark.stages.decide.candidates import Candidates
from hetann_spark.stages.kinds import EDGES, IDS, Edges
from hetann_spark.stages.run import Run
from hetann_spark.stages.tries.weigh import to_blocks

_SITED: Kind[Array] = Kind("sited")
_SIZES: Kind[Array] = Kind("sizes")


def with_sites(run: Run, candidates: Candidates) -> Candidates:
    """Nothing changes if there is only one site, or a document may have any number of partners."""
    corpus, starts = candidates.corpus, candidates.corpus.starts[LEFT]
    is_ignored = run.settings.ignore_addresses and not corpus.has_groups
    if not corpus.has_several_sites or is_ignored or run.settings.partners:
        return candidates

    def build() -> Messages[Edges]:
        ids, send = corpus.messages.only(*IDS), partial(_send, starts)
        sent = shuffle.exchange([candidates.edges], send, corpus.blocks, EDGES, placed=[ids])
        weigh = partial(_weigh, starts, candidates.calibration)
        return shuffle.exchange([sent], weigh, corpus.blocks)

    with run.progress.stage("weigh", "Estimating each site's share of paired documents"):
        edges = run.space.checkpoint("with-sites", build)
    contributions = *candidates.contributions, Contribution()
    return replace(candidates, edges=edges, contributions=contributions)


def _send(starts: Array, block: int, received: Received) -> Iterator[Message[Array]]:
    shards, of_left = len(starts) - 1, np.empty(0, np.uint64)
    for side, kind in enumerate(IDS):
        for offsets, ids, groups in received.pop(kind):
            own = sites.site_hashes(offsets, ids, groups)
            of_left, sizes = own if side == LEFT else of_left, sites.sizes_of(own, side)
            for shard, at in enumerate(shares(sizes["site"], shards)):
                yield from shuffle.in_pieces(shard, _SIZES, sizes[at])
    for edges in received.stream(EDGES):
        rows = np.zeros(len(edges), sites.SITED)
        rows["edge"], rows["site"] = edges, of_left[graph.ends(edges, LEFT) - int(starts[block])]
        for shard, at in enumerate(shares(rows["site"], shards)):
            yield from shuffle.in_pieces(shard, _SITED, rows[at])


def _weigh(
    starts: Array, calibration: Calibration, _: int, received: Received
) -> Iterator[Message[Edges]]:
    if received[_SITED]:
        rows, sizes = (np.concatenate(received.pop(kind)) for kind in (_SITED, _SIZES))
        edges = sites.with_site_weights(rows, sizes, calibration)
        yield from to_blocks(starts, EDGES, graph.ends(edges, LEFT), edges)
