"""A user's dictionary as links between features."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.features.tokens import is_fragment, text_bags
from hetann_spark.core.features.vocabulary import Vocabulary


def dictionary_links(
    vocabulary: Vocabulary, words: tuple[pa.Array, pa.Array], content: str
) -> Array:
    """Places in the vocabulary, shape (n, 2), of the entries that both sides have."""
    ends = []
    for side, entries in enumerate(words):
        if content in ("words", "characters"):
            ends.append(_telling_features(vocabulary, side, entries, content == "characters"))
        else:
            at = pc.index_in(entries.cast(pa.large_string()), vocabulary.words).fill_null(-1)
            ends.append(at.to_numpy().astype(np.int64))
    links = np.stack(ends, axis=1)
    links = links[(links >= 0).all(axis=1)]
    counts = vocabulary.counts[links, [0, 1]]
    links, counts = links[counts.all(axis=1)], counts[counts.all(axis=1)]
    # Of a word's several translations, the one that is about as frequent is likeliest.
    return links[np.argsort(counts.max(axis=1) / counts.min(axis=1), kind="stable")]


def _telling_features(
    vocabulary: Vocabulary, side: int, entries: pa.Array, characters: bool
) -> Array:
    """For each entry its rarest whole feature: the word, or a part of a phrase or unspaced word."""
    bags = text_bags(entries, characters)
    places = find(vocabulary.hashes, bags.hashes)[bags.features]
    counts = np.append(vocabulary.counts[:, side], 0)[places]
    owners = np.repeat(np.arange(len(bags)), np.diff(bags.offsets))
    order = np.lexsort((counts, is_fragment(bags.hashes)[bags.features], owners))
    firsts = np.append(places[order], -1)[bags.offsets[:-1]]
    return np.where(np.diff(bags.offsets) > 0, firsts, -1)
