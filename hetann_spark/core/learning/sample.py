"""Which documents go into the bounded sample that learning works on.

A random hundredth of each side would hold a ten-thousandth of the true pairs. This sample is a
slice of one try instead: documents whose keys begin alike are in or out together, so most of them
bring their partner along, and their near-duplicates too.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hetann_spark.core.arrays.hashing import salt_of, uniform
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.lexicon import Lexicon
from hetann_spark.core.coordinates.vectors import Projection
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.features.stems import Features
from hetann_spark.core.search.ordering import Ordering

SAMPLE_ENTRIES = 12_000_000  # features, summed over the sample's documents
_FEATURES_A_WORD = 2.4  # with its stems and its sound
SAMPLE_DOCUMENTS = 130_000


def most_entries(content: str) -> float:
    """Tokens, summed over the sample's documents."""
    return SAMPLE_ENTRIES / (_FEATURES_A_WORD if content == "words" else 1)


def sample_shares(
    entries: Sequence[int], documents: Sequence[int], content: str
) -> tuple[float, float]:
    """The share of each side that fits. A small side leaves its room to the other."""
    left, right = (
        max(features / most_entries(content), count / SAMPLE_DOCUMENTS, 1e-9)
        for features, count in zip(entries, documents, strict=True)
    )
    return min(max(1 - right, 0.5) / left, 1), min(max(1 - left, 0.5) / right, 1)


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

    def chooser(self) -> Callable[[int, Documents], Array]:
        """What tells, for documents of a side, which are in the sample."""
        ordering, keying = self.ordering, self.ordering.keying(0)
        # Enough leading bits to give the slice some hundreds of groups; dense codes are wordier.
        wanted = (8 - math.log2(min(self.shares))) * (2 if ordering.by_column else 1)
        ignored = np.uint64(64 - min(max(ordering.gap_bits + 2, math.ceil(wanted)), 64))

        def choose(side: int, documents: Documents) -> Array:
            vectors = self.projections[side].unweighted(documents)
            draws = uniform(keying(vectors).high >> ignored, ordering.seed)
            return (draws < self.shares[side]) & (np.diff(vectors.offsets) > 0)

        return choose
