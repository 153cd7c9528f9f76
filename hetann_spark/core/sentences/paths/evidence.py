"""What the words say of a link.

A stem has a counterpart in a true link with the chance ρ. Its evidence is ln(1 - ρ + Σ a t / p),
over the stems of the other side: t is the chance that this one is its counterpart, p the chance
to stand there by accident, and a the chance of that position. As a bag, all positions are equally
likely, which is quick enough for a whole band. In order, those near its own are likelier.
"""

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.sentences.band import Band
from hetann_spark.core.sentences.links import WIDEST, Links
from hetann_spark.core.sentences.paths.lattice import Ways
from hetann_spark.core.sentences.pieces.texts import Pieces, Sides
from hetann_spark.core.sentences.words.table import ORDER, Layout
from hetann_spark.machine.jit import compiled

_AT_ONCE = 32  # factors, whose product cannot overflow

_Side = tuple[Array, Array, Array, Array]
_Table = tuple[Array, Array, Array]


def as_bags(ways: Ways, band: Band, sides: Sides, layout: Layout, folds: Array) -> Array:
    """The evidence of both sides for each way. `folds` has that of each left piece."""
    turned, evidence = band.turned(), np.zeros_like(ways.scores)
    for side, (own, own_folds) in enumerate([(band, folds), (turned, folds[turned.middles])]):
        given, explained = _arrays(sides[side]), _arrays(sides[1 - side])
        reach, table = (own.lows, own.highs), layout.from_side[side]
        rest, bases = layout.rest[1 - side], band.bases
        found = _bags(
            reach, bases, side, given, explained, table, rest, own_folds, len(ways.offsets)
        )
        _add(evidence, found, band.arrays, side, ways.offsets, ways.forms)
    return evidence


def in_order(links: Links, sides: Sides, layout: Layout, folds: Array) -> Array:
    """The evidence of both sides for each link."""
    return _read(links, sides, layout, folds, np.empty((2, 0), np.float32))


def of_each_stem(links: Links, sides: Sides, layout: Layout, folds: Array) -> list[Array]:
    """Σ a t / p for each entry of both sides' `stems`. The links must not overlap."""
    sums = np.zeros((2, max(len(own.stems) for own in sides)), np.float32)
    _read(links, sides, layout, folds, sums)
    return [one[: len(own.stems)] for one, own in zip(sums, sides, strict=True)]


def _read(links: Links, sides: Sides, layout: Layout, folds: Array, each: Array) -> Array:
    left, right = map(_arrays, sides)
    table, own_folds = layout.from_side[0], folds[links.rows]
    return _in_order(links.entries(sides), left, right, table, layout.rest, own_folds, ORDER, each)


def _arrays(own: Pieces) -> _Side:
    return own.offsets, own.stems, own.rarity, own.sizes


@compiled
def _bags(
    reach: tuple[Array, Array],
    bases: Array,
    side: int,
    given: _Side,
    explained: _Side,
    table: _Table,
    rest: Array,
    folds: Array,
    places: int,
) -> Array:
    """At each place, the evidence of one side's piece, from the other's last 1, 2... ones."""
    (offsets, stems, rarity, sizes), (starts, targets, chances) = given, table
    (other_offsets, other_stems), found = explained[:2], np.zeros((places, WIDEST), np.float32)
    sums = np.zeros((rest.shape[1], WIDEST), np.float32)  # of t / p, for the latest pieces
    for row in range(len(sizes)):
        # The four widths are spelt out, so that their products stay in registers.
        s1, s2 = np.uint32(row % WIDEST), np.uint32((row - 1) % WIDEST)
        s3, s4 = np.uint32((row - 2) % WIDEST), np.uint32((row - 3) % WIDEST)
        a1, a2 = _share(sizes, row, 1), _share(sizes, row, 2)
        a3, a4 = _share(sizes, row, 3), _share(sizes, row, 4)
        own_chances, own_rest = chances[folds[row]], rest[folds[row]]
        for at in range(offsets[max(row - WIDEST, 0)], offsets[max(row - WIDEST + 1, 0)]):
            for entry in range(np.uint32(starts[stems[at]]), np.uint32(starts[stems[at] + 1])):
                sums[np.uint32(targets[entry]), s1] = 0
        for at in range(offsets[row], offsets[row + 1]):
            for entry in range(np.uint32(starts[stems[at]]), np.uint32(starts[stems[at] + 1])):
                sums[np.uint32(targets[entry]), s1] += own_chances[entry, 1] * rarity[at]
        for column in range(reach[0][row], reach[1][row]):
            place = bases[column] + row if side else bases[row] + column
            start, stop = other_offsets[column], other_offsets[column + 1]
            while start < stop:
                p1 = p2 = p3 = p4 = 1.0
                for at in range(np.uint32(start), np.uint32(min(start + _AT_ONCE, stop))):
                    stem = np.uint32(other_stems[at])
                    lone, total = own_rest[stem], sums[stem, s1]
                    p1 *= lone + total * a1
                    total += sums[stem, s2]
                    p2 *= lone + total * a2
                    total += sums[stem, s3]
                    p3 *= lone + total * a3
                    p4 *= lone + (total + sums[stem, s4]) * a4
                start += _AT_ONCE
                found[place, 0] += np.log(p1)
                found[place, 1] += np.log(p2)
                found[place, 2] += np.log(p3)
                found[place, 3] += np.log(p4)
    return found


