"""What an encoder says of a link: the cosine of its two sides, beside that of the run's sure links.

A side of several sentences is encoded as one text, as in Liu and Zhu's "Bertalign". That is
affordable since only the links that the words leave possible are asked about.
"""

from dataclasses import dataclass

import numpy as np

from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.evidence.embeddings import KnownVectors, centre_of, keys_of, normalised
from hetann_spark.core.sentences.links import ALONE, SHAPES, Links, sides_of
from hetann_spark.core.sentences.pieces.texts import Texts

_WEIGHT = 0.25  # the words have said much of it already
_LEFT_OUT = 0.3  # of the way from a true link to a near miss, for each sentence that is left out
_LEAST_DOUBT = 0.001
_SAMPLE_SHARE, _SAMPLE_LINKS = 0.25, 500  # of the budget at most, and in all
_PRIOR_LINKS = 10
_LEAST_CONTRAST = 1.0  # spreads between true links and near misses
_LINKS_AT_ONCE = 5_000


@dataclass(frozen=True)
class LinkEncoder:
    """A link with a side that is not encoded gets 0, as does a usual true link."""

    known: KnownVectors
    centres: Array  # of each side's vectors
    usual: Array  # for each shape, a true link's cosine
    gap: float  # from that down to the cosine of a near miss
    spread: float

    @staticmethod
    def of(known: KnownVectors, texts: Texts, links: Links) -> "LinkEncoder | None":
        """From the chosen links. None if the encoder counts for nothing."""
        links = links.where(~links.are_copies(texts.sides))
        rows = _rows(known, texts, links)
        at = np.flatnonzero(rows.min(axis=0) >= 0)
        links, rows = links.where(at), rows[:, at]
        if links.values.sum() < _PRIOR_LINKS:
            return None
        centres = np.stack([centre_of(known.vectors[own]) for own in rows])
        true = _cosines(known, centres, rows)
        # A near miss has the left side of a link, and the right side of the one before.
        near = _cosines(known, centres, np.stack([rows[0], np.roll(rows[1], 1)]))
        high, size = np.average(true, weights=links.values), len(SHAPES)
        sums, counts = (np.bincount(links.shapes, links.values * one, size) for one in (true, 1))
        usual = (sums + _PRIOR_LINKS * high) / (counts + _PRIOR_LINKS)
        variance = np.average((true - usual[links.shapes]) ** 2, weights=links.values) + near.var()
        spread = float(np.sqrt(variance / 2)) + 1e-3
        found = LinkEncoder(known, centres, usual, float(high - near.mean()), spread)
        return found if found.contrast >= _LEAST_CONTRAST else None

    @property
    def contrast(self) -> float:
        return self.gap / self.spread

    def evidence(self, texts: Texts, links: Links) -> tuple[Array, list[Array]]:
        """The log weight of each link, and for each side that of leaving a piece out."""
        factor, at = _WEIGHT * self.contrast / self.spread, np.flatnonzero(links.shapes >= ALONE)
        rows = _rows(self.known, texts, links.where(at))
        at, rows = at[is_known := (rows >= 0).all(axis=0)], rows[:, is_known]
        terms, judged, left_out = np.zeros(len(links)), links.where(at), []
        terms[at] = factor * (_cosines(self.known, self.centres, rows) - self.usual[judged.shapes])
        for side, own in enumerate(texts.sides):
            left_out.append(np.zeros(len(own)))
            left_out[side][judged.members(side)] = -_LEFT_OUT * factor * self.gap
            left_out[side] *= own.chances
        return terms, left_out


def sample_of(texts: Texts, links: Links, room: int) -> list[str]:
    """The sides of the first chosen links, to tell the encoder's weight by."""
    at = np.flatnonzero(~links.are_copies(texts.sides))
    first = links.where(at[: min(int(_SAMPLE_SHARE * room / 2), _SAMPLE_LINKS)])
    return [one for own in sides_of(texts, first) for one in own.to_pylist()]


def doubts(texts: Texts, links: Links) -> tuple[Links, Array]:
    """Of links with their probabilities those that are in doubt, and how much.

    Rivals share sentences, so they get about the same doubt, and are encoded together.
    """
    full = links.two_sided()
    found = np.zeros(len(full))
    for side, own in enumerate(texts.sides):
        best, linked = np.zeros(len(own)), np.zeros(len(own))
        members, values = links.members(side), links.values.repeat(links.widths[:, side])
        np.maximum.at(best, members, values)
        np.add.at(linked, members, values)
        unsure = 1 - np.maximum(best, 1 - linked)  # the rest is in a skipped passage
        owners = np.arange(len(full)).repeat(full.widths[:, side])
        np.maximum.at(found, owners, unsure[full.members(side)])
    is_open = (found > _LEAST_DOUBT) & ~full.are_copies(texts.sides)
    return full.where(is_open), found[is_open]


def _rows(known: KnownVectors, texts: Texts, links: Links) -> Array:
    """Shape (2, links): where their vectors are, or -1."""
    return np.stack([find(known.keys, keys_of(one.to_pylist())) for one in sides_of(texts, links)])


def _cosines(known: KnownVectors, centres: Array, rows: Array) -> Array:
    cosines = np.empty(rows.shape[1])
    for start in range(0, len(cosines), _LINKS_AT_ONCE):
        at = slice(start, start + _LINKS_AT_ONCE)
        left, right = (normalised(known.vectors[rows[side, at]] - centres[side]) for side in (0, 1))
        cosines[at] = (left * right).sum(axis=1)
    return cosines
