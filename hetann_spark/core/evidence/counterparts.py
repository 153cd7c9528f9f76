"""What a true partner would have explained, and this one does not: words, and numbers apart.

Each stem has a rate ρ, at which the sure pairs explain it. A gap costs -ln(1 - ρ), so a name or a
number without a counterpart counts far against a pair, and a particle hardly at all. The evidence
is how far the cost of a pair's gaps lies above that of a true pair, in standard deviations.
"""

from dataclasses import dataclass, field

import numpy as np

from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.evidence.reading import Reading
from hetann_spark.core.evidence.translation import LIFT, PRIOR_COUNT, Table
from hetann_spark.core.features.stems import Features
from hetann_spark.machine.jit import compiled

FOLDS = 4  # a document is read with the rates from the other folds, so that no pair excuses itself
# Each pair of values is for the left and the right side.
TALLY = np.dtype([("hash", "u8"), ("fold", "u4"), ("read", "f4", 2), ("explained", "f4", 2)])

# A stem's rate starts from that of its class: stems that the table knows about as well.
_LEVELS, _SIGHTINGS = 8, np.array([1.5, 4, 13])
_NUMBERS = 2 * _LEVELS * (len(_SIGHTINGS) + 1)  # the last class
_STEM_PRIOR, _CLASS_PRIOR = 4, 20  # in readings
_NUMBER_RATE, _UNLINKED_RATE = 0.9, 0.02  # before any pair is known
_RATES = np.linspace(0.02, 0.985, 256)  # a byte stands for one
_LOOSENESS = np.array([0, 0.01, 0.02, 0.04, 0.06, 0.09, 0.13, 0.2, 0.3])
_FEWEST_PAIRS = 20  # to tell the looseness from


@dataclass(frozen=True)
class Stems:
    """What the rates of the stems of a `Table` start from."""

    hashes: Array
    classes: Array  # shape (side, stems)
    guesses: Array  # the same; from the table alone

    @staticmethod
    def of(table: Table, features: Features) -> "Stems":
        size, has_stem = table.figures.shape[1], table.stems[:, 0] >= 0
        stems, hashes = table.stems[has_stem, 0], np.zeros(size, np.uint64)
        hashes[stems] = features.vocabulary.hashes[features.stems[has_stem, 0]]
        seen = (np.bincount(stems, one[has_stem], size) for one in features.tokens.counts.T)
        is_shared = np.minimum(*seen) > 0
        is_linked = np.stack([np.diff(table.offsets), np.bincount(table.targets, None, size)]) > 0
        guesses = np.where(is_linked, table.figures[:, :, 2], _UNLINKED_RATE)
        levels = np.minimum((guesses * _LEVELS).astype(np.int32), _LEVELS - 1)
        sightings = np.digitize(table.figures[:, :, 1] - PRIOR_COUNT, _SIGHTINGS)
        classes = 2 * (_LEVELS * sightings + levels) + is_shared
        classes[:, table.is_number], guesses[:, table.is_number] = _NUMBERS, _NUMBER_RATE
        return Stems(hashes, classes, guesses)

    @property
    def is_number(self) -> Array:
        return self.classes[0] == _NUMBERS


