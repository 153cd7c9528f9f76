"""The vectors that an encoder has made of texts, and which further texts a budget pays for."""

from collections.abc import Iterable
from dataclasses import dataclass
from hashlib import sha256

import numpy as np

from hetann_spark.core.arrays.ragged import Array, find

_LARGEST_SHARE = 0.25  # of a budget that not all texts fit, for a single one
_PRIOR_TEXTS = 10  # the mean of fewer vectors is mostly their own content


@dataclass(frozen=True)
class KnownVectors:
    """Those of the texts that were encoded, by their `keys_of`."""

    keys: Array  # ascending
    vectors: Array

    @staticmethod
    def empty() -> "KnownVectors":
        return KnownVectors(np.empty(0, np.uint64), np.empty((0, 0), np.float16))

    def of(self, keys: Array) -> Array:
        return self.vectors[np.searchsorted(self.keys, keys)]

    def only(self, keys: Array) -> "KnownVectors":
        return KnownVectors(own := np.unique(keys), self.of(own))

    def added(self, keys: Array, vectors: Array) -> "KnownVectors":
        keys, vectors = (
            np.r_[self.keys, keys],
            np.vstack([*[self.vectors][: len(self.keys)], vectors]),
        )
        order = np.argsort(keys)
        return KnownVectors(keys[order], vectors[order])

    def affordable(self, keys: Array, costs: Array, room: int) -> tuple[Array, Array]:
        """Of texts in the order of their need: which will be known, and which must be encoded."""
        is_new = np.zeros(len(keys), bool)
        is_new[np.unique(keys, return_index=True)[1]] = True
        is_new &= find(self.keys, keys) < 0
        if costs[is_new].sum() > room:
            is_new &= costs <= max(_LARGEST_SHARE * room, 1)
            is_new &= np.cumsum(costs * is_new) <= room
        return np.isin(keys, np.r_[self.keys, keys[is_new]]), is_new


def keys_of(texts: Iterable[str]) -> Array:
    return np.frombuffer(b"".join(sha256(one.encode()).digest()[:8] for one in texts), np.uint64)


def centre_of(vectors: Array) -> Array:
    """What the vectors of one side share, such as their language. It says nothing of a pair."""
    return vectors.sum(axis=0, dtype=np.float32) / (len(vectors) + _PRIOR_TEXTS)


def normalised(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)
