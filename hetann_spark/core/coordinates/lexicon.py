"""Coordinates: sets of left features joined to sets of right features, with their statistics."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.coordinates.vectors import Projection
from hetann_spark.core.features.stems import Features
from hetann_spark.core.features.tokens import kind_of
from hetann_spark.core.features.vocabulary import Vocabulary, mixed_counts

PRIOR_KEPT = 0.8  # before anything is learned, a partner is taken to keep this share of features
_PRIOR_OVERLAP = PRIOR_KEPT / (2 - PRIOR_KEPT)
# By kind of feature: short words (`the`, `in`), prefixes and sounds often agree by accident.
_KIND_TRUST = np.array([1.0, 0.3, 0.6, 0.6])
_RARITY_CLASSES, _BALANCE_CLASSES = 6, 8
CLASSES = len(_KIND_TRUST) * _RARITY_CLASSES * _BALANCE_CLASSES


@dataclass(frozen=True)
class Members:
    """One side's features that belong to a coordinate."""

    hashes: Array  # uint64, ascending
    words: pa.Array
    coordinates: Array  # int32
    counts: Array  # int64: documents with the feature, when it joined


@dataclass(frozen=True)
class Lexicon:
    members: tuple[Members, Members]
    documents: tuple[int, int]  # distinct documents behind `counts`
    class_trust: Array  # for each class of coordinates, measured overlap over prior overlap
    # One value for each coordinate:
    keys: Array  # uint64: the hash that seeds its random exponent
    counts: Array  # float64, shape (d, 2): documents of each side that have it
    overlap: Array  # J = p11 / (p11 + p01 + p10)
    sightings: Array  # training pairs that had it on both sides

    def __len__(self) -> int:
        return len(self.keys)

    @staticmethod
    def empty() -> "Lexicon":
        nobody = Members(
            np.empty(0, np.uint64),
            pa.array([], pa.large_string()),
            np.empty(0, np.int32),
            np.empty(0, np.int64),
        )
        each = np.empty(0, np.uint64), np.empty((0, 2)), np.empty(0), np.empty(0, np.int64)
        return Lexicon((nobody, nobody), (0, 0), np.ones(CLASSES), *each)

    @cached_property
    def rates(self) -> Array:
        """The marginals, shape (d, 2), smoothed away from 0 and 1."""
        return np.maximum(self.counts, 0.5) / (np.maximum(self.documents, 1) + 1)

    @cached_property
    def rate(self) -> Array:
        return np.sqrt(self.rates[:, 0] * self.rates[:, 1])

    @cached_property
    def paired_rates(self) -> tuple[Array, Array]:
        """The marginals among true pairs.

        A feature of one document in a million is in one of a thousand true pairs, if there are
        only a thousand and its document is in one of them.
        """
        rates = np.maximum(self.rates, 1 / (max(min(self.documents), 1) + 1))
        return rates[:, 0], rates[:, 1]

    def joint(self) -> tuple[Array, Array, Array]:
        """p11, p10 (on the left only) and p01 (on the right only) of a true pair."""
        left, right = self.paired_rates
        either = np.minimum((left + right) / (1 + self.overlap), 1)
        both = either * self.overlap
        left, right = np.maximum(left - both, 1e-12), np.maximum(right - both, 1e-12)
        left_only = (either - both) * left / (left + right)
        return both, left_only, either - both - left_only

    def prior(self) -> tuple[Array, Array]:
        """Each coordinate's overlap as its rates suggest it, and its class."""
        left, right = self.paired_rates
        rarer = np.minimum(left, right)
        both = PRIOR_KEPT * rarer + (1 - PRIOR_KEPT) * left * right
        overlap = both / (left + right - both)
        kinds = kind_of(self.keys)
        rarity = np.log2(rarer * (min(self.documents) + 1) + 1e-6).astype(int)
        balance = (overlap * 10).astype(int)
        classes = kinds * _RARITY_CLASSES + np.clip(rarity, 0, _RARITY_CLASSES - 1)
        classes = classes * _BALANCE_CLASSES + np.minimum(balance, _BALANCE_CLASSES - 1)
        chance = np.minimum(self._chance, overlap)
        return chance + (overlap - chance) * _KIND_TRUST[kinds], classes

    @property
    def _chance(self) -> Array:
        """The overlap of two unrelated documents."""
        return self.rate / (2 - self.rate)

    @cached_property
    def weights(self) -> Array:
        """Rare and reliable coordinates weigh most. Overlap that chance explains does not count."""
        beyond = np.maximum((self.overlap - self._chance) / (1 - self._chance), 0.01)
        return _weight(self.rate, beyond).astype(np.float32)

    def coordinates_of(self, side: int, vocabulary: Vocabulary) -> Array:
        """Each feature's coordinate, or -1."""
        members = self.members[side]
        return np.append(members.coordinates, np.int32(-1))[find(members.hashes, vocabulary.hashes)]

    def projection(self, side: int, features: Features) -> Projection:
        vocabulary, total = features.vocabulary, np.maximum(features.documents, 1) + 1.0
        coordinates = self.coordinates_of(side, vocabulary)
        rates = np.maximum(vocabulary.counts[:, side] / total[side], 1 / np.sqrt(total.prod()))
        alone = _weight(rates, _PRIOR_OVERLAP * _KIND_TRUST[kind_of(vocabulary.hashes)])
        lone = np.append(alone * (coordinates < 0), 0).astype(np.float32)[features.searched] ** 2
        return Projection(
            features.tokens.hashes,
            np.append(coordinates, np.int32(-1))[features.searched],
            np.stack([lone.sum(axis=1), lone.max(axis=1)], axis=1),
            -np.log((np.maximum(features.tokens.counts, 1) / total).max(axis=1)).astype(np.float32),
            self.weights,
        )

    def adapted(self, features: Features) -> "Lexicon":
        """This lexicon for other collections: their shared features added, their rates mixed in."""
        vocabulary, documents = features.vocabulary, features.documents
        new = vocabulary.take(features.spelt_alike())
        for members in self.members:
            new = new.take(np.flatnonzero(find(members.hashes, new.hashes) < 0))
        size, numbers = len(self) + len(new), np.arange(len(new), dtype=np.int32) + len(self)
        left, right = (_with_members(self.members[side], side, new, numbers) for side in (0, 1))
        fresh = count_coordinates((left, right), vocabulary, documents, size)
        if not any(self.documents):
            counts, total = fresh, documents
        else:
            stored = np.concatenate([self.counts, np.zeros((len(new), 2))])
            counts, total = mixed_counts(stored, self.documents, fresh, documents)
        keys = np.concatenate([self.keys, new.hashes])
        sightings = np.pad(self.sightings, (0, len(new)))
        grown = Lexicon(
            (left, right), (total[0], total[1]), self.class_trust, keys, counts, keys, sightings
        )
        prior, classes = (values[len(self) :] for values in grown.prior())
        overlap = np.concatenate([self.overlap, bounded(prior * self.class_trust[classes])])
        return replace(grown, overlap=overlap)