@dataclass(frozen=True)
class Explained:
    """How often the sure pairs explained each stem, and each class of stems."""

    stems: Array = field(default_factory=lambda: np.empty(0, TALLY))
    # Shape (read or explained, side, class).
    classes: Array = field(default_factory=lambda: np.zeros((2, 2, _NUMBERS + 1)))

    @staticmethod
    def of(
        stems: Stems, readings: tuple[Reading, Reading], folds: tuple[Array, Array], weights: Array
    ) -> "Explained":
        size = len(stems.hashes)
        sums, classes = np.zeros((2, size * FOLDS, 2)), np.zeros((2, 2, _NUMBERS + 1))
        for side, reading in enumerate(readings):
            pairs, is_number = reading.pairs, stems.is_number[reading.stems]
            # The same notice with other numbers passes for a pair at first. So a number is only
            # counted where another one agrees.
            agreeing = np.bincount(pairs, reading.explained * is_number, len(weights))[pairs]
            read = weights[pairs] * (~is_number | (agreeing - reading.explained > 0.5))
            cells = reading.stems.astype(np.int64) * FOLDS + folds[side][pairs]
            for at, values in enumerate((read, read * reading.explained)):
                sums[at, :, side] = np.bincount(cells, values, size * FOLDS)
                own = sums[at, :, side].reshape(size, FOLDS).sum(axis=1)
                classes[at, side] = np.bincount(stems.classes[side], own, _NUMBERS + 1)
        cells = np.flatnonzero(sums[0, :, 0] + sums[0, :, 1])
        tallies = np.zeros(len(cells), TALLY)
        tallies["hash"], tallies["fold"] = stems.hashes[cells // FOLDS], cells % FOLDS
        tallies["read"], tallies["explained"] = sums[:, cells]
        return Explained(tallies, classes.round(2))

    def rates(self, stems: Stems) -> Array:
        """Shape (side, fold, stems), as places in `_RATES`."""
        order, sides = np.argsort(stems.hashes), np.arange(2)[:, None]
        at = find(stems.hashes[order], self.stems["hash"].copy())
        tallies, at = self.stems[at >= 0], order[at[at >= 0]]
        read, explained = self.classes[:, sides, stems.classes]
        prior = (explained + _CLASS_PRIOR * stems.guesses) / (read + _CLASS_PRIOR)
        rates = np.empty((2, FOLDS, len(order)), np.uint8)
        for side, fold in np.ndindex(2, FOLDS):
            read, explained = (
                np.bincount(at, tallies[name][:, side] * (tallies["fold"] != fold), len(order))
                for name in ("read", "explained")
            )
            own = (explained + _STEM_PRIOR * prior[side]) / (read + _STEM_PRIOR)
            rates[side, fold] = np.rint(np.interp(own, _RATES[[0, -1]], [0, 255]))
        return rates


def rates_of(reading: Reading, rates: Array, folds: Array) -> Array:
    """ρ for each word, from one side's `Explained.rates`."""
    return _rates_of(reading.offsets, reading.stems, rates, folds)


def costs_of(reading: Reading, rates: Array, figures: Array) -> Array:
    """Of each word's gap, given its ρ and one side's `Table.figures`.

    A word that any text of this length would explain says nothing.
    """
    by_accident = 2 * LIFT * reading.others.repeat(np.diff(reading.offsets))
    return -np.log1p(-rates) / (1 + by_accident / figures[reading.stems, 0])


def gaps(reading: Reading, rates: Array, costs: Array, is_number: Array) -> Array:
    """Shape (pairs, words or numbers, 3), from each word's ρ and cost.

    The three are the cost of the gaps less that of a true pair's, the variance of that, and the
    cost if nothing were explained. Those of the two sides add up.
    """
    return _gaps(reading.offsets, reading.explained, rates, costs, is_number[reading.stems])


def surprise(gaps: Array, looseness: float) -> Array:
    """Shape (pairs, words or numbers). With `looseness`, true pairs also lack whole passages."""
    return gaps[..., 0] / np.sqrt(_variance(gaps, looseness))


def looseness_of(gaps: Array, weights: Array) -> float:
    """The likeliest for these pairs, under Student's t with five degrees of freedom."""
    if weights.sum() < _FEWEST_PAIRS:
        return float(np.median(_LOOSENESS))
    variances = _variance(gaps[:, 0], _LOOSENESS[:, None])
    misfits = np.log(variances) / 2 + 3 * np.log1p(gaps[:, 0, 0] ** 2 / variances / 5)
    return float(_LOOSENESS[(misfits * weights).sum(axis=1).argmin()])


def _variance(gaps: Array, looseness: Array | float) -> Array:
    return gaps[..., 1] + 1 + (looseness * gaps[..., 2]) ** 2


@compiled
def _rates_of(offsets: Array, stems: Array, rates: Array, folds: Array) -> Array:
    found = np.empty(len(stems), np.float32)
    for pair in range(len(folds)):
        for at in range(offsets[pair], offsets[pair + 1]):
            found[at] = _RATES[rates[folds[pair], stems[at]]]
    return found


@compiled
def _gaps(offsets: Array, explained: Array, rates: Array, costs: Array, is_number: Array) -> Array:
    sums = np.zeros((len(offsets) - 1, 2, 3))
    for pair in range(len(sums)):
        for at in range(offsets[pair], offsets[pair + 1]):
            rate, cost, kind = rates[at], costs[at], int(is_number[at])
            sums[pair, kind, 0] += cost * (rate - explained[at])
            sums[pair, kind, 1] += cost * cost * rate * (1 - rate)
            sums[pair, kind, 2] += cost
    return sums
