"""What links look like from outside: their shapes, their lengths, and how their sentences end.

Each term is the log of a ratio: how likely the sentences are as a link, over how likely they are
on their own. The lengths follow Gale and Church, "A Program for Aligning Sentences in Bilingual
Corpora", with the heavier tails of Student's t.
"""

from dataclasses import dataclass, replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.sentences.band import Band
from hetann_spark.core.sentences.links import ALONE, SHAPES, WIDEST, Links, run_sums
from hetann_spark.core.sentences.paths.lattice import Ways
from hetann_spark.core.sentences.paths.ways import FREEDOM, Runs, Terms, ways_of
from hetann_spark.core.sentences.pieces.ends import CHANCES, SURE_KINDS
from hetann_spark.core.sentences.pieces.texts import (
    ENDINGS,
    LIKELY_END,
    Pieces,
    Sides,
    Texts,
    exact,
)

# Where learning starts, and how many links that counts for.
_SHAPES = np.array([0.01, 0.01, 0.75, 0.08, 0.08, 0.02, 0.012, 0.012, 0.004, 0.004, 0.003, 0.003])
_SPREAD, _OWN_VARIANCE, _PRIOR_LINKS = 0.15, 0.5, 30
_PRIOR_SENTENCES = 5.0  # of each kind, before its rate differs from the others'
_JOINED = 0.1  # the share of the true ends that lie within a link
_LEAST_CHANCE = 0.01
# Where many sentences are left out, the text is retold, and a link's neighbour often shares words
# with it and no more. At this share of them, each further sentence of a link costs 1 in log weight.
_RETOLD, _MOST_DOUBT = 0.115, 1.75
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
    ends: Array  # shape (side, kinds of ends): the chance that one ends a sentence

    @staticmethod
    def start(sides: Sides, ratio: float) -> "Form":
        endings = np.zeros((ENDINGS, ENDINGS)), np.zeros((2, ENDINGS))
        alone, ends = np.zeros((2, ENDINGS + _LENGTH_CLASSES)), exact(np.stack([CHANCES] * 2))
        return Form(_SHAPES, ratio, _SPREAD, _usual(sides), *endings, alone, ends)

    def applied(self, texts: Texts) -> Texts:
        """With the learned chances of their ends."""
        each = zip(texts.sides, self.ends, texts.splits, strict=True)
        left, right = (replace(own, chances=known[split.ends]) for own, known, split in each)
        return replace(texts, sides=(left, right))

    def ways(self, band: Band, sides: Sides, credits: list[Array]) -> Ways:
        """`credits` are for each piece that is left out."""
        left, right = (self._terms(at, own, credits[at]) for at, own in enumerate(sides))
        doubt = min((self.shapes[:ALONE].sum() / _RETOLD) ** 2, _MOST_DOUBT)
        shapes = np.log(self.shapes) - doubt * np.maximum(SHAPES.sum(axis=1) - 2, 0)
        return ways_of(band, left, right, shapes, self.last)

    def learned(self, texts: Texts, links: Links) -> "Form":
        """From links with their probabilities."""
        counts = np.bincount(links.shapes, links.values, len(SHAPES)) + _PRIOR_LINKS * _SHAPES
        full, sides = links.two_sided(), self.applied(texts).sides
        inner, alone, final, ends = [], [], [], []
        for side, own in enumerate(sides):
            linked = full.spread(side, full.values, len(own))
            ending = np.bincount(full.span(side)[1] - 1, full.values, len(own))
            ends.append(_chances(texts.splits[side].ends, ending, linked))
            is_end = own.chances >= LIKELY_END
            linked, ending = linked * is_end, ending * is_end
            inner.append(_lifts(own.endings, (linked - ending).clip(0), linked, ENDINGS))
            final.append(_lifts(own.endings, ending, linked, ENDINGS))
            single, size = links.where(links.shapes == side), self.alone.shape[1]
            left_out = np.bincount(single.span(side)[1] - 1, single.values, len(own)) * is_end
            kinds, everyone = self._kinds(side, own), is_end & (own.numbers > 0)
            alone.append(sum(_lifts(one, left_out, everyone, size) for one in kinds))
        cells = sides[0].endings[full.rows] * ENDINGS + sides[1].endings[full.columns]
        both = np.bincount(cells, full.values, ENDINGS**2).reshape(ENDINGS, ENDINGS)
        by_chance = np.outer(both.sum(axis=1), both.sum(axis=0)) / max(both.sum(), 1e-9)
        together = np.log((both + _PRIOR_SENTENCES) / (by_chance + _PRIOR_SENTENCES))
        form = replace(
            self._with_lengths(sides, full.where(~full.are_copies(sides))),
            shapes=counts / counts.sum(),
            last=together + np.add.outer(*final),
            inner=np.stack(inner),
            alone=np.stack(alone),
            ends=np.stack(ends),
        )
        return replace(form, usual=_usual(form.applied(texts).sides))

    def _with_lengths(self, sides: Sides, links: Links) -> "Form":
        left, right = (
            self._lengths(side, links.sums(side, own.lengths)) for side, own in enumerate(sides)
        )
        gaps, variances = right[0] - self.ratio - left[0], left[1] + right[1]
        shift, scale = 0.0, 1.0
        for _ in range(5):  # expectation-maximisation for Student's t
            squares = (gaps - shift) ** 2 / variances
            weights = links.values * (FREEDOM + 1) / (FREEDOM + squares / scale)
            shift = (weights * gaps / variances).sum() / ((weights / variances).sum() + 1)
            prior = _PRIOR_LINKS * (_SPREAD / self.spread) ** 2
            scale = ((weights * squares).sum() + prior) / (links.values.sum() + _PRIOR_LINKS)
        return replace(self, ratio=self.ratio + shift, spread=self.spread * np.sqrt(scale))

    def _kinds(self, side: int, own: Pieces) -> Array:
        """Shape (2, pieces): places in `alone`."""
        octaves = (np.log(own.lengths + 1) - self.usual[side, 0, 0]) / np.log(2)
        classes = np.clip(octaves + _LENGTH_CLASSES - 2, 0, _LENGTH_CLASSES - 1).astype(np.int64)
        return np.stack([own.endings, ENDINGS + classes])

    def _lengths(self, side: int, characters: Array) -> tuple[Array, Array]:
        """As logs, and their parts of the variance of a link's two."""
        typical = np.exp(self.usual[side, 0, 0])
        # A few letters more or less mean little, so the shortest sentences are padded.
        lengths = characters + 1 + typical / 32
        return np.log(lengths), self.spread**2 * (1 + typical / lengths) / 4

    def _terms(self, side: int, own: Pieces, credits: Array) -> Terms:
        runs, chances = Runs.of(own), own.chances
        logs, variances = self._lengths(side, runs.sums(own.lengths))
        mean, spread = self.usual[side, runs.sentences - 1].T
        tail = (FREEDOM + 1) / 2 * np.log1p(((logs - mean) / spread) ** 2 / FREEDOM)
        # An end within a link is none, or one of two joined sentences. The shape has paid for the
        # likely ones as if they were sure.
        inner = np.log(1 - chances + chances * _JOINED)
        inner += (chances >= LIKELY_END) * (self.inner[side][own.endings] - np.log(_JOINED))
        ends = run_sums(inner, runs.starts, runs.stops - 1) + np.log(chances)[runs.stops - 1]
        linked = ends + (np.log(spread) + tail) / 2 - np.log(2 * variances) / 4
        alone = self.alone[side][self._kinds(side, own)].sum(axis=0)[runs.stops - 1]
        each = logs - side * self.ratio, variances, linked, ends + alone + runs.sums(credits)
        return Terms(
            *each, runs.sums(own.hashes), runs.offsets, runs.sentences, own.endings, chances
        )