def bounded(overlap: Array) -> Array:
    return np.clip(overlap, 1e-3, 0.99)


def count_coordinates(
    members: tuple[Members, Members], vocabulary: Vocabulary, documents: tuple[int, int], size: int
) -> Array:
    """How many documents have each coordinate, if its features come independently."""
    counts = np.empty((size, 2))
    for side, one in enumerate(members):
        each = np.append(vocabulary.counts[:, side], 0)[find(vocabulary.hashes, one.hashes)]
        absent = np.bincount(one.coordinates, np.log1p(-each / (documents[side] + 1)), size)
        counts[:, side] = np.round(-np.expm1(absent) * (documents[side] + 1))
    return np.minimum(counts, documents)


def _weight(rate: Array, overlap: Array) -> Array:
    # The powers were chosen on eight corpora. Errors change by a tenth between 0.6 and 1.0 for
    # the first, and less between 1.0 and 1.6 for the second.
    return np.sqrt((-np.log(rate)) ** 0.75 * overlap**1.2)


def _with_members(members: Members, side: int, new: Vocabulary, coordinates: Array) -> Members:
    hashes = np.concatenate([members.hashes, new.hashes])
    order = np.argsort(hashes, kind="stable")
    words = pa.concat_arrays([members.words, new.words]).take(order)
    coordinates = np.concatenate([members.coordinates, coordinates])[order]
    counts = np.concatenate([members.counts, new.counts[:, side]])[order]
    return Members(hashes[order], words, coordinates, counts)
