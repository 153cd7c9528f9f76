"""Tf-idf top-n with sparse_dot_topn, on the features under a frequency cap."""

import os
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from sparse_dot_topn import sp_matmul_topn, zip_sp_matmul_topn

from benchmarks.dataset import Dataset
from benchmarks.peers.found import Found, one_to_one
from benchmarks.peers.tfidf import Vectors, count, weigh

_SAMPLE, _SAMPLED_FROM, _PATIENCE_SECONDS = 50_000, 1_000_000, 500


def match(
    dataset: Dataset,
    features: str,
    cap: int | None,
    top: int,
    shared_only: bool,
    blocks: int = 1,
    dictionary: str = "",
) -> Found:
    vectors = weigh(count(dataset, features, Path(dictionary) if dictionary else None), shared_only)
    queries, index = vectors.capped(vectors.left, cap), make_index(vectors, cap, blocks)
    rescore, documents = cap is not None and top > 1, queries.shape[0]
    # The rows of the largest datasets come in random order, so the first ones are a fair sample.
    first = _SAMPLE if documents >= _SAMPLED_FROM else documents
    started = time.perf_counter()
    found = search(vectors, queries, np.arange(first), index, top, rescore)
    if first < documents:
        pairs = one_to_one(*vectors.ids, *found)
        seconds = time.perf_counter() - started
        if seconds * documents / first > _PATIENCE_SECONDS:
            return Found(pairs, seconds * (documents / first - 1), first)
        rest = search(vectors, queries, np.arange(first, documents), index, top, rescore)
        found = tuple(map(np.concatenate, zip(found, rest, strict=True)))
    return Found(one_to_one(*vectors.ids, *found))


def make_index(vectors: Vectors, cap: int | None, blocks: int) -> list[csr_matrix]:
    """The right side by feature. In several blocks, a query's sums stay in the CPU's cache."""
    right = vectors.capped(vectors.right, cap)
    step = -(-right.shape[0] // blocks)
    return [right[start : start + step].T.tocsr() for start in range(0, right.shape[0], step)]


def search(
    vectors: Vectors,
    queries: csr_matrix,
    rows: NDArray,
    index: list[csr_matrix],
    top: int,
    rescore: bool,
) -> tuple[NDArray, NDArray, NDArray]:
    """Left rows, right rows and scores. `rescore` lets the features over the cap count too."""
    asked = queries[rows]
    parts = [sp_matmul_topn(asked, block, top, n_threads=os.cpu_count()) for block in index]
    best = (zip_sp_matmul_topn(top, parts) if len(parts) > 1 else parts[0]).tocoo()
    left, right = rows[best.row], best.col
    return left, right, vectors.cosines(left, right) if rescore else best.data
