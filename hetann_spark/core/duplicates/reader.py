"""The log-odds that two texts are duplicates: a prior, and a weight for each kind of evidence."""

from dataclasses import dataclass

import numpy as np

from hetann_spark.core.arrays.ragged import Array, offsets_of, pieces
from hetann_spark.core.duplicates import differences
from hetann_spark.core.duplicates.alignment import align
from hetann_spark.core.duplicates.differences import OWN, SHARED, SLIPS, STAMPS, Facts
from hetann_spark.core.duplicates.passages import BYTES_AT_ONCE, FEW, Counts, Texts
from hetann_spark.core.duplicates.texts import CHARACTER, FIGURE, PUNCTUATION, SIGN, STAMP, Tokens
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.search.neighbours import unpack

TERMS = {
    "prior": "The same for all pairs. Texts that do not differ are duplicates.",
    "shared": "How much text the two share that few other documents have.",
    "stamps": "Ids and times that a machine made. They count little in a long text.",
    "slips": "Typing errors and punctuation. One that spells another word counts more.",
    "words": "Words that are missing or replaced.",
    "figures": "Numbers, signs or negations that differ.",
    "order": "Rare words that have changed places.",
    "frame": "A header or footer that differs, by its size beside the shared text.",
    "columns": "A column that disagrees, or is empty in one of the two.",
}

_PRIOR = 3.0
_SHARED, _SHARED_UNIT, _MOST_SHARED = 2.2, 3.0, 9.0  # the unit is a weight: about five words
_BESIDE_A_STAMP = 24  # words; with so many, a stamp costs 1
_RARE_IDF, _LEAST_WEIGHT = 7.0, 0.1


@dataclass(frozen=True)
class Reader:
    """Reads pairs of texts, knowing how many documents have each word."""

    words: Counts  # without those that only one has
    documents: int

    @staticmethod
    def of(tokens: Vocabulary, documents: int) -> "Reader":
        counts = tokens.counts.sum(axis=1)
        at = np.flatnonzero(counts > 1)
        hashes, firsts = np.unique(tokens.hashes[at] & np.uint64(2**62 - 1), return_index=True)
        return Reader(Counts(hashes, counts[at[firsts]].astype(np.uint32)), documents)

    def terms(self, texts: Texts, pairs: Array) -> Array:
        """Shape (pairs, `TERMS`), for packed pairs of these texts' document numbers."""
        rows = np.searchsorted(texts.documents, np.stack(unpack(pairs), axis=1))
        sizes, parts = offsets_of(texts.sizes()[rows].sum(axis=1)), [np.empty((0, len(TERMS)))]
        for start, stop in pieces(sizes, BYTES_AT_ONCE):
            needed, own = np.unique(rows[start:stop], return_inverse=True)
            parts.append(self._terms(texts.take(needed), own.reshape(-1, 2)))
        return np.concatenate(parts)

    def _terms(self, texts: Texts, pairs: Array) -> Array:
        tokens = Tokens.of(texts.texts)
        columns = tokens.columns
        cells = (pairs[:, None] * columns + np.arange(columns)[:, None]).reshape(-1, 2)
        facts = self._facts(tokens, texts.sharers)
        measured = differences.measure(facts, *align(tokens, cells), columns > 1)
        sums = measured.reshape(len(pairs), columns, -1).sum(axis=1)
        shared = np.minimum(_SHARED * np.log1p(sums[:, OWN] / _SHARED_UNIT), _MOST_SHARED)
        stamps = sums[:, STAMPS] * (0.3 + (_BESIDE_A_STAMP / np.maximum(sums[:, SHARED], 1)) ** 2)
        return np.column_stack([np.full(len(pairs), _PRIOR), shared, -stamps, -sums[:, SLIPS:]])

    def _facts(self, tokens: Tokens, sharers: Array) -> Facts:
        documents, everywhere = self.words.of(tokens.hashes), np.float32(self.documents + 10)
        documents = documents.astype(np.float32)
        rarity = np.log(everywhere / documents) / min(np.log(everywhere), np.float32(_RARE_IDF))
        weights, kinds = rarity.clip(_LEAST_WEIGHT, 1), tokens.kinds
        weights[kinds == CHARACTER] *= 0.5
        for kind, weight in {FIGURE: 0.5, SIGN: 0.2, STAMP: 0.0, PUNCTUATION: 0.0}.items():
            weights[kinds == kind] = weight
        own = weights * np.minimum(np.float32(FEW) / sharers, 1) ** 2
        shape = tokens.is_glued, tokens.opens, tokens.stops - tokens.starts
        return Facts(tokens.hashes, kinds, *shape, documents, weights, own)
