"""Read two documents side by side, and note for each word what the other text offers for it.

A document is its distinct words, in the order in which the text first has them. Of a long one only
the most telling words are read, wherever they stand, so a pair takes bounded time.

Where the counterpart of the next word should stand is followed as in the hidden Markov model of
Vogel, Ney and Tillmann, "HMM-Based Word Alignment in Statistical Translation". In place of a chance
for every position it keeps the few likeliest, so the time grows with the links and not the square.

Each sentence also gets its *partner*: the one or two sentences of the other text that explain it
best. A set of sentences is a mask with a bit for each.
"""

from typing import NamedTuple

import numpy as np

from hetann_spark.core.arrays.ragged import Array, offsets_of
from hetann_spark.core.coordinates.vectors import Words
from hetann_spark.core.evidence.translation import LIFT, Table
from hetann_spark.core.features.bags import SENTENCES
from hetann_spark.machine.jit import compiled, lowest_bit

READ, _CONSULTED = 300, 1200  # words of a document: to be explained, and to explain the other's

_MOST_MATCHES = 40_000  # links between the words of one pair
_PLACES = 4  # that are followed at a time
_REACH, _REACH_A_WORD = 2.0, 0.02  # the usual distance of a counterpart from its expected place
_JUMP, _TRUST = 0.2, 0.6  # in following: the chance of a jump, and the most that one link moves it

_MOST_GAIN = 10.0  # from one word, so that no single link decides, and no product overflows
_PULL = 2.0  # towards a partner that stands as far into its text
_SECOND = 0.5  # the odds of two sentences against one


class Reading(NamedTuple):
    """One side of some pairs. The words of pair i lie between `offsets[i]` and `offsets[i + 1]`."""

    offsets: Array
    tokens: Array
    stems: Array  # the long one of each word
    sentences: Array  # as in `Bags`
    explained: Array  # from 0 to 1
    # How much likelier the other text makes the word than its plain rate:
    anywhere: Array  # if its counterpart may stand anywhere
    in_place: Array  # if it follows those of the words before
    there: Array  # if it stands in the partners of the word's sentences
    others: Array  # for each pair, the words of the other text
    partners: Array  # shape (pairs, `SENTENCES`): the bits of the other text's that fit each best

    @property
    def pairs(self) -> Array:
        """The pair of each word."""
        return np.repeat(np.arange(len(self.others)), np.diff(self.offsets))


def read(
    table: Table, words: tuple[Words, Words], rows: tuple[Array, Array], folds: tuple[Array, Array]
) -> tuple[Reading, Reading]:
    """Quickest when equal left rows stand together. A pair's own share of a link is left out."""
    left, right = _blank(words, rows, 0), _blank(words, rows, 1)
    links = table.offsets, table.targets, table.values, table.folds
    texts = tuple((*one.arrays, one.sentences, one.places) for one in words)
    readings = tuple(left), tuple(right)
    _read(table.stems, links, table.figures, texts, rows, folds, readings, table.full_link)
    return left, right


def _blank(words: tuple[Words, Words], rows: tuple[Array, Array], side: int) -> Reading:
    own, other = (
        words[at].offsets[rows[at] + 1] - words[at].offsets[rows[at]] for at in (side, 1 - side)
    )
    offsets = offsets_of(np.minimum(own, READ))
    tokens, stems = np.empty((2, offsets[-1]), np.int32)
    sentences, figures = np.empty(offsets[-1], np.uint32), np.zeros((4, offsets[-1]), np.float32)
    explained, anywhere, in_place, there = figures
    of_words = tokens, stems, sentences, explained, anywhere, in_place, there
    partners = np.zeros((len(own), SENTENCES), np.uint32)
    return Reading(offsets, *of_words, np.minimum(other, _CONSULTED), partners)


@compiled
def _in_text_order(text: tuple[Array, ...], row: int, out: Array) -> int:
    """A row of `out` for each consulted word: its token, count, if it is read, and sentences."""
    offsets, tokens, counts, sentences, places = text
    start, size = offsets[row], offsets[row + 1] - offsets[row]
    ranks = places[start : start + min(size, _CONSULTED)]
    if size > _CONSULTED:
        is_taken = np.zeros(1 << 16, np.uint16)
        for place in ranks:
            is_taken[place] += 1
        starts, ranks = np.cumsum(is_taken) - is_taken, ranks.copy()
        for at, place in enumerate(ranks):
            ranks[at] = starts[place]
            starts[place] += 1
    for at, rank in enumerate(ranks):
        out[rank, 0], out[rank, 1], out[rank, 2] = tokens[start + at], counts[start + at], at < READ
        out[rank, 3] = sentences[start + at]
    return len(ranks)


