"""How much of a document is in the other side's language, told from the two sides' own words.

One side's language shows in the words that the other side hardly has. The other's language shows
in its words that are no commoner on the first side than untranslated text would make them. Names
and numbers, which both sides have alike, count for neither.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.languages import NO_WORDS, identify
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.machine.jit import compiled

WHOLE = 100  # shares are stored in a byte, as percentages
MOSTLY = WHOLE // 2

_FEWEST_DOCUMENTS, _OWN_RATIO = 3, 5  # for a word to tell a language
_COMMON_WORDS = 100
_LEAST_OWN = 0.02  # of a side's words; fewer make no language
# The *mixture* is how often one side has the other's common words. With little, it is surely in
# another language. With much, it may be partly untranslated, or a dialect, or on another subject.
_LITTLE, _MUCH = 0.1, 0.3
# At those two, the share of the other language that makes a document untranslated.
_UNTRANSLATED = 0.5, 0.85
_VOTES, _NEEDED_VOTES = 5, 4
_PRIOR_LETTERS = 2  # a document is in its side's language until words show otherwise


@dataclass(frozen=True)
class Languages:
    letters: Array  # of each token: positive in the right's language, negative in the left's, or 0
    untranslated: float  # from this share of the other side's language on

    @staticmethod
    def of(tokens: Vocabulary, letters: Array) -> "Languages | None":
        """None if the sides are in one language."""
        places = np.flatnonzero(tokens.counts.max(axis=1, initial=0) >= _FEWEST_DOCUMENTS)
        is_word = pc.match_substring_regex(tokens.words.take(places), r"^[\p{L}\p{M}]+$")
        places = places[is_word.to_numpy(zero_copy_only=False)]
        counts = tokens.counts[places].T
        is_frequent, totals = counts >= _FEWEST_DOCUMENTS, counts.sum(axis=1, keepdims=True)
        if not is_frequent.any(axis=1).all():
            return None
        rates = counts / totals
        is_own = is_frequent & (rates > _OWN_RATIO * ((counts + 0.5) / totals)[::-1])
        own_shares = (rates * is_own).sum(axis=1)
        mixed = int(own_shares.argmax())  # text in its language is rare on the other side
        if own_shares[mixed] < _LEAST_OWN:
            return None
        pure = 1 - mixed
        common = _commonest(counts[pure] * is_frequent[pure])
        mixture = float(np.median(rates[mixed, common] / rates[pure, common]))
        own = _commonest(counts[mixed] * is_own[mixed])
        words = (tokens.words.take(places[at]).to_pylist() for at in (common, own))
        if mixture > _LITTLE and not _are_two_languages(*words):
            return None
        bound = np.clip(3 * mixture, 1 / _OWN_RATIO, 2)
        is_other = is_frequent[pure] & (rates[mixed] <= bound * rates[pure])
        signs = np.zeros(len(tokens), np.int8)
        signs[places] = (is_own[mixed].astype(np.int8) - is_other) * (1 if mixed else -1)
        least = float(np.interp(mixture, (_LITTLE, _MUCH), _UNTRANSLATED))
        return Languages(signs * np.clip(letters, 1, 100).astype(np.int8), least)

    def judge(self, side: int, words: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        """Each document's share of the other side's language, and whether it is untranslated.

        `words` has their offsets, tokens and counts.
        """
        own, other = _letters(self.letters, *words).T[:: -1 if side else 1]
        shares = other / (own + other + _PRIOR_LETTERS)
        return np.rint(WHOLE * shares).astype(np.uint8), shares >= self.untranslated


def copied_shares(
    sides: Sequence[tuple[Array, ...]], rows: Sequence[Array], letters: Array
) -> Array:
    """For each pair, how much of its shorter text the other has word for word.

    `sides` have their offsets, tokens and counts, and `letters` are those of each token.
    """
    return _copied(sides[0], sides[1], rows[0], rows[1], letters)


def _commonest(counts: Array) -> Array:
    return np.argsort(-counts, kind="stable")[: min(_COMMON_WORDS, np.count_nonzero(counts))]


def _are_two_languages(common: list[str], own: list[str]) -> bool:
    same = identify(" ".join(common)), NO_WORDS
    votes = (identify(" ".join(own[at::_VOTES])) not in same for at in range(min(_VOTES, len(own))))
    return sum(votes) >= _NEEDED_VOTES


@compiled
def _letters(telling: Array, offsets: Array, tokens: Array, counts: Array) -> Array:
    """Shape (documents, 2): those in the left's language, and in the right's."""
    letters = np.zeros((len(offsets) - 1, 2), np.int64)
    for row in range(len(letters)):
        for at in range(offsets[row], offsets[row + 1]):
            if tokens[at] >= 0:
                own = np.int64(telling[tokens[at]]) * counts[at]
                letters[row, 0] += max(-own, 0)
                letters[row, 1] += max(own, 0)
    return letters


@compiled
def _copied(
    left: tuple[Array, ...], right: tuple[Array, ...], lefts: Array, rights: Array, letters: Array
) -> Array:
    shares, counts = np.zeros(len(lefts)), np.zeros(len(letters), np.uint8)
    for pair in range(len(lefts)):
        start, stop = left[0][lefts[pair]], left[0][lefts[pair] + 1]
        first = second = both = 0
        for at in range(start, stop):
            counts[left[1][at]] = left[2][at]
            first += letters[left[1][at]] * left[2][at]
        for at in range(right[0][rights[pair]], right[0][rights[pair] + 1]):
            second += letters[right[1][at]] * right[2][at]
            both += letters[right[1][at]] * min(right[2][at], counts[right[1][at]])
        counts[left[1][start:stop]] = 0
        shares[pair] = both / max(min(first, second), 1)
    return shares
