"""How well two documents explain each other under a soft translation table of stems.

The table is IBM model 1 (Brown and others, "The Mathematics of Statistical Machine Translation"),
in both directions. A stem's evidence is ln(1 + λ t / p): the chance that the other document gives
it, over its plain rate. A direction's score is the evidence found, over the evidence that a true
partner usually gives to these stems.

A pair that taught the table would confirm itself. So each link remembers the folds of the documents
that it was seen in, and a pair is scored without the share of its own folds.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array, find, offsets_of
from hetann_spark.core.coordinates.vectors import Words
from hetann_spark.core.features.stems import Features
from hetann_spark.machine.jit import compiled

PRIOR_COUNT = 2.0  # the sightings that spelling or a dictionary counts for
LIFT = 4.0  # λ; 2 and 8 did about as well
# Links whose chances have this sum explain a word in full. With 0.2 the weak links that look-alikes
# teach would do so too, and 0.9 did worse on short texts.
FULL_LINK = 0.5
_EXPLAINED_PRIOR_COUNT = 8
_LISTED = 0.5  # a stem with a dictionary's entry is explained half as often as a name
_REPEATS = 1 + np.log(np.maximum(np.arange(256), 1))

# Each pair of values is for the left stem and for the right stem.
LINK = np.dtype(
    [
        ("stems", "u8", 2),  # hashes
        ("counts", "f4", 2),  # how often the stem gave the other one
        ("given", "f4", 2),  # the prior count that a dictionary gives
        ("kept", "f4"),  # the share of the counts that stays when one of its pairs is left out
        ("folds", "u4", 2),  # a bit for each fold of documents in which the stems met
    ]
)
STEM = np.dtype(
    [
        ("hash", "u8"),
        ("seen", "f4", 2),  # in training pairs
        ("explained", "f4", 2),  # of those, by links that other pairs confirm
    ]
)


def mutual_chances(counts: Array, seen: Array) -> Array:
    """Of links, in both directions. Both arrays have a column for each side."""
    return np.sqrt((counts / (seen + PRIOR_COUNT)).prod(axis=1))


@dataclass(frozen=True)
class Translations:
    """What was learned. Stems that are spelt alike need no entry."""

    links: Array
    stems: Array  # in the order of their hashes

    @staticmethod
    def empty() -> "Translations":
        return Translations(np.empty(0, LINK), np.empty(0, STEM))

    def chances(self, features: Features, left: Array, right: Array) -> Array:
        """How often the stem of each left feature gave that of the right one, by their hashes."""
        if not len(self.links):
            return np.zeros(len(left))
        stems = []
        for hashes in (left, right):
            places = features.of_tokens(hashes, features.stems)[:, 0]
            stems.append(np.where(places >= 0, features.vocabulary.hashes[places], hashes))
        keys = mix(self.links["stems"][:, 0]) ^ self.links["stems"][:, 1]
        order = np.argsort(keys)
        counts = np.append(self.links["counts"][order, 0], 0)
        seen = np.append(self.stems["seen"][:, 0], 0)[find(self.stems["hash"], stems[0])]
        return counts[find(keys[order], mix(stems[0]) ^ stems[1])] / (seen + PRIOR_COUNT)


def folds_of(fingerprints: Array) -> Array:
    """Each document's fold, as one of 32 bits."""
    return np.uint32(1) << (fingerprints % np.uint64(32)).astype(np.uint32)


def repeats(counts: Array) -> Array:
    """What a stem weighs in a document that has it so often."""
    return _REPEATS[np.minimum(counts, 255)]


def stem_rates(features: Features) -> Array:
    """Shape (features, 2): each stem's share of all stems of a side. 0 for other features."""
    rows, stems = np.nonzero(features.stems >= 0)[0], features.stems[features.stems >= 0]
    counts = features.tokens.counts[rows]
    sums = np.stack([np.bincount(stems, one, len(features.vocabulary)) for one in counts.T], axis=1)
    return sums / np.maximum(sums.sum(axis=0), 1)


def balance(rates: Array) -> Array:
    """1 for a stem that is as common on both sides, as a name is; 0 if one side lacks it."""
    return np.minimum(*rates.T) / np.maximum(np.maximum(*rates.T), 1e-300)