@compiled
def _read(
    stems: Array,
    links: tuple[Array, ...],
    figures: Array,
    texts: tuple[tuple[Array, ...], ...],
    rows: tuple[Array, Array],
    folds: tuple[Array, Array],
    readings: tuple[tuple[Array, ...], ...],
    full_link: float,
) -> None:
    offsets, targets, values, masks = links
    left, right = np.empty((_CONSULTED, 4), np.int64), np.empty((_CONSULTED, 4), np.int64)
    # The left document's links are chained by their right stem, from `heads`, and 0 ends a chain.
    heads = np.zeros(figures.shape[1], np.uint32)
    chains = np.empty((1, 4), np.uint32)  # the next, the left word, the left stem, the link
    matches = np.empty((_MOST_MATCHES, 2), np.int32)  # a left and a right word
    strengths = np.empty((_MOST_MATCHES, 3), np.float32)  # t / p for either; what both explain
    latest, starts = np.empty(_CONSULTED, np.int32), np.empty(_CONSULTED + 1, np.int32)
    by_left, by_right = np.empty(_MOST_MATCHES, np.int32), np.arange(_MOST_MATCHES, dtype=np.int32)
    lefts, chained = 0, 1
    for pair in range(len(rows[0])):
        if pair == 0 or rows[0][pair] != rows[0][pair - 1]:
            for at in range(1, chained):
                heads[np.uint32(targets[chains[np.uint32(at), 3]])] = 0
            lefts, chained = _in_text_order(texts[0], rows[0][pair], left), 1
            chains, chained = _chain(stems, offsets, targets, left[:lefts], heads, chains)
        rights, size = _in_text_order(texts[1], rows[1][pair], right), 0
        latest[:lefts], starts[: lefts + 1] = -1, 0
        for j in range(rights):
            first = size
            for column in range(2):
                stem = stems[right[j, 0], column]
                at = heads[stem] if stem >= 0 else 0
                while at and size < _MOST_MATCHES:
                    i, source, link, at = chains[at, 1], chains[at, 2], chains[at, 3], chains[at, 0]
                    if not (left[i, 2] or right[j, 2]):
                        continue
                    is_own = masks[link, 0] & folds[0][pair] or masks[link, 1] & folds[1][pair]
                    own, kept = np.float32(is_own > 0), values[link, 4] if is_own else np.float32(1)
                    there = (values[link, 0] * kept + values[link, 2]) / (
                        figures[0, source, 1] - own
                    )
                    back = (values[link, 1] * kept + values[link, 3]) / (figures[1, stem, 1] - own)
                    if latest[i] < first:
                        latest[i], matches[size, 0], matches[size, 1] = size, i, j
                        strengths[size, 0] = strengths[size, 1] = strengths[size, 2] = 0
                        starts[i + 1] += 1
                        size += 1
                    strengths[latest[i], 0] += back * figures[0, source, 0]
                    strengths[latest[i], 1] += there * figures[1, stem, 0]
                    strengths[latest[i], 2] += np.sqrt(there * back) / full_link
        for i in range(lefts):
            starts[i + 1] += starts[i]
        for at in range(size):
            by_left[starts[matches[at, 0]]] = at
            starts[matches[at, 0]] += 1
        mine, theirs = left[:lefts], right[:rights]
        _follow(0, stems, mine, theirs, by_left[:size], matches, strengths, readings[0], pair)
        _follow(1, stems, theirs, mine, by_right[:size], matches, strengths, readings[1], pair)


@compiled
def _chain(
    stems: Array, offsets: Array, targets: Array, words: Array, heads: Array, chains: Array
) -> tuple[Array, int]:
    """Returns the chains, which grow as needed, and their size."""
    size = 1
    for i in range(len(words)):
        for stem in stems[words[i, 0]]:
            if stem < 0:
                continue
            needed = size + offsets[stem + 1] - offsets[stem]
            if needed > len(chains):
                shorter, chains = chains, np.empty((2 * needed, 4), np.uint32)
                for at in range(1, size):
                    for field in range(4):
                        chains[at, field] = shorter[at, field]
            for link in range(offsets[stem], offsets[stem + 1]):
                target, row = np.uint32(targets[np.uint64(link)]), np.uint32(size)
                chains[row, 0], heads[target] = heads[target], row
                chains[row, 1], chains[row, 2], chains[row, 3] = i, stem, link
                size += 1
    return chains, size


