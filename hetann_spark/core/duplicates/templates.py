"""Notice the groups that only a template holds together, such as "No description yet".

Many records of one thing also share most of their words. But their other words are variants, which
some of them share, whereas each record under a template has a name that no other has.
"""

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.duplicates.frames import MANY

# Of a record's squared weight. One typing error in thirty words has less, and a name of two words
# beside a template of ten has more.
_OWN_SHARE = 0.07


def own_scores(vectors: Vectors, weights: Array, groups: Array, ends: Array) -> Array:
    """For links between rows: their cosine without the template's words, or 1 if there is none."""
    from scipy import sparse  # slow to import

    rows = np.repeat(np.arange(len(vectors)), np.diff(vectors.offsets))
    keys = groups[rows] << 32 | vectors.coordinates
    _, places, counts = np.unique(keys, return_inverse=True, return_counts=True)
    sharers, entries, sizes = counts[places], vectors.unit_entries(weights), np.bincount(groups)
    is_common = sharers >= MANY
    common, variants = (
        np.bincount(rows, entries**2 * is_counted, len(vectors))
        for is_counted in (is_common, (sharers > 1) & ~is_common)
    )
    has_name = 1 - common - variants > np.maximum(variants, _OWN_SHARE)
    has_template = ((sizes >= MANY) & (2 * np.bincount(groups, has_name) > sizes))[groups]

    parts = entries * ~is_common, vectors.coordinates, vectors.offsets
    matrix, scores = sparse.csr_matrix(parts, (len(vectors), vectors.width)), np.ones(len(ends))
    first, second = ends[(at := np.flatnonzero(has_template[ends].any(axis=1)))].T
    dots = np.asarray(matrix[first].multiply(matrix[second]).sum(axis=1)).ravel()
    scores[at] = dots / np.sqrt(np.maximum((1 - common[first]) * (1 - common[second]), 1e-6))
    return scores
