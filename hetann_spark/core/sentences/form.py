"""What links look like from outside: their shapes, their lengths, and how their sentences end.

Each term is the log of a ratio: how likely the sentences are as a link, over how likely they are
on their own. The lengths follow Gale and Church, "A Program for Aligning Sentences in Bilingual
Corpora", with the heavier tails of Student's t.
"""

from dataclasses import dataclass, replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.sentences.band import Band
from hetann_spark.core.sentences.lattice import ALONE, NEVER, SHAPES, WIDEST, Links
from hetann_spark.core.sentences.texts import ENDINGS, Sentences, Sides
from hetann_spark.machine.jit import compiled

# Where learning starts, and how many links that counts for.
_SHAPES = np.array([0.01, 0.01, 0.75, 0.08, 0.08, 0.02, 0.012, 0.012, 0.004, 0.004, 0.003, 0.003])
_SPREAD, _OWN_VARIANCE, _PRIOR_LINKS = 0.15, 0.5, 30
_PRIOR_SENTENCES = 5.0  # of each kind, before its rate differs from the others'
_FREEDOM = 4.0  # of Student's t
_LENGTH_CLASSES = 8  # octaves, most of them below the usual length


@dataclass(frozen=True)
class Form:
    shapes: Array  # the chance of each
    ratio: float  # the usual log of a link's right length over its left one
    spread: float  # of that log, in a link of usual length
    usual: Array  # shape (side, WIDEST, 2): mean and spread of the log length of so many sentences
    last: Array  # shape (ENDINGS, ENDINGS): the term for how a link's two sides end
    inner: Array  # shape (side, ENDINGS): that for an ending within a link
    alone: Array  # shape (side, endings and classes of length): those for a sentence left out

    @staticmethod
    def start(sides: Sides, ratio: float) -> "Form":
        usual = np.empty((2, WIDEST, 2))
        for side, own in enumerate(sides):
            lengths = own.lengths[own.numbers > 0]
            lengths = np.resize(lengths, max(len(lengths), WIDEST)) + 1
            for size in range(1, WIDEST + 1):
                logs = np.log(np.convolve(lengths, np.ones(size), "valid"))
                squares = logs.var() * len(logs) + _PRIOR_LINKS * _OWN_VARIANCE / size
                usual[side, size - 1] = logs.mean(), np.sqrt(squares / (len(logs) + _PRIOR_LINKS))
        endings = np.zeros((ENDINGS, ENDINGS)), np.zeros((2, ENDINGS))
        alone = np.zeros((2, ENDINGS + _LENGTH_CLASSES))
        return Form(_SHAPES, ratio, _SPREAD, usual, *endings, alone)

    def scores(self, band: Band, sides: Sides) -> Array:
        """Shape (places, shapes), with NEVER for a link that is not `possible`."""
        each = tuple(
            (
                self._runs(at, own),
                self.alone[at][self._kinds(at, own)].sum(axis=0),
                own.endings,
                own.hashes,
            )
            for at, own in enumerate(sides)
        )
        is_possible, priors = possible(band, sides), np.log(self.shapes)
        return _scores(band.arrays, is_possible, each, priors, self.last, SHAPES)

    def learned(self, sides: Sides, links: Links) -> "Form":
        """From links with their probabilities."""
        counts = np.bincount(links.shapes, links.values, len(SHAPES)) + _PRIOR_LINKS * _SHAPES
        full = links.two_sided()
        inner, alone, final = [], [], []
        for side, own in enumerate(sides):
            shares = full.values.repeat(SHAPES[full.shapes, side])
            linked = np.bincount(full.members(side), shares, len(own))
            ending = np.bincount(full.span(side)[1] - 1, full.values, len(own))
            inner.append(_lifts(own.endings, (linked - ending).clip(0), linked, ENDINGS))
            final.append(_lifts(own.endings, ending, linked, ENDINGS))
            single, size = links.where(links.shapes == side), self.alone.shape[1]
            left_out = np.bincount(single.members(side), single.values, len(own))
            kinds = self._kinds(side, own)
            alone.append(sum(_lifts(one, left_out, own.numbers > 0, size) for one in kinds))
        cells = sides[0].endings[full.rows] * ENDINGS + sides[1].endings[full.columns]
        both = np.bincount(cells, full.values, ENDINGS**2).reshape(ENDINGS, ENDINGS)
        by_chance = np.outer(both.sum(axis=1), both.sum(axis=0)) / max(both.sum(), 1e-9)
        together = np.log((both + _PRIOR_SENTENCES) / (by_chance + _PRIOR_SENTENCES))
        return replace(
            self._with_lengths(sides, full.where(~full.are_copies(sides))),
            shapes=counts / counts.sum(),
            last=together + np.add.outer(*final),
            inner=np.stack(inner),
            alone=np.stack(alone),
        )

    def _with_lengths(self, sides: Sides, links: Links) -> "Form":
        left, right = (
            self._runs(side, own)[links.span(side)[1] - 1, SHAPES[links.shapes, side] - 1]
            for side, own in enumerate(sides)
        )
        gaps, variances = right[:, 0] - left[:, 0], left[:, 1] + right[:, 1]
        shift, scale = 0.0, 1.0
        for _ in range(5):  # expectation-maximisation for Student's t
            squares = (gaps - shift) ** 2 / variances
            weights = links.values * (_FREEDOM + 1) / (_FREEDOM + squares / scale)
            shift = (weights * gaps / variances).sum() / ((weights / variances).sum() + 1)
            prior = _PRIOR_LINKS * (_SPREAD / self.spread) ** 2
            scale = ((weights * squares).sum() + prior) / (links.values.sum() + _PRIOR_LINKS)
        return replace(self, ratio=self.ratio + shift, spread=self.spread * np.sqrt(scale))

    def _kinds(self, side: int, own: Sentences) -> Array:
        """Shape (2, sentences): places in `alone`."""
        octaves = (np.log(own.lengths + 1) - self.usual[side, 0, 0]) / np.log(2)
        classes = np.clip(octaves + _LENGTH_CLASSES - 2, 0, _LENGTH_CLASSES - 1).astype(np.int64)
        return np.stack([own.endings, ENDINGS + classes])

    def _runs(self, side: int, own: Sentences) -> Array:
        """Shape (sentences, WIDEST, 3), for the runs of sentences that end with each.

        They have a log length, their part of the variance, and the terms that need no other side.
        """
        runs = np.empty((len(own), WIDEST, 3))
        typical = np.exp(self.usual[side, 0, 0])
        # A few letters more or less mean little, so the shortest sentences are padded.
        lengths, inner = np.full(len(own), 1 + typical / 32), np.zeros(len(own))
        for back, (mean, spread) in enumerate(self.usual[side]):
            lengths += np.roll(own.lengths, back)
            inner += self.inner[side][np.roll(own.endings, back)] * (back > 0)
            logs, variances = np.log(lengths), self.spread**2 * (1 + typical / lengths) / 4
            tail = (_FREEDOM + 1) / 2 * np.log1p(((logs - mean) / spread) ** 2 / _FREEDOM)
            term = inner + (np.log(spread) + tail) / 2 - np.log(2 * variances) / 4
            runs[:, back] = np.stack([logs - side * self.ratio, variances, term], axis=1)
        return runs


