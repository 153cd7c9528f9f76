"""The chances that a stem has another as its counterpart in a true link.

A link that taught the table would confirm itself. So the sentences fall into folds, and each fold
has chances of its own, which were learned from the others.
"""

from dataclasses import dataclass, replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array, find, offsets_of
from hetann_spark.core.sentences.band import Band
from hetann_spark.core.sentences.pieces.texts import Pieces, Sides, Texts
from hetann_spark.machine.jit import compiled

FOLDS = 6
_RUN = 25  # sentences that share a fold, so that rival links are read with one table
_UNKNOWN = 0.1  # the chance that a stem which the table lacks is on the other side as it stands
_LEAST_REST = 0.1  # even a number is sometimes left out
_NEARBY = 1000  # stems of a document that tell what is common there, and the table counts as much


def _order(positions: int = 32, anywhere: float = 0.4, pull: float = 6.0) -> Array:
    """The density of the positions of two counterparts. Half or twice the values did as well."""
    gaps = np.abs(np.subtract.outer(np.arange(positions), np.arange(positions))) / positions
    near = np.exp(-pull * gaps)
    density = anywhere + (1 - anywhere) * near / near.mean()
    for _ in range(10):  # until each row and each column has the mean 1
        density /= np.sqrt(np.outer(density.mean(axis=1), density.mean(axis=0)))
    return density


ORDER = _order()


@dataclass(frozen=True)
class Layout:
    """A table for the stems of some texts."""

    # Of each side: offsets by stem, the other side's stems, and their chances. Those have the
    # shape (folds, entries, 2): of the other stem given this one, and the reverse.
    from_side: tuple[tuple[Array, Array, Array], ...]
    rest: Array  # shape (side, folds, stems): the chance to have no counterpart

    def thinned(self, share: float) -> "Layout":
        """For texts that hold only this share of the counterparts."""
        own = tuple((*one[:2], one[2] * np.float32(share)) for one in self.from_side)
        return Layout(own, 1 - (1 - self.rest) * np.float32(share))

    def expected(self, sides: Sides, folds: Array, band: Band) -> list[Array]:
        """For each sentence of each side, how many of its stems a true link would explain."""
        each = zip(sides, self.rest, (folds, folds[band.turned().middles]), strict=True)
        return [_expected(own.offsets, own.stems, rest, fold) for own, rest, fold in each]


@dataclass(frozen=True)
class Table:
    hashes: Array  # of the stems, ascending
    rates: Array  # shape (side, stems): their shares of the text
    ends: Array  # shape (2, entries): a left and a right stem
    chances: Array  # float32, shape (folds, entries, 2): given the left stem, and the right one

    def laid_out(self, texts: Texts) -> tuple[Sides, Layout]:
        """Also the texts' sides, with the rarity of their stems."""
        size, known = len(texts.hashes), find(self.hashes, texts.hashes)
        rest = np.ones((2, FOLDS, len(self.hashes) + 1), np.float32)
        rest[:, :, -1] -= _UNKNOWN
        for side, fold in np.ndindex(2, FOLDS):
            chances = self.chances[fold, :, side]
            rest[side, fold, :-1] -= np.bincount(self.ends[side], chances, len(self.hashes))
        ends, new = find(texts.hashes, self.hashes)[self.ends], np.flatnonzero(known < 0)
        is_used = (ends >= 0).all(axis=0)
        ends = np.concatenate([ends[:, is_used], np.stack([new, new])], axis=1)
        same = np.full((FOLDS, len(new), 2), _UNKNOWN, np.float32)
        chances = np.concatenate([self.chances[:, is_used], same], axis=1)
        rates = np.column_stack([self.rates, self.rates.min(axis=1, initial=1 / _NEARBY)])
        from_side, sides = [], []
        for side, own in enumerate(texts.sides):
            order = np.argsort(ends[side] * size + ends[1 - side])
            offsets = offsets_of(np.bincount(ends[side], minlength=size))
            turned = np.ascontiguousarray(chances[:, order, :: 1 - 2 * side])
            from_side.append((offsets, ends[1 - side, order].astype(np.int32), turned))
            rarity = _rarity(own.offsets[own.bounds], own.stems, rates[side][known])
            sides.append(replace(own, rarity=rarity))
        rest = np.ascontiguousarray(np.maximum(rest[:, :, known], np.float32(_LEAST_REST)))
        return (sides[0], sides[1]), Layout(tuple(from_side), rest)


def folds_of(left: Pieces) -> Array:
    """Of each sentence. They depend on its document alone."""
    runs = np.maximum((np.diff(left.bounds) - 1) // _RUN, 1)[left.owners]
    # Only the opening counts, which a long document has in common with its part in the sample.
    lengths = np.add.reduceat(left.lengths * (left.numbers < 4 * _RUN), left.bounds[:-1])[
        left.owners
    ]
    return (lengths + np.minimum(left.numbers // _RUN, runs - 1)) % FOLDS


@compiled
def _rarity(offsets: Array, stems: Array, rates: Array) -> Array:
    """A stem that its document repeats is likelier to stand anywhere near by accident."""
    rarity, counts = np.empty(len(stems), np.float32), np.zeros(len(rates), np.int64)
    for row in range(len(offsets) - 1):
        low = high = offsets[row]
        for at in range(offsets[row], offsets[row + 1]):
            while high < min(at + _NEARBY // 2, offsets[row + 1]):
                counts[stems[high]] += 1
                high += 1
            while low < at - _NEARBY // 2:
                counts[stems[low]] -= 1
                low += 1
            others = counts[stems[at]] - 1 + _NEARBY * rates[stems[at]]
            rarity[at] = (high - low + _NEARBY) / others
        counts[stems[low:high]] = 0
    return rarity


@compiled
def _expected(offsets: Array, stems: Array, rest: Array, folds: Array) -> Array:
    expected = np.zeros(len(folds))
    for row in range(len(folds)):
        for stem in stems[offsets[row] : offsets[row + 1]]:
            expected[row] += 1 - rest[folds[row], stem]
    return expected