@compiled
def _follow(
    side: int,
    stems: Array,
    mine: Array,
    theirs: Array,
    order: Array,
    matches: Array,
    strengths: Array,
    reading: tuple[Array, ...],
    pair: int,
) -> None:
    """Fill in one side's reading. `order` lists the matches by the words of that side."""
    offsets, tokens, long_stems, sentences, explained = reading[:5]
    anywhere, in_place, there, _, partners = reading[5:]
    sizes = _find_partners(side, mine, theirs, order, matches, strengths, partners[pair])
    out, at, pace = offsets[pair], 0, len(theirs) / max(len(mine), 1)
    reach = _REACH + _REACH_A_WORD * len(theirs)
    height = len(theirs) / (2 * reach * len(theirs) / (len(theirs) + 2 * reach) + 0.5)
    # The likely places, as their distances from the diagonal, and their chances.
    places, chances = np.zeros(_PLACES), np.zeros(_PLACES)
    chances[0] = 1
    for i in range(len(mine)):
        total = near = inside = strength = repeats = best = best_place = 0.0
        wanted, words = _partners_of(mine[i, 3], partners[pair], sizes)
        while at < len(order) and matches[order[at], side] == i:
            match, at = order[at], at + 1
            j, ratio = matches[match, 1 - side], strengths[match, side] / (2 * LIFT * len(theirs))
            density = 0.0
            for k in range(_PLACES):
                density += chances[k] / (1 + abs(j - i * pace - places[k]) / reach) ** 2
            total, near = total + ratio, near + ratio * density * height
            strength += strengths[match, 2]
            if theirs[j, 3] & wanted:
                inside += ratio * len(theirs) / min(words, len(theirs))
            repeats += theirs[j, 1] * min(strengths[match, 2], 1)
            weight = ratio * (_JUMP + (1 - _JUMP) * density * height)
            if weight > best:
                best, best_place = weight, j - i * pace
        share = _TRUST * best / (_JUMP * total + (1 - _JUMP) * near + 2)
        weakest = np.argmin(chances)
        if share > chances[weakest]:
            scale = (1 - share) / max(1 - chances[weakest], 1e-9)
            for k in range(_PLACES):
                chances[k] *= scale
            chances[weakest], places[weakest] = share, best_place
        if mine[i, 2]:
            tokens[out], long_stems[out] = mine[i, 0], stems[mine[i, 0], 0]
            sentences[out] = mine[i, 3]
            explained[out] = min(strength, 1) * min(max(repeats, 1) / mine[i, 1], 1)
            anywhere[out], in_place[out], there[out] = total, near, inside
            out += 1


@compiled
def _find_partners(
    side: int,
    mine: Array,
    theirs: Array,
    order: Array,
    matches: Array,
    strengths: Array,
    partners: Array,
) -> Array:
    """Fills in `partners`, and returns the number of words in each of the other text's sentences.

    The other arguments are those of `_follow`.
    """
    sizes, own = np.zeros(SENTENCES + 1), 1
    for j in range(len(theirs)):
        bits = theirs[j, 3]
        while bits:
            sizes[lowest_bit(bits)] += 1
            bits &= bits - 1
    for i in range(len(mine)):
        while mine[i, 3] >> own:
            own += 1
    others = SENTENCES
    while others > 1 and not sizes[others - 1]:
        others -= 1
    if others == 1:
        partners[:own] = 1
        return sizes
    # For each sentence, the likelihood of each partner alone, and with the one behind it.
    gains, sums, at = np.ones((own, others, 2)), np.zeros(SENTENCES + 1), 0
    while at < len(order):
        i, touched = matches[order[at], side], 0
        while at < len(order) and matches[order[at], side] == i:
            bits = theirs[matches[order[at], 1 - side], 3]
            touched |= bits
            while bits:
                sums[lowest_bit(bits)] += strengths[order[at], side] / LIFT
                bits &= bits - 1
            at += 1
        touched |= touched >> 1
        while touched:
            b, bits = lowest_bit(touched), mine[i, 3] * mine[i, 2]
            alone = min(1 + sums[b] / max(sizes[b], 1), _MOST_GAIN)
            both = min(1 + (sums[b] + sums[b + 1]) / (sizes[b] + sizes[b + 1]), _MOST_GAIN)
            while bits:
                gains[lowest_bit(bits), b, 0] *= alone
                gains[lowest_bit(bits), b, 1] *= both
                bits &= bits - 1
            sums[b], touched = 0, touched & (touched - 1)
    for a in range(own):
        best = 0.0
        for b in range(others):
            for more in range(min(2, others - b)):
                apart = abs((a + 0.5) / own - (b + 0.5 + more / 2) / others)
                gain = gains[a, b, more] * (_SECOND if more else 1) / (1 + _PULL * apart) ** 2
                if gain > best:
                    best, partners[a] = gain, (1 + 2 * more) << b
    return sizes


@compiled
def _partners_of(sentences: int, partners: Array, sizes: Array) -> tuple[int, float]:
    """Of some sentences together, and how many words those have."""
    wanted, words = 0, 0.0
    while sentences:
        wanted |= int(np.int64(partners[lowest_bit(sentences)]))
        sentences &= sentences - 1
    bits = wanted
    while bits:
        words += sizes[lowest_bit(bits)]
        bits &= bits - 1
    return wanted, max(words, 1.0)