def possible(band: Band, sides: Sides) -> Array:
    """Shape (places, shapes): whether the link that ends there lies in its pair and the band."""
    return _possible(band.arrays, sides[0].numbers, sides[1].numbers, SHAPES)


def _lifts(kinds: Array, chosen: Array, everyone: Array, size: int) -> Array:
    """For each kind, the log of its share among the chosen over its share among all."""
    expected = np.bincount(kinds, everyone, size) * chosen.sum() / max(everyone.sum(), 1e-9)
    found = np.bincount(kinds, chosen, size)
    return np.log((found + _PRIOR_SENTENCES) / (expected + _PRIOR_SENTENCES))


@compiled
def _possible(band: tuple[Array, Array, Array], left: Array, right: Array, shapes: Array) -> Array:
    lows, highs, bases = band
    is_possible = np.zeros((bases[-1] + highs[-1], len(shapes)), np.bool_)
    for i in range(len(lows)):
        for shape in range(len(shapes)):
            a, b = shapes[shape, 0], shapes[shape, 1]
            if a <= left[i]:
                first = max(lows[i - a] + b, lows[i] + max(b - 1, 0))
                for j in range(first, min(highs[i - a] + b, highs[min(i - a + 1, i)])):
                    is_possible[bases[i] + j, shape] = b <= right[j]
    return is_possible


@compiled
def _scores(
    band: tuple[Array, Array, Array],
    is_possible: Array,
    sides: tuple[tuple[Array, Array, Array, Array], ...],
    priors: Array,
    last: Array,
    shapes: Array,
) -> Array:
    (lows, highs, bases), scores = band, np.full(is_possible.shape, NEVER, np.float32)
    left, left_alone, left_endings, left_hashes = sides[0]
    right, right_alone, right_endings, right_hashes = sides[1]
    for i in range(len(lows)):
        for j in range(lows[i], highs[i]):
            place, ending = bases[i] + j, last[left_endings[i], right_endings[j]]
            for shape in range(len(shapes)):
                a, b = shapes[shape, 0] - 1, shapes[shape, 1] - 1
                if not is_possible[place, shape]:
                    continue
                if shape < ALONE:
                    term = right_alone[j] if shape else left_alone[i]
                else:
                    term = ending + left[i, a, 2] + right[j, b, 2]
                    if a or b or left_hashes[i] != right_hashes[j]:  # a copy has its own length
                        square = (right[j, b, 0] - left[i, a, 0]) ** 2
                        square /= _FREEDOM * (left[i, a, 1] + right[j, b, 1])
                        term -= (_FREEDOM + 1) / 2 * np.log(np.float32(1 + square))
                scores[place, shape] = priors[shape] + term
    return scores