@dataclass(frozen=True)
class Table:
    """Translations laid out for the features of two collections."""

    stems: Array  # int32, shape (tokens, 2)
    offsets: Array  # the links of each left stem
    targets: Array  # int32: the right stem
    values: Array  # float32, shape (links, 5): the two counts, the two prior counts, the kept share
    folds: Array  # uint32, shape (links, 2)
    figures: Array  # float32, shape (side, stems, 3): λ / p, sightings, the usual explained share
    is_number: Array  # for each stem: whether it has a digit
    full_link: float = FULL_LINK

    @staticmethod
    def of(learned: Translations, features: Features) -> "Table":
        rates = stem_rates(features)
        used = np.flatnonzero(rates[:, 0] + rates[:, 1])
        numbers = np.full(len(rates) + 1, -1, np.int32)
        numbers[used] = np.arange(len(used))
        hashes, rates, size = features.vocabulary.hashes[used], rates[used], len(used)
        alike = balance(rates)

        ends = np.stack([find(hashes, one) for one in learned.links["stems"].T], axis=1)
        links, ends = (one[(ends >= 0).all(axis=1)] for one in (learned.links, ends))
        unseen = np.setdiff1d(np.flatnonzero(alike), ends[ends[:, 0] == ends[:, 1], 0])
        links = np.concatenate([links, np.zeros(len(unseen), LINK)])
        ends = np.concatenate([ends, np.stack([unseen, unseen], axis=1)])
        order = np.argsort(ends[:, 0], kind="stable")
        links, ends = links[order], ends[order]
        prior = prior_counts(ends, alike, links["given"])

        known = np.append(learned.stems, np.zeros(1, STEM))[find(learned.stems["hash"], hashes)]
        given = [np.bincount(ends[:, side], links["given"][:, side], size) for side in (0, 1)]
        listed = _LISTED * np.minimum(np.stack(given, axis=1), 1)
        usual = _EXPLAINED_PRIOR_COUNT * (0.2 + 0.6 * np.maximum(alike[:, None], listed))
        explained = (known["explained"] + usual) / (
            np.maximum(known["seen"] - 1, 0) + _EXPLAINED_PRIOR_COUNT
        )
        lift = LIFT / np.maximum(rates, rates[rates > 0].min(initial=1))
        figures = np.stack([lift, known["seen"] + PRIOR_COUNT, explained.clip(0.01, 1)], axis=2)
        stems, has_digit = (
            numbers[features.stems],
            pc.match_substring_regex(features.tokens.words, "[0-9]"),
        )
        is_number = np.zeros(size + 1, bool)
        is_number[stems[has_digit.to_numpy(False), 0]] = True
        return Table(
            stems,
            offsets_of(np.bincount(ends[:, 0], minlength=size)),
            ends[:, 1].astype(np.int32),
            np.column_stack([links["counts"], prior, links["kept"]]).astype(np.float32),
            np.ascontiguousarray(links["folds"]),
            np.ascontiguousarray(figures.transpose(1, 0, 2), np.float32),
            is_number[:-1],
        )

    def usual(self, side: int, words: Words) -> Array:
        """The evidence that a true partner usually gives to each document."""
        return _usual(self.stems, self.figures[side], words.arrays)

    def evidence(
        self, words: tuple[Words, Words], rows: tuple[Array, Array], folds: tuple[Array, Array]
    ) -> Array:
        """Shape (pairs, 2): what each end gets. Quickest when equal left rows stand together."""
        links = self.offsets, self.targets, self.values, self.folds
        sides = words[0].arrays, words[1].arrays
        return _evidence(self.stems, links, self.figures, sides, rows, folds)


def prior_counts(ends: Array, alike: Array, given: Array) -> Array:
    """For links between the stems `ends`, given each stem's `balance`."""
    by_spelling = (ends[:, 0] == ends[:, 1]) * np.sqrt(alike[ends[:, 0]]) * PRIOR_COUNT / 2
    return np.maximum(by_spelling[:, None], given)


