"""What two aligned texts share, and what each of their differences costs in log-odds.

A cost says how much likelier that difference is between two look-alikes than between two copies.
The figures were set by reading such pairs; docs/benchmarks.md has how well they hold.
"""

from typing import NamedTuple

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.duplicates.alignment import DIFFERENT, RESPACED, SAME, SLIP
from hetann_spark.core.duplicates.texts import CHARACTER, FIGURE, PUNCTUATION, SIGN, STAMP, WORD
from hetann_spark.machine.jit import compiled

# What is measured of a pair of cells: the weight of the text that is their own, the number of words
# that they share, the number of stamps that differ, and then costs.
OWN, SHARED, STAMPS, SLIPS, WORDS, FIGURES, ORDER, FRAME, COLUMN = range(9)

NEVER = 16.0  # a cost that no shared text makes up for
_PUNCTUATION = 0.1
_SLIP, _OTHER_WORD = 0.1, 4.0  # and how much more if the slip looks like a word in its own right
_OMITTED, _REPLACED = (1.5, 4.5), (6.0, 4.0)  # for a word, and for each unit of its weight
_EMPTY_CELL, _SIBLING = 4.0, 8.0
_CHANCE = 6.0  # up to this weight, two people may well write nearly the same
_RARE = 0.6  # of a word's weight
_LOOK_BACK = 64  # differing words, to find one that has moved or recurs

# A difference is a stretch in which either text has tokens that the other lacks.
_DIFFERENCE = np.dtype(
    [
        ("cost", "f8"),  # within the text
        ("kind", "i8"),  # of that cost
        ("is_omission", "?"),  # of one word, as copying may cause
        ("own", "f8", 2),  # the weight of each side's tokens, less for what many documents have
        ("weight", "f8"),
        ("has_figure", "?"),
        ("has_date", "?"),
        ("is_run_on", "?"),  # whether it lengthens the first or the last sentence
        # For the shared text before it and after it: whether a line or sentence ends in it, the
        # weight up to there, and the own weight of the whole lines and sentences beyond.
        ("is_parted", "u1", 2),
        ("beside", "f8", 2),
        ("beyond", "f8", 2),
    ],
    align=True,
)


class Facts(NamedTuple):
    """Of each token."""

    hashes: Array
    kinds: Array
    is_glued: Array
    opens: Array
    lengths: Array  # in characters
    documents: Array  # how many have it
    weights: Array  # from 0 to 1, by how rare it is
    own: Array  # the same, but less if many documents have the passage around it


