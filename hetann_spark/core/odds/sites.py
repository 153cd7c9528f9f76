"""A prior for each site: in one crawl, some are translated in full and others hardly at all.

A site's paired share is what its probabilities sum to, drawn towards the share of the whole run.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.hashing import hash_strings
from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.evidence.address import sites_of
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.weighing import given, is_out, weighing
from hetann_spark.core.search.neighbours import pack

SIZE = np.dtype([("site", "u8"), ("documents", "i8", 2)])
SITED = np.dtype([("edge", graph.EDGE), ("site", "u8")])  # that of its left document

_PRIOR_DOCUMENTS = 10  # that the run's own share counts for in each site
_STEPS = 10


def site_hashes(offsets: Array, ids: pa.Array, groups: pa.Array) -> Array:
    """Each document's site: its group, or else that of its first id."""
    has_groups = not pa.types.is_null(groups.type)
    return hash_strings(groups if has_groups else sites_of(ids.take(offsets[:-1])))


def sizes_of(sites: Array, side: int) -> Array:
    distinct, counts = np.unique(sites, return_counts=True)
    sizes = np.zeros(len(distinct), SIZE)
    sizes["site"], sizes["documents"][:, side] = distinct, counts
    return sizes


def with_site_weights(rows: Array, sizes: Array, calibration: Calibration) -> Array:
    """The edges of whole sites, which are `SITED`, with the weight `site`. `sizes` add up."""
    rows = rows.take(np.argsort(rows["edge"]["pair"]))
    edges, (names, at) = rows["edge"].copy(), np.unique(sizes["site"], return_inverse=True)
    documents = np.column_stack([np.bincount(at, one, len(names)) for one in sizes["documents"].T])
    sites, own = find(names, rows["site"].copy()), calibration.log_odds(edges)
    # Where all pages are paired, the prior is up to about 6 higher than the run's.
    live = np.flatnonzero(~is_out(edges) & (own > graph.HOPELESS - 6))
    probabilities = within_sites(edges[live], sites[live], calibration.pairing)
    whole = np.array(calibration.documents) / max(calibration.seekers, 1)
    weights = np.zeros(len(names))
    for _ in range(_STEPS):
        odds = own[live] + weights[sites[live]]
        pairs = np.bincount(sites[live], probabilities(odds) * (odds > graph.HOPELESS), len(names))
        # Partners may lie on other sites, which are taken to be like the run's right side.
        is_abroad = pairs > documents[:, 1] + 1
        documents[is_abroad, 1] = documents[is_abroad, 0] * whole[1] / whole[0]
        drawn = documents + _PRIOR_DOCUMENTS * whole
        shares = (pairs + _PRIOR_DOCUMENTS * calibration.share) / calibration.seekers_among(drawn)
        weights = _weights(calibration, np.minimum(shares, 1), drawn)
    graph.added(edges, "site")[:] = weights[sites]
    return edges


def _weights(calibration: Calibration, shares: Array, documents: Array) -> Array:
    """Within a run the evidence has one scale, so the odds follow the share in full.

    The run's shift comes from the decoys of its rich sites, so it raises no thin one.
    """
    exact = replace(calibration, weights=replace(calibration.weights, share=1.0))
    thinner = np.maximum(1 - shares / max(calibration.share, 1e-9), 0)
    return exact.priors(shares, documents) - exact.prior() - thinner * max(calibration.shift, 0)


def within_sites(edges: Array, sites: Array, pairing: str) -> Callable[[Array], Array]:
    """From these edges' own log-odds to their probabilities among those of their site.

    Sites stay apart even where a pair joins two, or it would matter which share a shard.
    """
    rights = np.unique(pack(sites, graph.ends(edges, graph.RIGHT)), return_inverse=True)[1]
    edges["pair"] = pack(graph.ends(edges, graph.LEFT), rights)
    return lambda odds: graph.probabilities(graph.apply(weighing(given(odds), pairing), edges))
