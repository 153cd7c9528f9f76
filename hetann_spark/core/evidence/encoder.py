"""What a pretrained encoder says of a pair: how far its cosine leads the documents' next best.

Artetxe and Schwenk, "Margin-based Parallel Corpus Mining with Multilingual Sentence Embeddings".
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetann_spark.core.arrays.ragged import Array, find, run_offsets
from hetann_spark.core.evidence.embeddings import centre_of, normalised
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.search.neighbours import pack, unpack

_BACKGROUND = 4  # neighbours
FEWEST_DOCUMENTS = _BACKGROUND + 2  # of each side
_CANDIDATES = 3  # for each document
_COSINES_AT_ONCE, _PAIRS_AT_ONCE = 8_000_000, 10_000
# Among accidents, whose tail falls exponentially, the best leads by so much more than the second.
_BEST_TO_SECOND = 1.7


@dataclass(frozen=True)
class Encoded:
    """Some documents of one side, and a vector for each."""

    documents: Documents
    vectors: Array


@dataclass(frozen=True)
class Neighbourhood:
    """The exact nearest neighbours among the encoded documents, within their groups."""

    numbers: list[Array]  # these three for each side
    vectors: list[Array]
    backgrounds: list[Array]  # the mean cosine of a document's best neighbours but its partners
    pairs: Array  # each document with its nearest, ascending
    accidents: Array  # leads such as documents without a partner have with their nearest

    @staticmethod
    def of(sides: Sequence[Encoded], partners: tuple[int, int], top_k: int = 0) -> "Neighbourhood":
        """A document of each side may have so many `partners`."""
        numbers = [one.documents.numbers for one in sides]
        vectors = [normalised(one.vectors - centre_of(one.vectors)) for one in sides]
        backgrounds, pairs, accidents = [], [], []
        for side, most in enumerate(partners):
            groups = sides[side].documents.groups, sides[1 - side].documents.groups
            most = min(most, max(len(groups[1]) // 4, 1))  # the rest must give a background
            taken = max(_CANDIDATES, most, top_k) if side == 0 else _CANDIDATES
            count = min(max(most + _BACKGROUND + 1, taken), len(groups[1]))
            rows, cosines = _nearest((vectors[side], vectors[1 - side]), groups, count)
            own, ranks = np.nonzero(rows[:, :taken] >= 0)
            ends = numbers[side][own], numbers[1 - side][rows[own, ranks]]
            pairs.append(pack(ends[side], ends[1 - side]))
            others = cosines[:, most : most + _BACKGROUND + 1]
            backgrounds.append(others[:, :-1].mean(axis=1))
            accidents.append(_BEST_TO_SECOND * (others[:, 0] - others[:, 1:].mean(axis=1)))
        found = np.unique(np.concatenate(pairs))
        return Neighbourhood(numbers, vectors, backgrounds, found, np.concatenate(accidents))

    def has(self, pairs: Array) -> Array:
        """Whether both documents of each pair are encoded."""
        left, right = map(find, self.numbers, unpack(pairs))
        return (left >= 0) & (right >= 0)

    def leads(self, pairs: Array) -> tuple[Array, Array]:
        """How far each pair's cosine is above its documents' mean background, and that."""
        left, right = map(np.searchsorted, self.numbers, unpack(pairs))
        backgrounds = (self.backgrounds[0][left] + self.backgrounds[1][right]).astype(float) / 2
        leads = -backgrounds
        for start in range(0, len(pairs), _PAIRS_AT_ONCE):
            at = slice(start, start + _PAIRS_AT_ONCE)
            leads[at] += (self.vectors[0][left[at]] * self.vectors[1][right[at]]).sum(axis=1)
        return leads, backgrounds


def _nearest(
    vectors: tuple[Array, Array], groups: tuple[Array, Array], count: int
) -> tuple[Array, Array]:
    """For each of the first vectors, the rows of the nearest second ones, and their cosines.

    A group that is too small is filled up with documents of others, whose rows are given as -1.
    """
    rows = np.empty((len(groups[0]), count), np.int64)
    cosines = np.empty(rows.shape, np.float32)
    askers, others = (np.argsort(one, kind="stable") for one in groups)
    runs, ordered = run_offsets(groups[0][askers]), groups[1][others]
    for own in np.split(askers, runs[1:-1]):
        group = groups[0][own[0]]
        first, last = (int(np.searchsorted(ordered, group, end)) for end in ("left", "right"))
        among = others[np.arange(first, max(last, first + count)) % len(others)]
        theirs, step = vectors[1][among].T, max(_COSINES_AT_ONCE // len(among), 64)
        among[last - first :] = -1
        for part in np.split(own, np.arange(step, len(own), step)):
            every = vectors[0][part] @ theirs
            best = np.sort(np.argpartition(every, -count, axis=1)[:, -count:], axis=1)
            values = np.take_along_axis(every, best, axis=1)
            order = np.argsort(-values, axis=1, kind="stable")
            rows[part] = among[np.take_along_axis(best, order, axis=1)]
            cosines[part] = np.take_along_axis(values, order, axis=1)
    return rows, cosines
