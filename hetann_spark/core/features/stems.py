"""The features of each token: the token itself, and for a word its plain spelling, stems and sound.

Documents hold tokens only. These features are made once for each token of the vocabulary.
"""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.hashing import hash_strings
from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.features import version_1
from hetann_spark.core.features.boilerplate import least_for_boilerplate
from hetann_spark.core.features.characters import PUNCTUATION
from hetann_spark.core.features.particles import without_particles
from hetann_spark.core.features.romanise import Letters, romanise, skeleton
from hetann_spark.core.features.tokens import KIND_SHIFT, PREFIX, SHORT_WORD, SOUND
from hetann_spark.core.features.untranslated import Languages
from hetann_spark.core.features.versions import FIRST_WITHOUT_PARTICLES, VERSION
from hetann_spark.core.features.vocabulary import Vocabulary

# In Latin letters, and in signs of a syllabary. 4 and 6 letters did as well, whole words worse.
_LONG_STEM, _SHORT_STEM = (5, 4), (3, 2)
_FEWEST_CONSONANTS, _CONSONANTS = 3, 4
_SAME_SCRIPT = 0.1  # Russian or Japanese software texts have more words in Latin letters
_TEXT = pa.large_string()
_PIECE = (
    r"^[\p{Katakana}\p{Hangul}ー]{1,2}$|[\p{Han}\p{Hiragana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
    r"\p{Tibetan}]"
)


@dataclass(frozen=True)
class Features:
    tokens: Vocabulary
    vocabulary: Vocabulary  # of the features
    documents: tuple[int, int]  # behind the counts of both
    # For each token, places in `vocabulary`, or -1:
    searched: Array  # int32, shape (tokens, n): its distinct features that may join a coordinate
    stems: Array  # int32, shape (tokens, 2): what the translation table knows it by; words only
    letters: Letters | None  # its romanised spelling; words only

    @staticmethod
    def of(
        tokens: Vocabulary, documents: tuple[int, int], content: str, version: int = VERSION
    ) -> "Features":
        """`version` is that of the model whose features these must be."""
        own = np.arange(len(tokens), dtype=np.int32)[:, None]
        if content == "words":
            return _of_words(tokens, documents, version)
        if content != "characters" or version == 1:
            return Features(tokens, tokens, documents, own, own[:, :0], None)
        plain = _Column.of(_plain_grams(tokens.words), np.ones(len(tokens), bool), 0)
        vocabulary, places = _gather(tokens, documents, [plain])
        places[_is_private(places, 1), 1] = -1
        return Features(tokens, vocabulary, documents, _distinct(places), own[:, :0], None)

    @cached_property
    def crosses_scripts(self) -> bool:
        """Whether the two sides write hardly any of their words in the same script."""
        initials = pc.dictionary_encode(_begin(self.tokens.words, 1))
        letters = initials.dictionary.to_pylist()
        names = [unicodedata.name(one, "").split(" ")[0] * one.isalpha() for one in letters]
        scripts = np.unique(["", *names], return_inverse=True)[1][1:][initials.indices.to_numpy()]
        counts = np.stack([np.bincount(scripts, one, 2)[1:] for one in self.tokens.counts.T])
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        return bool(shares.min(axis=0).sum() < _SAME_SCRIPT)

    @cached_property
    def languages(self) -> Languages | None:
        """For telling untranslated documents, if the tokens are the words of two languages."""
        return Languages.of(self.tokens, self.letters.lengths) if self.letters else None

    def are_other_numbers(self, links: Array) -> Array:
        """Whether each link, shape (n, 2), joins two numbers that differ.

        No number translates another. If the pairs say so, they are look-alikes of each other.
        """
        return self._is_number[links].all(axis=1) & (links[:, 0] != links[:, 1])

    @cached_property
    def _is_number(self) -> Array:
        return _matches(self.vocabulary.words, "^[0-9][-./0-9]*$") & bool(self.letters)

    def of_tokens(self, hashes: Array, table: Array) -> Array:
        """The rows of `searched` or `stems` for these tokens."""
        nothing = np.full((1, table.shape[1]), -1, table.dtype)
        return np.concatenate([table, nothing])[find(self.tokens.hashes, hashes)]

    def spelt_alike(self) -> Array:
        """The places of the searched features that both sides have, short stems aside."""
        is_named, shared = np.zeros(len(self.vocabulary) + 1, bool), self.vocabulary.shared()
        is_named[self.searched[:, :4]] = True
        return shared[is_named[shared]]


class _Column(NamedTuple):
    """One further feature of some tokens."""

    rows: Array
    hashes: Array
    words: pa.Array

    @staticmethod
    def of(words: pa.Array, has_one: Array, kinds: Array | int) -> "_Column":
        rows = np.flatnonzero(has_one)
        words, kinds = words.take(rows), np.broadcast_to(kinds, len(has_one))[rows]
        hashes = hash_strings(words) >> np.uint64(2) | kinds.astype(np.uint64) << KIND_SHIFT
        return _Column(rows, hashes, words)


def is_piece(words: pa.Array) -> Array:
    """Whether each token is a piece of unspaced text, and so has no stem."""
    return _matches(words, _PIECE)


def main_stems(hashes: Array, words: pa.Array) -> Array:
    """The hash by which the translation table first knows each token: its stem or spelling."""
    *_, columns = _spellings(without_particles(words))
    stems = hashes.copy()
    for column in columns:
        stems[column.rows] = column.hashes
    return stems