def _usual(sides: Sides) -> Array:
    usual = np.empty((2, WIDEST, 2))
    for side, own in enumerate(sides):
        firsts = own.sentences[:-1]
        lengths = np.add.reduceat(own.lengths, firsts)[own.numbers[firsts] > 0]
        lengths = np.resize(lengths, max(len(lengths), WIDEST)) + 1
        for size in range(1, WIDEST + 1):
            logs = np.log(np.convolve(lengths, np.ones(size), "valid"))
            squares = logs.var() * len(logs) + _PRIOR_LINKS * _OWN_VARIANCE / size
            usual[side, size - 1] = logs.mean(), np.sqrt(squares / (len(logs) + _PRIOR_LINKS))
    return usual


def _chances(kinds: Array, ending: Array, linked: Array) -> Array:
    """For each kind of end, from how often it ends a link."""
    found, seen = (
        np.bincount(kinds, one, len(CHANCES)) for one in (ending / (1 - _JOINED), linked)
    )
    chances = (found + _PRIOR_SENTENCES * CHANCES) / (seen + _PRIOR_SENTENCES)
    chances[:SURE_KINDS] = 1
    return exact(chances.clip(_LEAST_CHANCE, 1))


def _lifts(kinds: Array, chosen: Array, everyone: Array, size: int) -> Array:
    """For each kind, the log of its share among the chosen over its share among all."""
    expected = np.bincount(kinds, everyone, size) * chosen.sum() / max(everyone.sum(), 1e-9)
    found = np.bincount(kinds, chosen, size)
    return np.log((found + _PRIOR_SENTENCES) / (expected + _PRIOR_SENTENCES))
