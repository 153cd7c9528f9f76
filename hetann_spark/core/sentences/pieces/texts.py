"""The pieces of many document pairs, as arrays. A sentence is one piece, or a run of them.

Each document opens with an empty piece, number 0. So piece i of the left side with piece j of the
right one names the place just behind both, and that holds for a pair's start too.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array, offsets_of, spans, take_entries, take_rows
from hetann_spark.core.features.characters import PUNCTUATION
from hetann_spark.core.features.stems import main_stems
from hetann_spark.core.features.tokens import Tokens, text_tokens
from hetann_spark.core.sentences.pieces.ends import CHANCES, End
from hetann_spark.core.sentences.pieces.split import Split

LIKELY_END = 0.5
MOST_STEMS = 300  # of a piece; the work on a link grows with the product of both sides'

_CLOSING = r"""[\s"'\p{Pi}\p{Pf}\p{Pe}]"""
_MARKS = (r"[.。।۔።։]", r"[?？؟]", r"[!！]", r"[:：]", r"[;；؛]", r"[,，、،]", r"(\.\.|…)")
ENDINGS = 4 * (len(_MARKS) + 1)  # the mark or none, a closing quote or none, a paragraph's end


@dataclass(frozen=True)
class Pieces:
    """One side of the pairs."""

    numbers: Array  # each piece's number in its document
    lengths: Array  # in characters, without blanks
    endings: Array  # below ENDINGS
    chances: Array  # that a sentence ends with it, as `exact` gives them
    hashes: Array  # the sum of its words' hashes, so 0 if it has only punctuation
    sizes: Array  # in stems; a block has more than it keeps
    offsets: Array
    stems: Array  # int32 places among the stems of both sides
    rarity: Array  # float32, for each entry of `stems`: 1 / its chance to stand there by accident

    def __len__(self) -> int:
        return len(self.numbers)

    @cached_property
    def bounds(self) -> Array:
        """Offsets that make a row of each document."""
        return np.append(np.flatnonzero(self.numbers == 0), len(self))

    @cached_property
    def owners(self) -> Array:
        """Each piece's document."""
        return np.cumsum(self.numbers == 0) - 1

    @cached_property
    def sentences(self) -> Array:
        """Offsets that make a row of each sentence, as far as this side alone can tell them.

        A run of unlikely ends is cut whenever their chances add up to one.
        """
        is_end, sums = self.chances >= LIKELY_END, np.cumsum(self.chances)
        since = sums - np.maximum.accumulate(np.where(is_end, sums, 0))
        is_end |= np.floor(since) > np.floor(since - self.chances)
        return np.append(0, np.flatnonzero(is_end) + 1)

    def of_documents(self, documents: Array) -> "Pieces":
        rows = take_rows(self.bounds, documents)[1]
        return self.take(rows, self.numbers[rows])

    def take(self, rows: Array, numbers: Array) -> "Pieces":
        each = self.lengths, self.endings, self.chances, self.hashes, self.sizes
        entries = take_entries(self.offsets, rows, self.stems, self.rarity)
        return Pieces(numbers, *(*(one[rows] for one in each), *entries))

    def blocks(self, firsts: Array, paired: Array) -> "Pieces":
        """Runs of pieces as single ones, which keep their most telling stems.

        `paired` is each stem's chance to have a counterpart.
        """
        starts = np.flatnonzero(self.numbers[firsts] == 0)
        numbers = spans(0 * starts, np.diff(starts, append=len(firsts)))
        offsets = self.offsets[np.append(firsts, len(self))]
        counts, at = np.diff(offsets), np.arange(len(self.stems))
        long = np.flatnonzero(counts > MOST_STEMS)
        crowded = spans(offsets[long], counts[long])
        telling = paired[self.stems[crowded]] * np.sqrt(self.rarity[crowded])
        at[crowded] = crowded[np.lexsort((-telling, long.repeat(counts[long])))]
        counts = np.minimum(counts, MOST_STEMS)
        at = at[spans(offsets[:-1], counts)]
        lengths, sizes = (np.add.reduceat(one, firsts) for one in (self.lengths, self.sizes))
        each = numbers, lengths, self.endings[firsts], np.ones(len(firsts)), self.hashes[firsts]
        return Pieces(*each, sizes, offsets_of(counts), self.stems[at], self.rarity[at])


Sides = tuple[Pieces, Pieces]


def exact(chances: Array) -> Array:
    """Rounded so that their sums have no error, which the pairs before them could change."""
    return np.ceil(chances * 256) / 256


@dataclass(frozen=True)
class Texts:
    sides: Sides
    hashes: Array  # of the stems, ascending
    words: pa.Array  # for each stem, a token that has it
    splits: tuple[Split, Split]  # the pieces as they are written
    tokens: Tokens  # of the left pieces, and then of the right ones

    @staticmethod
    def of(left: Split, right: Split) -> "Texts":
        tokens = text_tokens(pa.concat_arrays([left.texts, right.texts]))
        stems = main_stems(tokens.hashes, tokens.words)
        hashes, firsts, places = np.unique(stems, return_index=True, return_inverse=True)
        is_mark = pc.is_in(tokens.words, pa.array(list(PUNCTUATION), tokens.words.type))
        sums = np.zeros(len(tokens.places) + 1, np.uint64)
        np.cumsum((mix(tokens.hashes) * ~is_mark.to_numpy(False))[tokens.places], out=sums[1:])

        def side(own: Split, bounds: Array) -> Pieces:
            sizes = np.minimum(np.diff(bounds), MOST_STEMS)
            stems = places.astype(np.int32)[tokens.places[spans(bounds[:-1], sizes)]]
            lengths = pc.subtract(pc.utf8_length(own.texts), pc.count_substring(own.texts, " "))
            endings = 2 * _endings(own.texts) + (own.ends == End.PARAGRAPH)
            each = own.numbers, lengths.to_numpy().copy(), endings, exact(CHANCES)[own.ends]
            entries = offsets_of(sizes), stems, np.ones(len(stems), np.float32)
            return Pieces(*each, np.diff(sums[bounds]), sizes, *entries)

        cut = len(left.texts)
        sides = side(left, tokens.offsets[: cut + 1]), side(right, tokens.offsets[cut:])
        return Texts(sides, hashes, tokens.words.take(firsts), (left, right), tokens)

    def counts(self) -> Array:
        """Shape (2, stems): how often each side has each stem."""
        return np.stack([np.bincount(one.stems, minlength=len(self.hashes)) for one in self.sides])


def _endings(pieces: pa.Array) -> Array:
    tails = pc.dictionary_encode(pc.utf8_slice_codeunits(pc.utf8_rtrim_whitespace(pieces), -5))

    def end_with(pattern: str) -> Array:
        return pc.match_substring_regex(tails.dictionary, pattern + "$").to_numpy(False)

    marks = np.zeros(len(tails.dictionary), np.int64)
    for number, mark in enumerate(_MARKS, 1):
        marks[end_with(f"{mark}{_CLOSING}*")] = number
    return (2 * marks + end_with(_CLOSING))[tails.indices.to_numpy()]
