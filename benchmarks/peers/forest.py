"""datasketch's MinHash LSH Forest on the rarer shared words, scored by tf-idf cosine."""

import numpy as np
from datasketch import MinHash, MinHashLSHForest
from scipy.sparse import csr_matrix

from benchmarks.dataset import Dataset
from benchmarks.peers.found import Found, one_to_one
from benchmarks.peers.tfidf import count, weigh


def match(dataset: Dataset, features: str, cap: int, trees: int, depth: int, top: int) -> Found:
    vectors = weigh(count(dataset, features), shared_only=True)
    forest = MinHashLSHForest(num_perm=trees * depth, l=trees)
    for row, sketch in _sketches(vectors.capped(vectors.right, cap), trees * depth).items():
        forest.add(row, sketch)
    forest.index()
    queries = _sketches(vectors.capped(vectors.left, cap), trees * depth)
    pairs = [(row, other) for row, sketch in queries.items() for other in forest.query(sketch, top)]
    left, right = np.array(pairs, np.int64).reshape(-1, 2).T
    return Found(one_to_one(*vectors.ids, left, right, vectors.cosines(left, right)))


def _sketches(rows: csr_matrix, permutations: int) -> dict[int, MinHash]:
    filled = np.flatnonzero(np.diff(rows.indptr)).tolist()
    sets = (
        [b"%d" % feature for feature in rows.indices[rows.indptr[row] : rows.indptr[row + 1]]]
        for row in filled
    )
    return dict(zip(filled, MinHash.generator(sets, num_perm=permutations), strict=True))
