"""Duplicates by datasketch's MinHash LSH: python -m benchmarks.shapes.minhash IN OUT WORDS CUT."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from datasketch import MinHash, MinHashLSH
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from benchmarks.quality import pairwise_f1

_CUTS = (0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9)


def sketches(texts: Sequence[str], words: int) -> list[MinHash]:
    """Of shingles of so many words."""
    split = (re.findall(r"\w+", text.lower()) for text in texts)
    return MinHash.bulk(
        {" ".join(one[at : at + words]).encode() for at in range(max(len(one) - words + 1, 1))}
        for one in split
    )


def clusters(hashes: list[MinHash], cut: float) -> np.ndarray:
    """The components of the candidates whose estimated Jaccard similarity reaches the cut."""
    index, pairs = MinHashLSH(cut, weights=(0.3, 0.7)), []
    values = np.stack([one.hashvalues for one in hashes])
    for row, one in enumerate(hashes):
        if len(found := np.array(index.query(one), int)):
            pairs += [(row, at) for at in found[(values[found] == values[row]).mean(axis=1) >= cut]]
        index.insert(row, one)
    ends = np.array(pairs, int).reshape(-1, 2).T
    graph = sparse.coo_matrix((np.ones(len(pairs)), ends), (len(hashes), len(hashes)))
    return connected_components(graph, directed=False)[1]


def best_setting(folder: Path) -> dict[str, float]:
    """Searched with the gold pairs, by climbing from a middling cut."""
    frame, gold, f1 = pd.read_parquet(folder / "left"), pd.read_parquet(folder / "gold"), {}
    for words in (1, 2, 3):
        hashes = sketches(frame.text, words)
        for cuts in (_CUTS[3:], _CUTS[2::-1]):
            for cut in cuts:
                f1[words, cut] = pairwise_f1(frame.assign(cluster=clusters(hashes, cut)), gold)
                if f1[words, cut] < max(value for key, value in f1.items() if key[0] == words):
                    break
    return dict(zip(("words", "cut"), max(f1, key=f1.__getitem__), strict=True))


if __name__ == "__main__":
    rows = pd.read_parquet(sys.argv[1])
    found = clusters(sketches(rows.text, int(sys.argv[3])), float(sys.argv[4]))
    rows[["id"]].assign(cluster=found, keep=~pd.Index(found).duplicated()).to_parquet(sys.argv[2])
