"""Learn a table from links: IBM model 1 with positions, whose two directions must agree.

See Liang, Taskar and Klein, "Alignment by Agreement". A meeting of two stems is judged by their
other meetings. Otherwise each rare stem would claim all that stands opposite it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hetann_spark.core.arrays.ragged import Array, find, spans
from hetann_spark.core.features.bags import intern
from hetann_spark.core.sentences.links import WIDEST, Links
from hetann_spark.core.sentences.pieces.texts import Texts
from hetann_spark.core.sentences.words.table import FOLDS, ORDER, Table, folds_of
from hetann_spark.machine.jit import compiled

_MOST_MEETINGS = 10_000  # of the stems of a link that teaches
_UNPAIRED = 0.5  # the weight of having no counterpart, where that of a chance one is 1
_OWN = 0.05  # the share of its own count that a meeting keeps, so that it can get started
_KEPT = 0.65  # counts promise more than new text keeps
_MOST_ENTRIES = 150_000  # of a fold

_State = tuple[Array, Array]  # each meeting's share of its entry's count, and those counts


class Method(NamedTuple):
    """In a step on all links, a link shapes how its words are counted in others, and so helps
    itself a little. That finds more among true pairs, but makes false ones look true.
    """

    together: int  # steps on all links, after the first
    apart: int  # and then those for each fold, without its links
    discount: float = 0.15  # of each count; from half to twice this, the links hardly changed
    least: float = 0.01  # the geometric mean of an entry's two chances


def counted(start: Table, texts: Texts, links: Links, hidden: Array, method: Method) -> Table:
    """`start` is the belief before any link, and counts as one sighting of each stem.

    `hidden`, of shape (folds, links), marks the links that each fold is not to learn from.
    """
    size, places = len(start.hashes), find(start.hashes, texts.hashes)
    stems = places[texts.sides[0].stems], places[texts.sides[1].stems]
    meetings = links.sums(0, texts.sides[0].sizes) * links.sums(1, texts.sides[1].sizes)
    is_used = (meetings > 0) & (meetings <= _MOST_MEETINGS)
    links, meetings = links.where(is_used), meetings[is_used]
    bounds, given = links.entries(texts.sides), start.ends.T @ [size, 1]
    keys, entries, _ = intern(np.concatenate([given, _meetings(bounds, stems, size)]))
    entries, prior = entries[len(given) :], np.zeros((len(keys), 2), np.float32)
    prior[: len(given)] = start.chances[0]

    def seen(weights: Array) -> Array:
        sizes = bounds[1::2] - bounds[::2]
        each = zip(stems, bounds[::2], sizes, strict=True)
        return 1 + np.stack(
            [np.bincount(own[spans(first, n)], weights.repeat(n), size) for own, first, n in each]
        )

    def step(weights: Array, state: _State, known: Array, anyway: float) -> _State:
        meeting = entries, *state, prior
        return _expected(bounds, stems, weights, meeting, known, anyway, start.rates, ORDER)

    # At first, any two stems may be counterparts.
    nothing = np.zeros(len(entries), np.float32), np.zeros(len(keys), np.float32)
    shares, counts = step(links.values, nothing, np.ones((2, size)), 1.0)
    for _ in range(method.together):
        shares, counts = step(links.values, (shares, counts), seen(links.values), 0.0)
    ends, found = np.stack(np.divmod(keys, size)), []
    for is_own in hidden[:, is_used]:
        weights, own = links.values * ~is_own, np.flatnonzero(is_own.repeat(meetings))
        others = counts - np.bincount(entries[own], shares[own], len(keys)).astype(np.float32)
        state, known = (shares, np.maximum(others, np.float32(0))), seen(weights)
        for _ in range(method.apart):
            state = step(weights, state, known, 0.0)
        found.append(_chances(state[1], prior, ends, known, method))
    kept = np.unique(np.concatenate([at for at, _ in found]))
    table = np.zeros((FOLDS, len(kept), 2), np.float32)
    for fold, (at, chances) in enumerate(found):
        table[fold, np.searchsorted(kept, at)] = chances
    return replace(start, ends=ends[:, kept], chances=table)


def _chances(
    counts: Array, prior: Array, ends: Array, seen: Array, method: Method
) -> tuple[Array, Array]:
    """The entries that are worth keeping, and their chances."""
    at = np.flatnonzero((counts > max(method.discount, method.least)) | (prior[:, 0] > 0))
    chances = _KEPT * np.maximum(counts[at] - method.discount, 0)[:, None] + prior[at]
    chances /= np.take_along_axis(seen, ends[:, at], axis=1).T
    products, least = chances.prod(axis=1), method.least**2
    if len(at) > _MOST_ENTRIES:
        least = max(least, np.partition(products, -_MOST_ENTRIES)[-_MOST_ENTRIES])
    is_kept = (products >= least) | np.equal(*ends[:, at])
    return at[is_kept], chances[is_kept]


def near_folds(texts: Texts, links: Links) -> Array:
    """For each fold, whether each link could be a part or a rival of one of its links."""
    left = texts.sides[0]
    owners, reach = left.owners[links.rows], np.array([[-WIDEST - 1], [WIDEST - 1]])
    rows = np.clip(
        np.stack(links.span(0)) + reach, left.bounds[owners], left.bounds[owners + 1] - 1
    )
    folds = folds_of(left)[rows]
    return np.stack([(folds == fold).any(axis=0) for fold in range(FOLDS)])


@compiled
def _meetings(bounds: Array, stems: tuple[Array, Array], size: int) -> Array:
    keys, at = np.empty(((bounds[1] - bounds[0]) * (bounds[3] - bounds[2])).sum(), np.int64), 0
    for link in range(bounds.shape[1]):
        for left in stems[0][bounds[0, link] : bounds[1, link]]:
            for right in stems[1][bounds[2, link] : bounds[3, link]]:
                keys[at] = left * size + right
                at += 1
    return keys


@compiled
def _expected(
    bounds: Array,
    stems: tuple[Array, Array],
    weights: Array,
    meetings: tuple[Array, Array, Array, Array],
    seen: Array,
    anyway: float,
    rates: Array,
    order: Array,
) -> _State:
    """One step of expectation-maximisation."""
    (entries, all_shares, before, prior), first = meetings, 0
    counts, both = np.zeros(len(prior), np.float32), np.empty(_MOST_MEETINGS, np.float32)
    new_shares = np.zeros(len(entries), np.float32)
    for link in range(len(weights)):
        left = stems[0][bounds[0, link] : bounds[1, link]]
        right = stems[1][bounds[2, link] : bounds[3, link]]
        n, m = len(left), len(right)
        own, shares = entries[first : first + n * m], all_shares[first : first + n * m]
        found, first = new_shares[first : first + n * m], first + n * m
        if not weights[link]:
            continue
        left_sums, right_sums = np.full(n, _UNPAIRED), np.full(m, _UNPAIRED)
        columns = ((np.arange(m) + 0.5) * (len(order) / m)).astype(np.uint32)
        right_rarity, right_weights = 1 / rates[1][right], 1 / seen[1][right]
        for i in range(n):
            near = order[int((i + 0.5) * len(order) / n)]
            rarity, weight = 1 / rates[0, left[i]], 1 / seen[0, left[i]]
            for j in range(m):
                at = np.uint32(i * m + j)
                entry, position = np.uint32(own[at]), near[columns[j]]
                count = max(before[entry] - shares[at], _OWN * before[entry])
                forward = anyway + (count + prior[entry, 0]) * weight * right_rarity[j]
                backward = anyway + (count + prior[entry, 1]) * right_weights[j] * rarity
                forward, backward = forward * position * (1 / m), backward * position * (1 / n)
                both[at] = forward * backward
                left_sums[i] += forward
                right_sums[j] += backward
        for i in range(n):
            for j in range(m):
                at = np.uint32(i * m + j)
                found[at] = weights[link] * np.sqrt(both[at] / (left_sums[i] * right_sums[j]))
                counts[np.uint32(own[at])] += found[at]
    return new_shares, counts