@compiled
def _list_stems(
    stems: Array, words: tuple[Array, Array, Array], row: int, counts: Array, listed: Array
) -> tuple[int, float]:
    """Count a document's stems. Returns how many distinct ones are listed, and their weight."""
    (offsets, tokens, repeats), size, total = words, np.uint32(0), 0.0
    for entry in range(offsets[row], offsets[row + 1]):
        token, times = np.uint32(tokens[entry]), np.int64(repeats[entry])
        for column in range(2):
            if stems[token, column] >= 0:
                stem = listed[size] = np.uint32(stems[token, column])
                size = np.uint32(size + (counts[stem] == 0))
                counts[stem] = min(counts[stem] + times, 255)
    for at in range(size):
        total += _REPEATS[counts[listed[at]]]
    return int(size), total


@compiled
def _usual(stems: Array, figures: Array, words: tuple[Array, Array, Array]) -> Array:
    usual = np.zeros(len(words[0]) - 1)
    counts, listed = np.zeros(len(figures), np.uint8), np.empty(len(figures) + 1, np.uint32)
    for row in range(len(usual)):
        size, total = _list_stems(stems, words, row, counts, listed)
        for stem in listed[:size]:
            weight, counts[stem] = _REPEATS[counts[stem]], 0
            usual[row] += weight * np.log(1 + figures[stem, 0] * weight / total) * figures[stem, 2]
    return usual


@compiled
def _evidence(
    stems: Array,
    links: tuple[Array, Array, Array, Array],
    figures: Array,
    words: tuple[tuple[Array, Array, Array], tuple[Array, Array, Array]],
    rows: tuple[Array, Array],
    folds: tuple[Array, Array],
) -> Array:
    offsets, targets, values, masks = links
    out, width = np.zeros((len(rows[0]), 2)), figures.shape[1]
    left_counts, right_counts = np.zeros(width, np.uint8), np.zeros(width, np.uint8)
    left_stems, right_stems = np.empty(width + 1, np.uint32), np.empty(width + 1, np.uint32)
    # The left document's links are chained by their right stem, from `heads`, and 0 ends a chain.
    heads = np.zeros(width, np.uint32)
    chains = np.empty((len(targets) + 1, 3), np.uint32)  # the next, the listed left stem, the link
    received = np.zeros(width)  # for each listed left stem
    lefts, chained, left_total = 0, 1, 0.0
    for pair in range(len(out)):
        if pair == 0 or rows[0][pair] != rows[0][pair - 1]:
            for at in range(1, chained):
                heads[np.uint32(targets[chains[at, 2]])] = 0
            for at in range(lefts):
                left_counts[left_stems[at]] = 0
            lefts, left_total = _list_stems(stems, words[0], rows[0][pair], left_counts, left_stems)
            chained = 1
            for at in range(lefts):
                left = left_stems[at]
                for link in range(offsets[left], offsets[left + 1]):
                    right = np.uint32(targets[np.uint64(link)])
                    chains[np.uint32(chained), 0], heads[right] = heads[right], chained
                    chains[np.uint32(chained), 1], chains[np.uint32(chained), 2] = at, link
                    chained += 1
        rights, right_total = _list_stems(stems, words[1], rows[1][pair], right_counts, right_stems)
        for place in range(rights):
            right = right_stems[place]
            weight, right_counts[right] = _REPEATS[right_counts[right]], 0
            chance, step = 0.0, heads[right]
            while step:
                step, listed, link = chains[step, 0], chains[step, 1], chains[step, 2]
                is_own = (masks[link, 0] & folds[0][pair]) | (masks[link, 1] & folds[1][pair])
                own, kept = np.float32(is_own > 0), values[link, 4] if is_own else np.float32(1)
                source = left_stems[listed]
                forward = (values[link, 0] * kept + values[link, 2]) / (figures[0, source, 1] - own)
                backward = (values[link, 1] * kept + values[link, 3]) / (figures[1, right, 1] - own)
                chance += forward * _REPEATS[left_counts[source]]
                received[listed] += backward * weight
            if chance:
                share = min(chance / left_total, weight / right_total)
                out[pair, 1] += weight * np.log(np.float32(1 + figures[1, right, 0] * share))
        for at in range(lefts):
            if received[at]:
                weight, lift = _REPEATS[left_counts[left_stems[at]]], figures[0, left_stems[at], 0]
                share, received[at] = min(received[at] / right_total, weight / left_total), 0
                out[pair, 0] += weight * np.log(np.float32(1 + lift * share))
    return out
