"""Documents as unit rows of ln(1 + tf) · idf."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.preprocessing import normalize

from benchmarks.dataset import SIDES, Dataset

Counts = tuple[tuple[pa.Array, pa.Array], list[csr_matrix]]  # each side's ids and rows

# A name inside Chinese, Japanese or Korean text has no spaces round it, so split at the script.
_WORD = re.compile(r"[^\W\u2e80-\ud7ff]+|[\u2e80-\ud7ff]+")
_PAIRS_AT_ONCE = 200_000


def _with_prefixes(text: str) -> list[str]:
    words = _WORD.findall(text.lower())
    return words + [word[:5] + "*" for word in words if len(word) >= 5]


ANALYSERS: dict[str, dict[str, Any]] = {
    "words": {"token_pattern": _WORD.pattern},
    "words and prefixes": {"analyzer": _with_prefixes},
    "words and bigrams": {"token_pattern": _WORD.pattern, "ngram_range": (1, 2)},
    "3-grams": {"analyzer": "char_wb", "ngram_range": (3, 3)},
    "4-grams": {"analyzer": "char_wb", "ngram_range": (4, 4)},
}


@dataclass(frozen=True)
class Vectors:
    ids: tuple[pa.Array, pa.Array]
    left: csr_matrix
    right: csr_matrix
    frequency: NDArray  # each feature's documents, on the side that has more of them

    def capped(self, rows: csr_matrix, cap: int | None) -> csr_matrix:
        """These rows without the features that are in more than `cap` documents."""
        if cap is None:
            return rows
        rows = rows.copy()
        rows.data *= (self.frequency <= cap)[rows.indices]
        rows.eliminate_zeros()
        return rows

    def cosines(self, left: NDArray, right: NDArray) -> NDArray:
        scores = np.empty(len(left), np.float32)
        for start in range(0, len(left), _PAIRS_AT_ONCE):
            part = slice(start, start + _PAIRS_AT_ONCE)
            scores[part] = self.left[left[part]].multiply(self.right[right[part]]).sum(axis=1).A1
        return scores


def count(dataset: Dataset, features: str, dictionary: Path | None = None) -> Counts:
    """`features` is a key of ANALYSERS, a kind of `translation`, or "given" for integers."""
    tables = [dataset.table(side) for side in SIDES]
    ids = tables[0]["id"].combine_chunks(), tables[1]["id"].combine_chunks()
    if features == "given":
        return ids, _given(tables)
    if dictionary:
        from benchmarks.peers.translation import counts_of  # the other kinds need not load it

        return ids, counts_of([table["text"] for table in tables], dictionary, features)
    counter = CountVectorizer(dtype=np.float32, **ANALYSERS[features])
    counts = counter.fit_transform(text for table in tables for text in dataset.texts(table))
    return ids, [counts[: len(ids[0])], counts[len(ids[0]) :]]


def weigh(counts: Counts, shared_only: bool) -> Vectors:
    """With `shared_only`, the features of one side only do not count towards a row's length."""
    ids, sides = counts
    left, right = (np.bincount(side.indices, minlength=side.shape[1]) for side in sides)
    idf = np.log(sum(map(len, ids)) / np.maximum(left + right, 1)).astype(np.float32)
    if shared_only:
        idf[np.minimum(left, right) == 0] = 0
    rows = [side.log1p() for side in sides]
    for side in rows:
        side.data *= idf[side.indices]
        side.eliminate_zeros()
        side.sort_indices()
        normalize(side, copy=False)
    return Vectors(ids, rows[0], rows[1], np.maximum(left, right))


def _given(tables: list[pa.Table]) -> list[csr_matrix]:
    lists = [table["features"].combine_chunks() for table in tables]
    values = [one.values.to_numpy().copy() for one in lists]  # SciPy edits them in place
    width = max(int(one.max()) for one in values) + 1
    return [
        csr_matrix(
            (np.ones(len(own), np.float32), own, one.offsets.to_numpy().copy()), (len(one), width)
        )
        for one, own in zip(lists, values, strict=True)
    ]
