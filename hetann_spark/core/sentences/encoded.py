"""What an encoder says of a link: the cosine of its two sides, beside that of the run's sure links.

Only single sentences are encoded. A side of several is the sum of their vectors.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array, find, offsets_of
from hetann_spark.core.evidence.encoder import KnownVectors, centre_of, keys_of, normalised
from hetann_spark.core.sentences.lattice import ALONE, SHAPES, Links
from hetann_spark.core.sentences.texts import Texts

_WEIGHT = 0.5  # the words have said much of it already
_LEFT_OUT = 0.25  # of the way from a true link to a near miss, for each sentence that is left out
_LENGTH_POWER, _SIZE_POWER = 0.5, 0.5
_PRIOR_LINKS = 10
_SAMPLE_SHARE = 0.15
_LEAST_CONTRAST = 1.0  # spreads between true links and near misses
_LINKS_AT_ONCE = 5_000


@dataclass(frozen=True)
class LinkEncoder:
    """A link with a sentence that is not encoded gets 0, as does a usual true link."""

    known: KnownVectors
    centres: Array  # of each side's vectors
    usual: Array = field(default_factory=lambda: np.zeros(len(SHAPES)))  # a true link's cosine
    gap: float = 0.0  # from that down to the cosine of a near miss
    spread: float = 1.0

    @staticmethod
    def of(known: KnownVectors, texts: Texts, links: Links) -> "LinkEncoder | None":
        """From links with their probabilities. None if the encoder counts for nothing."""
        rows = _rows(known, texts)
        start = LinkEncoder(known, np.stack([centre_of(known.vectors[at[at >= 0]]) for at in rows]))
        links = links.two_sided()
        links = links.where(~links.are_copies(texts.sides))
        # A near miss has the left side of a link, and the right side of the link before.
        likely = links.where(links.values > 0.5)
        is_miss = (likely.shapes == np.roll(likely.shapes, 1)) & (len(likely) > 1)
        misses = replace(likely, columns=np.roll(likely.columns, 1)).where(is_miss)
        true, near = (start._cosines(rows, texts, one) for one in (links, misses))
        weights = links.values * ~np.isnan(true), misses.values * ~np.isnan(near)
        if min(one.sum() for one in weights) < _PRIOR_LINKS:
            return None
        true, near = np.nan_to_num(true), np.nan_to_num(near)
        high, low = np.average(true, weights=weights[0]), np.average(near, weights=weights[1])
        sums, counts = (
            np.bincount(links.shapes, weights[0] * one, len(SHAPES)) for one in (true, 1)
        )
        usual = (sums + _PRIOR_LINKS * high) / (counts + _PRIOR_LINKS)
        squares = (true - usual[links.shapes]) ** 2, (near - low) ** 2
        spread = (
            np.sqrt(np.average(np.concatenate(squares), weights=np.concatenate(weights))) + 1e-3
        )
        found = replace(start, usual=usual, gap=float(high - low), spread=float(spread))
        return found if found.contrast >= _LEAST_CONTRAST else None

    @property
    def contrast(self) -> float:
        return self.gap / self.spread

    def evidence(self, texts: Texts, links: Links) -> tuple[Array, list[Array]]:
        """The log weight of each link, and for each side that of leaving a sentence out."""
        rows, factor = _rows(self.known, texts), _WEIGHT * self.contrast / self.spread
        left_out = [-_LEFT_OUT * factor * self.gap * (one >= 0) for one in rows]
        terms, at = np.zeros(len(links)), np.flatnonzero(links.shapes >= ALONE)
        full = links.where(at)
        sizes = (SHAPES[full.shapes].sum(axis=1) / 2) ** _SIZE_POWER
        terms[at] = factor * sizes * (self._cosines(rows, texts, full) - self.usual[full.shapes])
        for side, ends in enumerate((links.rows, links.columns)):
            terms += left_out[side][ends] * (links.shapes == side)
        return np.nan_to_num(terms), left_out

    def _cosines(self, rows: list[Array], texts: Texts, links: Links) -> Array:
        """Of two-sided links. NaN where a sentence is not encoded."""
        cosines = np.full(len(links), np.nan)
        whole = np.flatnonzero(sum(links.sums(side, 1 * (rows[side] < 0)) for side in (0, 1)) == 0)
        for start in range(0, len(whole), _LINKS_AT_ONCE):
            own, sums = links.where(at := whole[start : start + _LINKS_AT_ONCE]), []
            for side, sentences in enumerate(texts.sides):
                members, places = np.unique(own.members(side), return_inverse=True)
                vectors = self.known.vectors[rows[side][members]] - self.centres[side]
                vectors *= sentences.lengths[members, None] ** np.float32(_LENGTH_POWER)
                firsts = offsets_of(SHAPES[own.shapes, side])[:-1]
                sums.append(normalised(np.add.reduceat(vectors[places], firsts)))
            cosines[at] = (sums[0] * sums[1]).sum(axis=1)
        return cosines


def doubts(texts: Texts, links: Links) -> list[Array]:
    """For each sentence of each side, how unsure its link is, or a neighbour's. From 0 to 1.

    `links` have their probabilities, those that leave a sentence out too.
    """
    found = []
    for side, own in enumerate(texts.sides):
        best, linked = np.zeros(len(own)), np.zeros(len(own))
        members, values = links.members(side), links.values.repeat(SHAPES[links.shapes, side])
        np.maximum.at(best, members, values)
        np.add.at(linked, members, values)
        unsure = (1 - np.maximum(best, 1 - linked)).clip(0)  # the rest is in a skipped passage
        nearby = np.maximum(np.r_[0, unsure[:-1]], np.r_[unsure[1:], 0])
        found.append(np.maximum(unsure, nearby * 0.9) * (own.numbers > 0))
    return found


def linked_sentences(texts: Texts, links: Links, room: int) -> list[str]:
    """Those of the first links, to tell the encoder's weight by. They take a part of the room."""
    first = links.where(np.cumsum(SHAPES[links.shapes].sum(axis=1)) <= _SAMPLE_SHARE * room)
    each = (own.take(first.members(side)) for side, own in enumerate(texts.sentences))
    return [one for own in each for one in own.to_pylist()]


def _rows(known: KnownVectors, texts: Texts) -> list[Array]:
    return [find(known.keys, keys_of(one.to_pylist())) for one in texts.sentences]