def measure(facts: Facts, spans: Array, offsets: Array, fates: Array, has_columns: bool) -> Array:
    """Shape (pairs of cells, 9). `spans` has where both cells start and stop."""
    room = np.zeros(int(np.diff(offsets).max(initial=0)) // 2 + 2, _DIFFERENCE)
    return _measure(facts, spans, offsets, fates, room, has_columns)


@compiled
def _measure(
    facts: Facts, spans: Array, offsets: Array, fates: Array, room: Array, has_columns: bool
) -> Array:
    measured, recent = np.zeros((len(spans), COLUMN + 1)), np.zeros((2, _LOOK_BACK + 1), np.uint64)
    for pair in range(len(spans)):
        i, i_end, j, j_end = span = spans[pair]
        own, other = offsets[pair] - i, offsets[pair] + i_end - i - j
        sums, count, clear_slips, shared_weight, gap_start = measured[pair], 0, 0.0, 0.0, i
        recent[:, -1] = 0
        while i < i_end or j < j_end:
            a, b = i, j
            while a < i_end and fates[own + a] == DIFFERENT:
                a += 1
            while b < j_end and fates[other + b] == DIFFERENT:
                b += 1
            if (a > i or b > j) and _describe(facts, (i, a, j, b), span, room[count], sums, recent):
                _add_gap(facts, gap_start, i, room, count, True)
                count, gap_start = count + 1, a
            i, j = a, b
            is_respaced = i < i_end and fates[own + i] == RESPACED
            if j < j_end and fates[other + j] == RESPACED and not is_respaced:
                j += 1
            elif i < i_end:
                sums[SHARED] += (facts.kinds[i] == WORD) + (facts.kinds[i] == CHARACTER) / 2
                shared_weight += facts.weights[i]
                if fates[own + i] == SAME:
                    sums[OWN] += min(facts.own[i], facts.own[j])
                elif not is_respaced:
                    doubt = _doubt(facts, i, j, fates[own + i] - SLIP + 1, recent)
                    sums[SLIPS] += _SLIP + _OTHER_WORD * doubt
                    sums[OWN] += min(facts.own[i], facts.own[j]) * max(1 - doubt, 0)
                    clear_slips += max(1 - 3 * doubt, 0)
                i, j = i + 1, j + (not is_respaced)
        _add_gap(facts, gap_start, i_end, room, count, False)
        _add_costs(room[:count], sums, shared_weight, clear_slips)
        if has_columns and count:
            differing = room[:count]["weight"].sum()
            is_empty = span[0] == span[1] or span[2] == span[3]
            sums[COLUMN] = _EMPTY_CELL if is_empty else NEVER * (differing > 2 * shared_weight)
    return measured


@compiled
def _recurs(facts: Facts, at: int, side: int, recent: Array) -> tuple[bool, bool]:
    """Whether a rare word has differed before: in this text, and in the other. Notes it down."""
    if facts.weights[at] < _RARE:
        return False, False
    word, counts = facts.hashes[at], recent.view(np.int64)
    seen, seen_there = counts[side, -1], counts[1 - side, -1]
    is_again = is_moved = False
    for place in range(min(seen, _LOOK_BACK)):
        is_again |= recent[side, place] == word
    for place in range(min(seen_there, _LOOK_BACK)):
        is_moved |= recent[1 - side, place] == word
    recent[side, seen % _LOOK_BACK], recent[side, -1] = word, seen + 1
    return is_again, is_moved


@compiled
def _doubt(facts: Facts, i: int, j: int, edits: int, recent: Array) -> float:
    """About 0 for a slip of the finger, and 1 or more for another word that is spelt nearly alike.

    A slip makes a spelling that is far rarer than the word, and does not make it twice.
    """
    side = int(facts.documents[j] < facts.documents[i])
    rarer, commoner = (j, i) if side else (i, j)
    few, many = facts.documents[rarer], facts.documents[commoner]
    is_word = (few - 1 + 0.4 / many) / (few + 0.02 * many)
    doubt = is_word * max(facts.weights[commoner], 0.5) * edits**2
    doubt *= 1 + (max(facts.lengths[i], facts.lengths[j]) <= 3)
    if FIGURE in (facts.kinds[i], facts.kinds[j]):  # "now" and "not"
        doubt = NEVER * (is_word if facts.kinds[commoner] == FIGURE else 1)
    is_again, is_moved = _recurs(facts, rarer, side, recent)
    return float(doubt + (is_again or is_moved) * facts.weights[commoner] ** 2 * 2)


@compiled
def _is_sign(facts: Facts, at: int, start: int, stop: int) -> bool:
    """Punctuation is one between two numbers, or as a part of a sign. A bullet is none."""
    kinds = facts.kinds
    before, after = kinds[at - 1] if at > start else WORD, kinds[at + 1] if at + 1 < stop else WORD
    is_held = at + 1 < stop and facts.is_glued[at + 1]
    if kinds[at] == SIGN:
        return bool(facts.is_glued[at] or is_held or before == FIGURE or after == FIGURE)
    return bool((before == after == FIGURE) or (after == SIGN and is_held))


@compiled
def _describe(
    facts: Facts,
    stretch: tuple[int, int, int, int],
    span: Array,
    found: np.void,
    sums: Array,
    recent: Array,
) -> bool:
    """Fills `found` in. Punctuation or a stamp alone goes into `sums`, and is no difference."""
    words, heaviest = [0.0, 0.0], 0.0
    signs = marks = stamps = 0
    is_decisive = is_again = is_moved = False
    found["weight"], found["has_figure"], found["has_date"] = 0, False, False
    found["is_parted"][:] = False
    for side in range(2):
        start, stop = stretch[2 * side], stretch[2 * side + 1]
        first, last = span[2 * side], span[2 * side + 1]
        found["own"][side] = 0
        for at in range(start, stop):
            kind = facts.kinds[at]
            found["is_parted"][0] |= facts.opens[at] and at < start + 3
            if kind == STAMP:
                stamps += 1
                continue
            if kind == CHARACTER and at > first and facts.hashes[at - 1] == facts.hashes[at]:
                marks += 1  # typed twice
                continue
            is_sign = kind in (SIGN, PUNCTUATION) and _is_sign(facts, at, first, last)
            is_decisive |= is_sign or kind == FIGURE
            signs, marks = signs + (kind == SIGN), marks + (kind == PUNCTUATION)
            words[side] += (kind == WORD) + (kind == CHARACTER) * 0.7
            heaviest = max(heaviest, facts.weights[at])
            found["own"][side] += facts.own[at]
            found["weight"] += facts.weights[at]
            found["has_figure"] |= is_sign or kind == FIGURE
            again, moved = _recurs(facts, at, side, recent)
            is_again, is_moved = is_again or again, is_moved or moved
        found["has_date"] |= _has_date(facts, max(start - 4, first), min(stop + 4, last))
        for at in range(max(stop - 2, start + 1), min(stop + 1, last)):
            found["is_parted"][1] |= facts.opens[at]
    found["is_run_on"] = False
    for side in range(2):  # where the other text begins or ends, this one may run on
        start, stop = stretch[2 * side], stretch[2 * side + 1]
        is_alone = stretch[2 - 2 * side] == stretch[3 - 2 * side] and start < stop
        for end, sign in ((1, stop - 1), (0, start)):
            is_edge = is_alone and stretch[2 - 2 * side] == span[3 - 2 * side - end]
            if is_edge and not found["is_parted"][end] and facts.kinds[sign] != SIGN:
                found["is_parted"][end] = found["is_run_on"] = True
    is_both = stretch[0] < stretch[1] and stretch[2] < stretch[3]
    is_decisive |= is_both and signs > 0
    if not (is_decisive or signs or max(words)):
        sums[STAMPS] += (stamps + 1) // 2
        sums[SLIPS] += _PUNCTUATION * (marks > 0)
        return False
    count = max(max(words) + signs, 1)
    base, rate = _REPLACED if min(words) or stamps or is_again else _OMITTED
    found["cost"], found["kind"] = base * count + rate * heaviest, WORDS
    found["is_omission"] = base == _OMITTED[0] and count < 2
    if is_decisive or is_moved:
        found["cost"], found["kind"] = NEVER, FIGURES if is_decisive else ORDER
        found["is_omission"] = False
    return True


@compiled
def _has_date(facts: Facts, start: int, stop: int) -> bool:
    """A number of four digits and one of two at most."""
    has_year = has_day = False
    for at in range(start, stop):
        has_year |= facts.kinds[at] == FIGURE and facts.lengths[at] == 4
        has_day |= facts.kinds[at] == FIGURE and facts.lengths[at] <= 2
    return has_year and has_day


@compiled
def _add_gap(facts: Facts, start: int, stop: int, room: Array, count: int, has_next: bool) -> None:
    """Tell the differences before and after this stretch of shared text what lies in it."""
    first, last = stop, start  # the first token that opens a line or sentence, and the last
    for at in range(start, stop):
        if facts.opens[at]:
            first, last = min(first, at), at
    if not count or room[count - 1]["is_parted"][1]:
        first = start
    if not has_next or room[count]["is_parted"][0]:
        last = stop
    is_parted = first <= last
    for at, end, near in ((count - 1, 1, (start, first)), (count, 0, (last, stop))):
        if 0 <= at < count + has_next:
            room[at]["is_parted"][end] = is_parted
            room[at]["beside"][end] = facts.weights[near[0] : near[1]].sum() / (2 - is_parted)
            room[at]["beyond"][end] = facts.own[first:last].sum()


@compiled
def _add_costs(found: Array, sums: Array, shared_weight: float, clear_slips: float) -> None:
    """Differences at either end count as a header or a footer, if that costs less."""
    if len(found) > 1 and _is_sibling(found):
        sums[FRAME] += _SIBLING
    for end in range(2):
        inwards = found[::-1] if end else found
        count, cost = _frame(inwards, end, sums[OWN], shared_weight)
        found, sums[FRAME] = (
            found[: len(found) - count] if end else found[count:],
            sums[FRAME] + cost,
        )
    # A text that has plain slips has been copied badly, so it may have lost words too.
    omissions = found["is_omission"].sum()
    for one in found:
        excuse = np.sqrt(omissions * (1 + clear_slips)) if one["is_omission"] else 1
        sums[one["kind"]] += (one["cost"] + _CHANCE / max(shared_weight, 1)) / excuse
    sums[SLIPS] /= 1 + clear_slips / 3


@compiled
def _is_sibling(found: Array) -> bool:
    """Whether the titles differ in part, and more than single words differ further down.

    So do a program's page and its manual's, which share the long description between.
    """
    first = found[0]
    is_in_title = first["beyond"][0] == 0 and first["beside"].sum() > 0 and not first["has_date"]
    return bool(is_in_title and not found[1:]["is_omission"].all())


@compiled
def _frame(found: Array, end: int, shared_own: float, shared_weight: float) -> tuple[int, float]:
    """How many differences from this end are best taken for a header or footer, and its cost.

    It must be whole lines or sentences, and small beside the text that the two have for their own.
    If it differs only in part, it is rather a title, or a template that was filled in otherwise.
    """
    best, best_cost, saving = 0, 0.0, 0.0
    within = first = second = weight = beside = beyond = 0.0
    has_figure = has_date = False
    shared_own = max(shared_own, 1e-9)
    for count in range(len(found)):
        one = found[count]
        within, weight = within + one["cost"], weight + one["weight"]
        first, second = first + one["own"][0], second + one["own"][1]
        beside, beyond = beside + one["beside"].sum(), beyond + one["beyond"][end]
        has_figure, has_date = has_figure or one["has_figure"], has_date or one["has_date"]
        if not one["is_parted"][1 - end]:
            continue
        is_replaced, is_figure = min(first, second) + beside > 0, has_figure and not has_date
        needed = (60 if is_figure else 0 if has_date else 20) if is_replaced else 15 * is_figure
        cost = 0.5 + 0.7 * min(first, second) + (1 if has_date else 3) * beside + 0.3 * beyond
        cost += 6 * max(max(first, second) / shared_own, 0.1 * weight / max(shared_weight, 1e-9))
        cost += needed / shared_own + (2 + _CHANCE / shared_own) * one["is_run_on"]
        if within - cost > saving:
            best, best_cost, saving = count + 1, cost, within - cost
    return best, best_cost
