"""A side's sentences as the alignment has settled them, and their numbers."""

from typing import NamedTuple

import numpy as np

from hetann_spark.core.arrays.ragged import Array, offsets_of, spans
from hetann_spark.core.sentences.links import Links
from hetann_spark.core.sentences.pieces.texts import LIKELY_END, Pieces

WEAK = 0.25  # the probability of a link that settles no end, and leaves its sentences to mining
_CLEAR_END = 0.9  # within a link, a less likely end is more often none than one of two sentences


class Settled(NamedTuple):
    bounds: Array  # offsets that make a row of each sentence's pieces
    numbers: Array  # in its document, from 1. Each document opens with an empty one
    is_linked: Array

    @staticmethod
    def of(own: Pieces, links: Links, side: int) -> "Settled":
        (starts, stops), is_end = links.span(side), own.chances >= LIKELY_END
        is_linked = links.spread(side, links.values, len(own)) >= WEAK
        is_end[is_linked] &= own.chances[is_linked] > _CLEAR_END
        is_end[starts - 1] = is_end[stops - 1] = True
        bounds = np.append(0, np.flatnonzero(is_end) + 1)
        sizes = np.diff(np.searchsorted(bounds, own.bounds))
        return Settled(bounds, spans(0 * sizes, sizes), is_linked[bounds[:-1]])

    def within(self, starts: Array, stops: Array) -> tuple[Array, Array]:
        """The numbers of the sentences in these runs of pieces, as offsets and values."""
        firsts, lasts = np.searchsorted(self.bounds, [starts, stops])
        return offsets_of(lasts - firsts), self.numbers[spans(firsts, lasts - firsts)]
