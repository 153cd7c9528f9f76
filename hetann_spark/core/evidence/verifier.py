"""Verifying: the evidence that reading a pair gives, measured against the run's own sure pairs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array, offsets_of, pieces
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.evidence import counterparts, numbers, order, sentences
from hetann_spark.core.evidence.counterparts import FOLDS, Explained, Stems
from hetann_spark.core.evidence.reading import READ, Reading, read
from hetann_spark.core.evidence.translation import FULL_LINK, Table, folds_of
from hetann_spark.core.features.bags import SENTENCES
from hetann_spark.core.features.stems import Features

# The last is not weighed. It has the `copied_shares` of pairs that may be untranslated.
KINDS = ("words", "numbers", "order", "aligned", "worst", "clashes", "copied")

_WORDS_AT_ONCE = 100_000  # their readings stay in the CPU's cache

Sides = tuple[Vectors, Vectors]
Rows = tuple[Array, Array]
_Words = tuple[Reading, Array, Array, Array]  # their ρ, the costs of their gaps, and `is_number`


@dataclass(frozen=True)
class Expectations:
    """What true pairs are like when they are read."""

    explained: Explained = field(default_factory=Explained)
    looseness: float = 0.0
    jump: float = order.ANY_ORDER
    full_link: float = FULL_LINK  # that they were read with

    @staticmethod
    def of(
        table: Table, features: Features, sides: Sides, rows: Rows, weights: Array
    ) -> "Expectations":
        """From likely pairs, each with its weight."""
        stems, folds = Stems.of(table, features), _folds(sides, rows)
        readings = _read(table, sides, rows)
        explained = Explained.of(stems, readings, folds, weights)
        verifier = Verifier(table, explained.rates(stems), stems.is_number)
        rates = verifier.rates_of(readings, folds)
        looseness = counterparts.looseness_of(_gaps(verifier.words_of(readings, rates)), weights)
        return Expectations(explained, looseness, order.jump_of(readings, rates, weights))


@dataclass(frozen=True)
class Verifier:
    """`Expectations` laid out for the features of two collections."""

    table: Table
    rates: Array
    is_number: Array  # for each stem
    looseness: float = 0.0
    jump: float = order.ANY_ORDER

    @staticmethod
    def of(expected: Expectations, table: Table, features: Features) -> "Verifier":
        stems = Stems.of(table, features)
        table, usual = (
            replace(table, full_link=expected.full_link),
            (expected.looseness, expected.jump),
        )
        return Verifier(table, expected.explained.rates(stems), stems.is_number, *usual)

    def evidence(self, sides: Sides, rows: Rows) -> Array:
        """Shape (pairs, `KINDS`), the last left 0. Quickest when equal left rows stand together."""
        found = np.zeros((len(rows[0]), len(KINDS)))
        for start, stop in _pieces(sides, rows):
            own = rows[0][start:stop], rows[1][start:stop]
            readings = _read(self.table, sides, own)
            rates = self.rates_of(readings, _folds(sides, own))
            words = self.words_of(readings, rates)
            figures = [sentences.of_sentences(*one, self.looseness) for one in words]
            found[start:stop, :2] = counterparts.surprise(_gaps(words), self.looseness)
            found[start:stop, 2] = order.in_order(readings, rates, self.jump)
            found[start:stop, 3:5] = sentences.evidence(*figures)
        found[:, 5] = numbers.clashes(self.table, sides[0].words, sides[1].words, rows)
        return found

    def missing(self, sides: Sides, rows: Rows) -> list[Array]:
        """For each side of one pair: the tokens that a true partner would have explained."""
        readings = _read(self.table, sides, rows)
        both = zip(readings, self.rates_of(readings, _folds(sides, rows)), strict=True)
        return [one.tokens[(one.explained < 0.25) & (rates > 0.5)] for one, rates in both]

    def words_of(self, readings: Sequence[Reading], rates: list[Array]) -> list[_Words]:
        costs = map(counterparts.costs_of, readings, rates, self.table.figures)
        return [(*own, self.is_number) for own in zip(readings, rates, costs, strict=True)]

    def rates_of(self, readings: tuple[Reading, Reading], folds: Rows) -> list[Array]:
        return list(map(counterparts.rates_of, readings, self.rates, folds))


def partners(table: Table, sides: Sides, rows: Rows) -> Rows:
    """Those of the pairs' `Reading`s."""
    left, right = np.empty((2, len(rows[0]), SENTENCES), np.uint32)
    for start, stop in _pieces(sides, rows):
        readings = _read(table, sides, (rows[0][start:stop], rows[1][start:stop]))
        left[start:stop], right[start:stop] = (one.partners for one in readings)
    return left, right


def _gaps(words: Sequence[_Words]) -> Array:
    return counterparts.gaps(*words[0]) + counterparts.gaps(*words[1])


def _pieces(sides: Sides, rows: Rows) -> Iterator[tuple[int, int]]:
    words = np.minimum(np.diff(sides[0].words.offsets)[rows[0]], READ)
    return pieces(offsets_of(words), _WORDS_AT_ONCE)


def _read(table: Table, sides: Sides, rows: Rows) -> tuple[Reading, Reading]:
    left, right = (folds_of(one.fingerprints[own]) for one, own in zip(sides, rows, strict=True))
    return read(table, (sides[0].words, sides[1].words), rows, (left, right))


def _folds(sides: Sides, rows: Rows) -> Rows:
    left, right = (
        (one.fingerprints[own] % np.uint64(FOLDS)).astype(np.uint8)
        for one, own in zip(sides, rows, strict=True)
    )
    return left, right
