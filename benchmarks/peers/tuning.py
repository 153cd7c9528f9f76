"""Search sparse_dot_topn's best setting on a sample of queries, with the help of the gold pairs."""

import time
from collections.abc import Iterator
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from benchmarks.dataset import Dataset
from benchmarks.peers.tfidf import Vectors, count, weigh
from benchmarks.peers.topn import make_index, search
from benchmarks.peers.translation import KINDS
from benchmarks.quality import select

Setting = dict[str, Any]

_FAMILIES = {
    "words": ("words", "words and prefixes", "words and bigrams"),
    "characters": ("3-grams", "4-grams"),
}
_CAP_SHARES = (0.003, 0.01, 0.03, 0.1, None)
_TEXT_QUERIES, _GENERATED_QUERIES = 3_000, 10_000
_AS_GOOD = 0.002
_TRANSLATED_CAP_SHARES = (0.0003, 0.001, 0.003, 0.01, 0.03, 0.1)
_BLOCK = 62_500


def best_for_text(dataset: Dataset, family: str) -> Setting:
    """The quickest of the settings whose recall is within 0.002 of the best."""
    trials = list(_text_trials(dataset, family))
    best = max(recall for recall, _, _ in trials)
    return min((one for one in trials if one[0] >= best - _AS_GOOD), key=lambda one: one[1])[2]


def best_for_recall(dataset: Dataset, recall: float) -> Setting:
    """The quickest setting that reaches this recall on generated features."""
    vectors = weigh(count(dataset, "given"), shared_only=True)
    rows, partners = _sample(dataset, vectors, _GENERATED_QUERIES)
    whole = make_index(vectors, None, 1)
    caps = {top: _least_cap(vectors, rows, partners, whole, top, recall) for top in (1, 3, 10)}
    trials = []
    for (top, cap), blocks in product(caps.items(), (1, 4, 16)):
        index = make_index(vectors, cap, blocks)
        _, seconds = _trial(vectors, rows, partners, index, cap, top)
        setting = {"features": "given", "cap": cap, "top": top, "shared_only": True}
        trials.append((seconds, setting | {"blocks": blocks}))
    return min(trials, key=lambda one: one[0])[1]


def best_translated(dataset: Dataset, dictionary: Path, slack: float) -> Setting:
    """The quickest of the settings whose recall is within `slack` of the best."""
    trials = _translated_trials(dataset, dictionary)
    best = max(recall for recall, _, _ in trials)
    return min((one for one in trials if one[0] >= best - slack), key=lambda one: one[1])[2]


@cache
def _translated_trials(dataset: Dataset, dictionary: Path) -> list[tuple[float, float, Setting]]:
    trials = []
    for features in KINDS:
        started = time.process_time()
        vectors = weigh(count(dataset, features, dictionary), shared_only=False)
        fixed, documents = time.process_time() - started, len(vectors.ids[0])
        rows, partners = _sample(dataset, vectors, _TEXT_QUERIES)
        blocks = -(-documents // _BLOCK)
        index = make_index(vectors, None, blocks)
        for share in _TRANSLATED_CAP_SHARES:
            cap = round(share * documents)
            for top in (3, 10, 30):
                recall, seconds = _trial(vectors, rows, partners, index, cap, top)
                seconds = fixed + seconds * documents / len(rows)
                setting = {"features": features, "cap": cap, "top": top, "shared_only": False}
                trials.append((recall, seconds, setting | {"blocks": blocks}))
    return trials


def _text_trials(dataset: Dataset, family: str) -> Iterator[tuple[float, float, Setting]]:
    select(*np.zeros((3, 1), np.int64))  # so that no trial pays for loading it
    for features in _FAMILIES[family]:
        started = time.process_time()
        counts = count(dataset, features)
        fixed = time.process_time() - started
        for shared_only in (True, False):
            vectors = weigh(counts, shared_only)
            rows, partners = _sample(dataset, vectors, _TEXT_QUERIES)
            index, documents = make_index(vectors, None, 1), max(map(len, vectors.ids))
            for share in _CAP_SHARES:
                cap = share and max(round(share * documents), 1)
                recall, seconds = _trial(vectors, rows, partners, index, cap, 10)
                setting = {"features": features, "cap": cap, "top": 10, "shared_only": shared_only}
                yield recall, fixed + seconds * len(vectors.ids[0]) / len(rows), setting


def _least_cap(
    vectors: Vectors,
    rows: NDArray,
    partners: NDArray,
    index: list[csr_matrix],
    top: int,
    recall: float,
) -> int:
    def is_enough(cap: int) -> bool:
        return _trial(vectors, rows, partners, index, cap, top)[0] >= recall

    low, high = 0, 8
    while high < vectors.frequency.max() and not is_enough(high):  # from below, where it is cheap
        low, high = high, high * 3 // 2
    while high - low > max(high // 50, 1):
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def _sample(dataset: Dataset, vectors: Vectors, size: int) -> tuple[NDArray, NDArray]:
    """Left rows that have a partner, and every left row's partner."""
    gold = dataset.gold()
    left, right = (
        pc.index_in(column, ids).to_numpy()
        for column, ids in zip(gold.columns, vectors.ids, strict=True)
    )
    partners = np.full(len(vectors.ids[0]), -1)
    partners[left] = right
    return np.sort(np.random.default_rng(0).permutation(np.unique(left))[:size]), partners


def _trial(
    vectors: Vectors,
    rows: NDArray,
    partners: NDArray,
    index: list[csr_matrix],
    cap: int | None,
    top: int,
) -> tuple[float, float]:
    """Recall, and CPU seconds, which other work on the machine disturbs less than the clock."""
    asked = Vectors(vectors.ids, vectors.left[rows], vectors.right, vectors.frequency)
    queries, started = asked.capped(asked.left, cap), time.process_time()
    rescore = cap is not None and top > 1
    left, right, scores = search(asked, queries, np.arange(len(rows)), index, top, rescore)
    kept = select(left, right, scores)
    seconds = time.process_time() - started
    return float((partners[rows[left[kept]]] == right[kept]).sum() / len(rows)), seconds
