"""A user's dictionary as links between features."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.features.stems import Features
from hetann_spark.core.features.tokens import text_bags


def _no_links() -> Array:
    return np.empty((0, 2), np.int64)


@dataclass(frozen=True)
class Dictionary:
    """Places in the vocabulary of features, shape (n, 2), of the entries that both sides have."""

    searched: Array = field(default_factory=_no_links)  # for the coordinates, the likeliest first
    stems: Array = field(default_factory=_no_links)  # for the translation table

    @staticmethod
    def of(features: Features, words: tuple[pa.Array, pa.Array], content: str) -> "Dictionary":
        tokens = np.stack([_tokens(features, side, words[side], content) for side in (0, 1)], 1)
        tokens = tokens[(tokens >= 0).all(axis=1)]
        counts = features.tokens.counts[tokens, [0, 1]]
        tokens, counts = tokens[counts.all(axis=1)], counts[counts.all(axis=1)]
        # Of a word's several translations, the one that is about as frequent is likeliest.
        tokens = tokens[np.argsort(counts.max(axis=1) / counts.min(axis=1), kind="stable")]
        searched, stems = features.searched[tokens, 0], features.stems[tokens, :1].reshape(-1, 2)
        return Dictionary(*(one[(one >= 0).all(axis=1)].astype(int) for one in (searched, stems)))


def _tokens(features: Features, side: int, entries: pa.Array, content: str) -> Array:
    """For each entry its rarest token, or -1: the word, or a part of a phrase or unspaced word."""
    tokens = features.tokens
    if content not in ("words", "characters"):
        at = pc.index_in(entries.cast(pa.large_string()), tokens.words).fill_null(-1)
        return at.to_numpy().astype(np.int64)
    bags = text_bags(entries, content == "characters")
    places = find(tokens.hashes, bags.hashes)[bags.features]
    counts = np.append(tokens.counts[:, side], 0)[places]
    owners = np.repeat(np.arange(len(bags)), np.diff(bags.offsets))
    firsts = np.append(places[np.lexsort((counts, owners))], -1)[bags.offsets[:-1]]
    return np.where(np.diff(bags.offsets) > 0, firsts, -1)
