"""Which links a band allows, each with what its form says of it."""

from typing import NamedTuple

import numpy as np

from hetann_spark.core.arrays.ragged import Array, offsets_of, spans
from hetann_spark.core.sentences.band import Band
from hetann_spark.core.sentences.links import SHAPES, WIDEST, run_sums
from hetann_spark.core.sentences.paths.lattice import NEVER, Ways
from hetann_spark.core.sentences.pieces.texts import LIKELY_END, Pieces
from hetann_spark.machine.jit import compiled

FREEDOM = 4.0  # of Student's t, which the lengths follow
_MOST_PIECES = 24  # of a link's side. A long Thai sentence has so many blanks
_WAYS_A_PLACE, _MOST_WAYS = 8, 2 * (WIDEST + 1) * (_MOST_PIECES + 1)  # usually, and at most
_BORNE_OUT = 0.75  # the chances of the two ends at a link's border add up to this at least
# How unlikely a link's lengths may be, as a log. Of many pieces, some other run fits better.
_LIMITS = np.expm1(np.array([9.0, 4.0]) * 2 / (FREEDOM + 1))


class Runs(NamedTuple):
    """The runs of pieces that may be a link's side: by their last piece, the narrowest first."""

    offsets: Array
    starts: Array
    stops: Array
    sentences: Array  # as the likely ends count them

    @staticmethod
    def of(own: Pieces) -> "Runs":
        ends, at = offsets_of(own.chances >= LIKELY_END), np.arange(len(own))
        fewer = at + 1 - np.searchsorted(ends, ends[:-1] - (WIDEST - 2))  # pieces of 3 sentences
        reach = np.minimum(np.clip(fewer, WIDEST, _MOST_PIECES), own.numbers)
        stops = (at + 1).repeat(reach)
        starts = stops - spans(0 * reach + 1, reach)
        return Runs(offsets_of(reach), starts, stops, 1 + ends[stops - 1] - ends[starts])

    def sums(self, values: Array) -> Array:
        return run_sums(values, self.starts, self.stops)


class Terms(NamedTuple):
    """Of one side. The first five are for each of its runs."""

    length: Array  # as a log, less the usual difference of the sides
    variance: Array  # its part of that of a link's two lengths
    linked: Array  # the log weights that need no other side
    alone: Array
    hashes: Array
    offsets: Array
    sentences: Array
    endings: Array
    chances: Array


def ways_of(band: Band, left: Terms, right: Terms, shapes: Array, last: Array) -> Ways:
    """`shapes` has the log weight of each, and `last` that of each two endings."""
    table = np.full((WIDEST + 1, WIDEST + 1), -1)
    table[*SHAPES.T] = np.where(shapes > NEVER, np.arange(len(SHAPES)), -1)
    offsets, row = np.zeros(band.bases[-1] + band.highs[-1] + 1, np.int64), 0
    forms, scores = np.empty((0, 3), np.uint8), np.empty(0, np.float32)
    while row < len(band.lows):
        room = 2 * len(scores) + _WAYS_A_PLACE * len(offsets) + _MOST_WAYS
        forms.resize((room, 3), refcheck=False)
        scores.resize(room, refcheck=False)
        row = _fill(
            band.arrays, (*left,), (*right,), table, shapes, last, (offsets, forms, scores), row
        )
    return Ways(offsets, forms[: offsets[-1]], scores[: offsets[-1]])


@compiled
def _fill(
    band: tuple[Array, Array, Array],
    left: tuple[Array, ...],
    right: tuple[Array, ...],
    table: Array,
    priors: Array,
    last: Array,
    ways: tuple[Array, Array, Array],
    first: int,
) -> int:
    """From the row `first` on. Returns the row at which the room ran out."""
    lows, highs, bases = band
    length, variance, linked, alone, hashes, runs, sentences, endings, chances = left
    other_length, other_variance, other_linked, other_alone, other_hashes = right[:5]
    other_runs, other_sentences, other_endings, other_chances = right[5:]
    offsets, forms, scores = ways
    size = np.uint64(offsets[bases[first] + lows[first]])
    for i in range(first, len(lows)):
        for j in range(lows[i], highs[i]):
            if size + _MOST_WAYS > len(scores):
                return i
            ending, reach = last[endings[i], other_endings[j]], other_runs[j + 1] - other_runs[j]
            is_border = chances[i] + other_chances[j] >= _BORNE_OUT
            for a in range((runs[i + 1] - runs[i] + 1) * is_border):
                if a and j >= highs[i - a + 1]:
                    break
                # Both ends must lie in the band, and so must each piece beside the other's last.
                most = min(
                    reach, j - lows[i - a], j - lows[i] + 1, reach if a <= WIDEST else WIDEST
                )
                own = np.uint64(max(runs[i] + a - 1, 0))
                count = sentences[own] if a else 0
                for b in range(max(j - highs[i - a] + 1, int(a == 0)), most + 1):
                    other = np.uint64(max(other_runs[j] + b - 1, 0))
                    shape = table[count, other_sentences[other] if b else 0]
                    if shape < 0 or chances[i - a] + other_chances[j - b] < _BORNE_OUT:
                        continue
                    if not (a and b):
                        if a + b > WIDEST:
                            continue
                        term = alone[own] if a else other_alone[other]
                    else:
                        term = ending + linked[own] + other_linked[other]
                        if shape > 2 or hashes[own] != other_hashes[other]:  # a copy fits
                            square = (other_length[other] - length[own]) ** 2
                            square /= FREEDOM * (variance[own] + other_variance[other])
                            if square > _LIMITS[int(max(a, b) > WIDEST)]:
                                continue
                            term -= (FREEDOM + 1) / 2 * np.log(np.float32(1 + square))
                    forms[size, 0], forms[size, 1], forms[size, 2] = a, b, shape
                    scores[size] = priors[shape] + term
                    size += np.uint64(1)
            offsets[bases[i] + j + 1] = size
    return len(lows)
