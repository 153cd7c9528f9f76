"""Boilerplate: a token that nearly all documents of a site have, as those of its menu.

It says nothing about a page, and would drown what does. Being rare on other sites, it would even
pass for evidence. A whole side is one site to `Features`, and each group is one here.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.hashing import hash_strings, mix
from hetann_spark.core.arrays.ragged import Array, offsets_of, run_offsets
from hetann_spark.core.features.bags import Bags
from hetann_spark.machine.jit import compiled

BATCH_DOCUMENTS = 400  # enough to tell a site's menu from, and few enough for a task's memory


def least_for_boilerplate(documents: Array) -> Array:
    """Of so many documents, how many must have a token: nine in ten, and at least nine."""
    return 0.9 * np.maximum(documents, 10)


def batches_of(groups: pa.Array, id_hashes: Array, large: pa.Array, sizes: Array) -> Array:
    """A hash of each document's batch: its group, or a random part of one that is `large`."""
    at = pc.index_in(groups, large).fill_null(-1).to_numpy()
    parts = np.append(-(-sizes // BATCH_DOCUMENTS), 1)[at]
    return mix(hash_strings(groups.cast(pa.large_string())) + (id_hashes % parts).view(np.uint64))


def without_boilerplate(bags: Bags, batches: Array) -> Bags:
    """Documents of one batch stand together, and are of one group. Copies count once."""
    keys = bags.fingerprints() ^ batches.view(np.uint64)
    is_distinct = np.zeros(len(bags), bool)
    is_distinct[np.unique(keys, return_index=True)[1]] = True
    entries, runs = (bags.offsets, bags.features, bags.counts), run_offsets(batches)
    least = least_for_boilerplate(np.diff(offsets_of(is_distinct)[runs]))
    counts = _reduced(entries, len(bags.hashes), runs, is_distinct, least)
    return bags.with_entries(offsets_of(counts > 0)[bags.offsets], np.flatnonzero(counts))


@compiled
def _reduced(
    entries: tuple[Array, Array, Array], tokens: int, runs: Array, is_distinct: Array, least: Array
) -> Array:
    offsets, features, counts = entries
    reduced, having = counts.copy(), np.zeros(tokens, np.int32)
    for run in range(len(runs) - 1):
        for row in range(runs[run], runs[run + 1]):
            for at in range(offsets[row], offsets[row + 1]):
                having[features[at]] += is_distinct[row]
        for row in range(runs[run], runs[run + 1]):
            start, stop = offsets[row], offsets[row + 1]
            for at in range(start, stop):
                reduced[at] *= having[features[at]] < least[run]
            if not reduced[start:stop].any():  # a page that is all menu keeps it
                reduced[start:stop] = counts[start:stop]
        for at in range(offsets[runs[run]], offsets[runs[run + 1]]):
            having[features[at]] = 0
    return reduced