@compiled
def _share(sizes: Array, last: int, pieces: int) -> np.float32:
    """Of one stem, in so many pieces."""
    return np.float32(1 / max(sizes[max(last - pieces + 1, 0) : last + 1].sum(), 1))


@compiled
def _add(
    evidence: Array,
    found: Array,
    band: tuple[Array, Array, Array],
    side: int,
    offsets: Array,
    forms: Array,
) -> None:
    """Where one side is too wide to be given, what the other explains counts twice."""
    lows, highs, bases = band
    for i in range(len(lows)):
        for j in range(lows[i], highs[i]):
            for way in range(
                np.uint64(offsets[bases[i] + j]), np.uint64(offsets[bases[i] + j + 1])
            ):
                given, explained, total = forms[way, side], forms[way, 1 - side], 0.0
                if 0 < given <= WIDEST:
                    for back in range(explained):
                        place = bases[np.uint64(i - back)] + j if side else bases[i] + j - back
                        total += found[np.uint64(place), np.uint64(given - 1)]
                    evidence[way] += total * (1 + (explained > WIDEST))


@compiled
def _in_order(
    spans: Array,
    left: _Side,
    right: _Side,
    table: _Table,
    rest: Array,
    folds: Array,
    order: Array,
    each: Array,
) -> Array:
    (starts, targets, chances), found = table, np.zeros(len(folds))
    # The positions of a right stem are chained from `heads`, counted from 1.
    most = (spans[1::2] - spans[::2]).max() + 1 if len(folds) else 0
    heads, earlier = np.zeros(rest.shape[2], np.int32), np.zeros(most, np.int32)
    sums = np.zeros((2, most))
    for link in range(len(folds)):
        lefts = left[1][spans[0, link] : spans[1, link]]
        rights = right[1][spans[2, link] : spans[3, link]]
        left_rarity, right_rarity = left[2][spans[0, link] :], right[2][spans[2, link] :]
        steps = len(order) / max(len(lefts), 1), len(order) / max(len(rights), 1)
        fold = folds[link]
        for at in range(len(rights)):
            earlier[at + 1], heads[rights[at]] = heads[rights[at]], at + 1
        for at in range(len(lefts)):
            position = (at + 0.5) * steps[0]
            for entry in range(starts[lefts[at]], starts[lefts[at] + 1]):
                other = heads[np.uint32(targets[np.uint32(entry)])]
                while other:
                    near = order[int(position), int((other - 0.5) * steps[1])]
                    sums[0, at] += near * chances[fold, entry, 0] * right_rarity[other - 1]
                    sums[1, other - 1] += near * chances[fold, entry, 1] * left_rarity[at]
                    other = earlier[other]
        for side, (own, others) in enumerate(((lefts, len(rights)), (rights, len(lefts)))):
            product, share = 1.0, 1 / max(others, 1)
            for at in range(len(own)):
                product *= rest[side, fold, own[at]] + sums[side, at] * share
                if each.size:
                    each[side, spans[2 * side, link] + at] = sums[side, at] * share
                sums[side, at], heads[own[at]] = 0, 0
                if at % _AT_ONCE == _AT_ONCE - 1 or at == len(own) - 1:
                    found[link], product = found[link] + np.log(product), 1.0
    return found
