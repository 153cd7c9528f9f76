"""Word-by-word translation before tf-idf, as Bitextor's users do with a dictionary.

The dictionary is made from the model of our own run on the same corpus, which is not timed.
"""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import parquet
from scipy.sparse import csr_matrix

from hetann_spark.core.arrays.ragged import find
from hetann_spark.core.evidence.translation import mutual_chances
from hetann_spark.core.features.stems import Features
from hetann_spark.store import model_format

KINDS = ("translated stems", "translated stems and bigrams")

_STEM, _LEAST_CHANCE = 5, 0.05


def write_dictionary(model: Path, out: Path) -> None:
    """For each right word, the commonest left word with the stem that fits its own best."""
    tables = {
        name: parquet.read_table(next(model.glob(f"{name}-*.parquet")))
        for name in model_format.TABLES
    }
    fitted = model_format.fitted_of(json.loads((model / "model.json").read_text()), tables)
    features, table = (
        Features.of(fitted.tokens, fitted.lexicon.documents, "words"),
        fitted.scoring.translations,
    )
    tokens, stems, size = features.tokens, features.stems[:, 0], len(features.vocabulary)
    seen = [
        table.stems["seen"][find(table.stems["hash"], table.links["stems"][:, at]), at]
        for at in (0, 1)
    ]
    chances = mutual_chances(table.links["counts"], np.stack(seen, axis=1))
    lefts, rights = (find(features.vocabulary.hashes, one) for one in table.links["stems"].T)
    # Of several values for one place the last stays, so these are in rising order.
    best_stem, best_word = np.full((2, size + 1), -1)
    links = np.argsort(chances)[np.sort(chances) > _LEAST_CHANCE]
    best_stem[rights[links]] = lefts[links]
    words = np.argsort(tokens.counts[:, 0])[np.sort(tokens.counts[:, 0]) > 0]
    best_word[stems[words]] = words
    best_stem[-1] = best_word[-1] = -1
    translations = best_word[best_stem[stems]]
    rows = np.flatnonzero((translations >= 0) & (tokens.counts[:, 1] > 0))
    columns = tokens.words.take(rows), tokens.words.take(translations[rows])
    parquet.write_table(pa.table(columns, ["right", "left"]), out)


def counts_of(texts: list[pa.ChunkedArray], dictionary: Path, kind: str) -> list[csr_matrix]:
    """Each side's documents by features. A word without a translation stays as it is."""
    entries, offsets, stems = parquet.read_table(dictionary), [], []
    for side, own in enumerate(texts):
        lists = pc.split_pattern_regex(pc.utf8_lower(own.combine_chunks()), r"[^\pL\pN]+")
        words = pc.dictionary_encode(lists.flatten())
        spelt = words.dictionary.cast(pa.large_string())
        if side:
            at = pc.index_in(spelt, entries["right"].combine_chunks())
            spelt = pc.coalesce(entries["left"].combine_chunks().take(at), spelt)
        offsets.append(lists.offsets.to_numpy())
        stems.append((pc.utf8_slice_codeunits(spelt, 0, _STEM), words.indices.to_numpy()))
    numbers = pc.dictionary_encode(pa.concat_arrays([spelt for spelt, _ in stems]))
    tables, width = (
        np.split(numbers.indices.to_numpy(), [len(stems[0][0])]),
        len(numbers.dictionary),
    )
    columns = [table[at] for table, (_, at) in zip(tables, stems, strict=True)]
    if kind == KINDS[1]:
        return _with_bigrams(columns, offsets, width)
    return [_matrix(*own, width) for own in zip(columns, offsets, strict=True)]


def _with_bigrams(columns: list[NDArray], offsets: list[NDArray], width: int) -> list[csr_matrix]:
    """In either order, since languages differ in that. A text's last word pairs with itself."""
    keys = []
    for own, starts in zip(columns, offsets, strict=True):
        following = np.roll(own, -1)
        following[starts[1:] - 1] = own[starts[1:] - 1]
        keys.append(
            np.minimum(own, following).astype(np.int64) * width + np.maximum(own, following)
        )
    numbers = pc.dictionary_encode(pa.array(np.concatenate(keys)))
    bigrams = np.split(numbers.indices.to_numpy() + width, [len(keys[0])])
    return [
        _matrix(np.stack(both, axis=1).ravel(), 2 * starts, width + len(numbers.dictionary))
        for *both, starts in zip(columns, bigrams, offsets, strict=True)
    ]


def _matrix(columns: NDArray, offsets: NDArray, width: int) -> csr_matrix:
    ones = np.ones(len(columns), np.float32)
    matrix = csr_matrix((ones, columns.copy(), offsets.copy()), (len(offsets) - 1, width))
    matrix.sum_duplicates()
    return matrix
