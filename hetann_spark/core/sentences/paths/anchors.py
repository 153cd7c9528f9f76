"""Sentences that seem to translate each other wherever in a pair they stand, and chains of them.

An index of the right side's stems gives each left sentence a few partners, so the work grows
linearly with the texts.
"""

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.sentences.links import ALONE, Links, run_sums
from hetann_spark.core.sentences.paths.evidence import in_order
from hetann_spark.core.sentences.paths.passages import WEIGHT, Passages
from hetann_spark.machine.jit import compiled

_PARTNERS = 4  # of a left sentence, that are read
_CROWD = 60  # sentences with one stem, beyond which it leads to none
_LEAST_CHANCE = 0.02  # of an entry of the table
_FARTHEST = 8  # sentences between two anchors of a chain
_GAP, _DRIFT = 0.3, 0.7  # what each of those costs, and each that one side has more


def anchors_of(passages: Passages, is_open: list[Array]) -> tuple[Links, Array]:
    """Among the open pieces, in the order of their places, with what their words gain.

    Also the numbers of their sentences, shape (2, anchors).
    """
    sides, layout, each = passages.sides, passages.layout, []
    for own, mask in zip(sides, is_open, strict=True):
        chosen = np.flatnonzero(run_sums(mask.astype(int), own.sentences[:-1], own.sentences[1:]))
        pairs = np.searchsorted(own.sentences[chosen], own.bounds)
        each.append((chosen, pairs, own.offsets[own.sentences], own.stems, own.rarity))
    folds = passages.folds[sides[0].sentences[:-1]]
    numbers = _partners(each[0], each[1], layout.from_side[0], folds)
    numbers = numbers[:, np.lexsort(numbers[::-1])]
    starts, stops = (
        np.stack([own.sentences[at + shift] for own, at in zip(sides, numbers, strict=True)])
        for shift in (0, 1)
    )
    shapes = np.full(numbers.shape[1], ALONE)
    links = Links(stops[0] - 1, stops[1] - 1, (stops - starts).T, shapes, np.zeros(len(shapes)))
    links.values[:] = WEIGHT * in_order(links, sides, layout, passages.folds)
    links.values[:] -= sum(links.sums(side, one) for side, one in enumerate(passages.credits))
    return links, numbers


def chains_of(numbers: Array, owners: Array, gains: Array) -> tuple[Array, Array]:
    """Each anchor's chain, and each chain's gain. Its anchors follow each other on both sides."""
    totals, earlier = _best_chains(np.ascontiguousarray(numbers), owners, gains)
    return _taken_apart(totals, earlier, np.argsort(-totals.round(6), kind="stable"))


@compiled
def _partners(
    left: tuple[Array, ...],
    right: tuple[Array, ...],
    table: tuple[Array, Array, Array],
    folds: Array,
) -> Array:
    (lefts, left_pairs, left_offsets, left_stems, _), (starts, targets, chances) = left, table
    rights, right_pairs, offsets, stems, rarity = right
    found, size = np.empty((2, _PARTNERS * len(lefts)), np.int64), 0
    # The sentences that have a stem are chained from `heads`, by their entries counted from 1.
    heads, counts = np.zeros(len(starts), np.int64), np.zeros(len(starts), np.int64)
    earlier, holders = np.zeros(len(stems) + 1, np.int64), np.zeros(len(stems) + 1, np.int64)
    sums, touched = np.zeros(len(offsets)), np.empty(len(offsets), np.int64)
    for pair in range(len(left_pairs) - 1):
        own = rights[right_pairs[pair] : right_pairs[pair + 1]]
        for sentence in own:
            for at in range(offsets[sentence], offsets[sentence + 1]):
                if holders[heads[stems[at]]] != sentence:
                    earlier[at + 1], holders[at + 1], heads[stems[at]] = (
                        heads[stems[at]],
                        sentence,
                        at + 1,
                    )
                    counts[stems[at]] += 1
        for sentence in lefts[left_pairs[pair] : left_pairs[pair + 1]]:
            words, met = left_stems[left_offsets[sentence] : left_offsets[sentence + 1]], 0
            for stem in words:
                for entry in range(starts[stem], starts[stem + 1]):
                    chance, at = chances[folds[sentence], entry, 0], heads[targets[entry]]
                    if at and chance >= _LEAST_CHANCE and counts[targets[entry]] <= _CROWD:
                        gain = np.log1p(chance * rarity[at - 1] / len(words))
                        while at:
                            touched[met] = holders[at]
                            met += sums[holders[at]] == 0
                            sums[holders[at]] += gain
                            at = earlier[at]
            for other in touched[:met]:
                sums[other] /= np.sqrt(len(words) + offsets[other + 1] - offsets[other])
            for _ in range(min(_PARTNERS, met)):
                best = touched[np.argmax(sums[touched[:met]])]
                found[0, size], found[1, size], sums[best] = sentence, best, 0
                size += 1
            sums[touched[:met]] = 0
        for sentence in own:
            for stem in stems[offsets[sentence] : offsets[sentence + 1]]:
                heads[stem] = counts[stem] = 0
    return found[:, :size]


@compiled
def _best_chains(numbers: Array, owners: Array, gains: Array) -> tuple[Array, Array]:
    """For each anchor, the gain of the best chain that ends with it, and the anchor before."""
    totals, earlier = gains.copy(), np.full(len(gains), -1)
    for anchor in range(len(gains)):
        for other in range(anchor - 1, -1, -1):
            down, across = (
                numbers[0, anchor] - numbers[0, other],
                numbers[1, anchor] - numbers[1, other],
            )
            if down > _FARTHEST or owners[other] != owners[anchor]:
                break
            if down > 0 and 0 < across <= _FARTHEST:
                cost = _GAP * (min(down, across) - 1) + _DRIFT * abs(down - across)
                if totals[other] - cost + gains[anchor] > totals[anchor]:
                    totals[anchor], earlier[anchor] = totals[other] - cost + gains[anchor], other
    return totals, earlier


@compiled
def _taken_apart(totals: Array, earlier: Array, order: Array) -> tuple[Array, Array]:
    chains, gains, count = np.full(len(totals), -1), np.empty(len(totals)), 0
    for last in order:
        if chains[last] < 0:
            at = last
            while at >= 0 and chains[at] < 0:
                chains[at], at = count, earlier[at]
            gains[count] = totals[last] - (totals[at] if at >= 0 else 0)
            count += 1
    return chains, gains[:count]