def _spellings(words: pa.Array) -> tuple[Letters, Array, Array, list[_Column]]:
    """Also which tokens are pieces and which are words, and their plain spellings and stems."""
    letters, pieces = romanise(words), is_piece(words)
    plain, sizes = letters.strings(), letters.lengths
    is_word = (sizes > 0) & ~pieces & ~_matches(words, r"[-._/+0-9]")
    whole = _Column.of(plain, (sizes > 0) & ~pieces, SHORT_WORD * (is_word & (sizes <= 3)))
    return letters, pieces, is_word, [whole, _stems(words, plain, is_word, *_LONG_STEM)]


def _of_words(tokens: Vocabulary, documents: tuple[int, int], version: int) -> Features:
    words = without_particles(tokens.words) if version >= FIRST_WITHOUT_PARTICLES else tokens.words
    letters, pieces, is_word, columns = _spellings(words)
    plain, sizes = letters.strings(), letters.lengths
    consonants = skeleton(letters)
    # A piece sounds like its whole reading, which traditional and simplified characters share.
    sounds = pc.if_else(pieces, plain, _begin(consonants.strings(), _CONSONANTS))
    has_sound = np.where(pieces, sizes > 0, is_word & (consonants.lengths >= _FEWEST_CONSONANTS))
    columns += [
        _stems(words, plain, is_word, *_SHORT_STEM),
        _Column.of(_marked("~", sounds, ""), has_sound, SOUND),
    ]
    if version == 1:
        columns += [_Column(*one) for one in version_1.prefixes_and_sounds(tokens.words)]
    vocabulary, places = _gather(tokens, documents, columns)
    token, spelt, long_stem, short_stem, sound = places.T[:5]

    whole = np.where(spelt >= 0, spelt, token)
    stems = np.stack([np.where(long_stem >= 0, long_stem, whole), short_stem], axis=1)
    spelt[_is_private(places, 1) & ((long_stem >= 0) | ~is_word)] = -1
    sound[_is_private(places, 4) & pieces] = -1
    searched = _distinct(places[:, [0, 5, 6] if version == 1 else [0, 1, 2, 4, 3]])
    searched[pc.is_in(tokens.words, pa.array(list(PUNCTUATION), _TEXT)).to_numpy(False)] = -1

    least = least_for_boilerplate(np.array(documents))
    is_boilerplate = (tokens.counts >= least).any(axis=1) & (sizes > 0)
    searched[is_boilerplate], stems[is_boilerplate] = -1, -1
    letters = letters.where(~np.repeat(is_boilerplate, sizes))
    return Features(tokens, vocabulary, documents, searched, stems, letters)


def _stems(words: pa.Array, plain: pa.Array, is_word: Array, letters: int, signs: int) -> _Column:
    is_syllabic = romanise(_begin(words, 2)).lengths > 4
    stems = pc.if_else(is_syllabic, _begin(words, signs), _begin(plain, letters))
    is_full = pc.utf8_length(stems).to_numpy() == np.where(is_syllabic, signs, letters)
    return _Column.of(_marked("", stems, "*"), is_word & is_full, PREFIX)


def _gather(
    tokens: Vocabulary, documents: tuple[int, int], columns: Sequence[_Column]
) -> tuple[Vocabulary, Array]:
    """All features, and each token's places among them: its own, then one for each column."""
    columns = [_Column(np.arange(len(tokens)), tokens.hashes, tokens.words), *columns]
    hashes, firsts, numbers = np.unique(
        np.concatenate([one.hashes for one in columns]), return_index=True, return_inverse=True
    )
    places = np.full((len(tokens), len(columns)), -1, np.int32)
    cuts = np.cumsum([len(one.rows) for one in columns])[:-1]
    for at, own in enumerate(np.split(numbers, cuts)):
        places[columns[at].rows, at] = own
    # How many documents have a feature, if the tokens that give it come independently.
    distinct, total = _distinct(places), np.array(documents) + 1
    rows, features = np.nonzero(distinct >= 0)[0], distinct[distinct >= 0]
    absent = np.log1p(-tokens.counts / total)
    sums = [np.bincount(features, absent[rows, side], len(hashes)) for side in (0, 1)]
    counts = np.minimum(np.rint(-np.expm1(np.stack(sums, axis=1)) * total), documents)
    words = pa.concat_arrays([one.words for one in columns]).take(firsts)
    return Vocabulary(hashes, words, counts.astype(np.int64)), places


def _distinct(places: Array) -> Array:
    places = places.copy()
    for at in range(1, places.shape[1]):
        places[(places[:, :at] == places[:, at, None]).any(axis=1), at] = -1
    return places


def _is_private(places: Array, column: int) -> Array:
    """Whether no other token has this feature, so that it only repeats its token."""
    own = places[:, column]
    return np.bincount(own + 1)[own + 1] == 1


def _plain_grams(grams: pa.Array) -> pa.Array:
    """Romanised, with the blanks that mark the ends of a word."""
    blank, nothing = pa.scalar(" ", _TEXT), pa.scalar("", _TEXT)
    ends = pc.starts_with(grams, " "), pc.ends_with(grams, " ")
    before, after = (pc.if_else(is_blank, blank, nothing) for is_blank in ends)
    return pc.binary_join_element_wise(before, romanise(grams).strings(), after, nothing)


def _matches(words: pa.Array, pattern: str) -> Array:
    return pc.match_substring_regex(words, pattern).to_numpy(zero_copy_only=False)


def _begin(words: pa.Array, size: int) -> pa.Array:
    return pc.utf8_slice_codeunits(words, 0, size)


def _marked(before: str, words: pa.Array, after: str) -> pa.Array:
    marks = [pa.scalar(one, _TEXT) for one in (before, after, "")]
    return pc.binary_join_element_wise(marks[0], words, *marks[1:])
