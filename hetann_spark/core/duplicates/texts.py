"""Whole texts, which `dedupe` compares letter by letter."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.hashing import hash_strings
from hetann_spark.core.arrays.ragged import Array, offsets_of, pieces

TEXT = pa.large_string()
CELL_END = "\x1f"  # stands between the columns of a document
PIECE_END = "\x1e"  # for cutting a text up. No whole text holds it
CHUNK_BYTES = 4 << 20  # of text; its characters take some forty times that while they are hashed


@dataclass(frozen=True)
class Texts:
    documents: Array  # uint32 numbers
    texts: pa.Array
    groups: Array  # uint64 hashes; all 0 where documents have no groups

    def __len__(self) -> int:
        return len(self.documents)

    def take(self, rows: Array) -> "Texts":
        return Texts(self.documents[rows], self.texts.take(rows), self.groups[rows])

    @staticmethod
    def join(parts: Sequence["Texts"]) -> "Texts":
        return Texts(
            np.concatenate([np.empty(0, np.uint32), *(one.documents for one in parts)]),
            pa.concat_arrays([pa.array([], TEXT), *(one.texts for one in parts)]),
            np.concatenate([np.empty(0, np.uint64), *(one.groups for one in parts)]),
        )

    def chunks(self, runs: Array | None = None) -> Iterator["Texts"]:
        """Of about `CHUNK_BYTES`. With the offsets of `runs` of rows, no run is split."""
        runs = np.arange(len(self) + 1) if runs is None else runs
        sizes = offsets_of(pc.binary_length(self.texts).to_numpy())
        for start, stop in pieces(sizes[runs], CHUNK_BYTES):
            yield self.take(np.arange(runs[start], runs[stop]))


def whole_texts(columns: Sequence[pa.Array], keeps_cells: bool = True) -> pa.Array:
    """One string for each document, which is null if all its columns are."""
    cells = [column.cast(TEXT) for column in columns]
    is_missing = np.all([one.is_null().to_numpy(zero_copy_only=False) for one in cells], axis=0)
    reserved = f"[{CELL_END}{PIECE_END}]"
    cells = [pc.replace_substring_regex(one.fill_null(""), reserved, "\t") for one in cells]
    cells = [pc.utf8_trim_whitespace(one) for one in cells]
    joined = pc.binary_join_element_wise(*cells, pa.scalar(CELL_END if keeps_cells else "\n", TEXT))
    return pc.if_else(is_missing, pa.scalar(None, TEXT), joined)


def identities(texts: pa.Array) -> Array:
    """A hash that exact copies share."""
    return hash_strings(texts.fill_null(""))


def rewritten(texts: pa.Array, where: str, rewrite: Callable[[str], str]) -> pa.Array:
    """Python's slow `rewrite` is applied only to the texts in which Arrow finds the pattern."""
    is_found = pc.match_substring_regex(texts, where).fill_null(False)
    found = pa.array(map(rewrite, texts.filter(is_found).to_pylist()), TEXT)
    return pc.replace_with_mask(texts, is_found, found) if len(found) else texts
