"""Which documents go into the bounded sample that learning works on.

A random hundredth of each side would hold a ten-thousandth of the true pairs. This sample is a
slice of one try instead: documents whose keys begin alike are in or out together, so most of them
bring their partner along, and their near-duplicates too.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hetann_spark.core.arrays.hashing import mix, salt_of, uniform
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.lexicon import Lexicon
from hetann_spark.core.coordinates.vectors import Projection, Vectors
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.features.stems import Features
from hetann_spark.core.planning.costs import SAMPLE_DOCUMENTS, SAMPLE_ENTRIES
from hetann_spark.core.search.neighbours import pack
from hetann_spark.core.search.ordering import Ordering
from hetann_spark.core.search.sort_keys import Keys

_FEATURES_A_WORD = 2.4  # with its stems and its sound
_MOST_PAIRS = 20_000
_SMALL_GROUP, _POOL = 50, 200  # documents of a side

Chooser = Callable[[int, Documents], Array]  # for documents of a side, which are in a sample


def most_entries(content: str) -> float:
    """Tokens, summed over the sample's documents."""
    return SAMPLE_ENTRIES / (_FEATURES_A_WORD if content == "words" else 1)


def most_pairs(entries: Sequence[int], documents: Sequence[int], content: str) -> int:
    """How many whole pairs may join the sample."""
    usual_size = sum(e / max(n, 1) for e, n in zip(entries, documents, strict=True))
    return int(np.clip(most_entries(content) / 2 / max(usual_size, 1), 50, _MOST_PAIRS))


def sample_shares(
    entries: Sequence[int], documents: Sequence[int], content: str
) -> tuple[float, float]:
    """The share of each side that fits. A small side leaves its room to the other."""
    left, right = (
        max(features / most_entries(content), count / SAMPLE_DOCUMENTS, 1e-9)
        for features, count in zip(entries, documents, strict=True)
    )
    return min(max(1 - right, 0.5) / left, 1), min(max(1 - left, 0.5) / right, 1)


def renumbered(
    sides: tuple[Documents, Documents], pairs: Array
) -> tuple[tuple[Documents, Documents], Array]:
    """The documents numbered by row, and the `pairs`, shape (n, 2), packed in those numbers."""
    rows = [np.searchsorted(sides[side].numbers, pairs[:, side]) for side in (0, 1)]
    left, right = (replace(one, numbers=np.arange(len(one), dtype=np.uint32)) for one in sides)
    return (left, right), pack(*rows)


def pooled(sides: tuple[Documents, Documents]) -> tuple[Documents, Documents]:
    """With the small groups put together, since the odds are told from a document's rivals."""
    groups, numbers = np.unique(np.concatenate([one.groups for one in sides]), return_inverse=True)
    if not groups.any():
        return sides
    parts = np.split(numbers, [len(sides[0])])
    sizes = np.stack([np.bincount(part, minlength=len(groups)) for part in parts])
    is_small = sizes.min(axis=0) < _SMALL_GROUP
    pools = np.uint64(max(sizes[:, is_small].sum(axis=1).min() // _POOL, 1))
    groups[is_small] = mix(groups[is_small]) % pools + np.uint64(1)
    return replace(sides[0], groups=groups[parts[0]]), replace(sides[1], groups=groups[parts[1]])


@dataclass(frozen=True)
class Sampler:
    ordering: Ordering
    projections: tuple[Projection, Projection]
    shares: tuple[float, float]

    @staticmethod
    def of(
        prior: Lexicon,
        features: Features,
        exponent: str,
        by_column: bool,
        seed: int,
        shares: tuple[float, float],
    ) -> "Sampler":
        ordering = Ordering.of(prior, 0, exponent, by_column, salt_of(seed, 3))
        return Sampler(
            ordering, (prior.projection(0, features), prior.projection(1, features)), shares
        )

    def choose(self, side: int, documents: Documents) -> Array:
        ordering, vectors = self.ordering, self.projections[side].unweighted(documents)
        # Enough leading bits to give the slice some hundreds of groups; dense codes are wordier.
        wanted = (8 - math.log2(min(self.shares))) * (2 if ordering.by_column else 1)
        ignored = np.uint64(64 - min(max(ordering.gap_bits + 2, math.ceil(wanted)), 64))
        keys = self._keying(replace(vectors, groups=np.zeros_like(vectors.groups)))
        draws = uniform(keys.high >> ignored, ordering.seed)
        return (draws < self.shares[side]) & (np.diff(vectors.offsets) > 0)

    @cached_property
    def _keying(self) -> Callable[[Vectors], Keys]:
        return self.ordering.keying(0)
