"""A few megabytes of an input, with all that a run needs of them, so that it is read only once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.bags import Bags
from hetann_spark.core.features.extract import featurise

# Hashes of a row's id, of all of it, and of the name of its file; and whether the id is an integer.
ROW = np.dtype([("id", "i8"), ("hash", "i8"), ("file", "u8"), ("is_integer", "?")])
BEGINNING = 400  # characters


@dataclass(frozen=True)
class Part:
    language: str
    rows: Array
    bags: Bags
    ids: pa.Array
    groups: pa.Array  # of the null type if there are none
    beginnings: pa.Array  # of the texts, for the report's examples; likewise
    bad: Array  # `ROW` too, of the rows that are left out
    is_dense: bool = False  # whether its features are really embedding vectors
    texts: pa.Array | None = None  # whole, where duplicates are sought among texts
    links: pa.Array | None = None  # where pages have them: their `hreflang` links, one a line

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, is_kept: Array) -> "Part":
        return self if is_kept.all() else self.take(np.flatnonzero(is_kept))

    def take(self, at: Array) -> "Part":
        ids, groups, starts = (one.take(at) for one in (self.ids, self.groups, self.beginnings))
        rows, bags = self.rows[at], self.bags.take(at)
        texts, links = (None if one is None else one.take(at) for one in (self.texts, self.links))
        return Part(
            self.language, rows, bags, ids, groups, starts, rows[:0], texts=texts, links=links
        )

    def without_files(self, files: Array) -> "Part":
        kept = self.where(~np.isin(self.rows["file"], files))
        return replace(kept, bad=self.bad[~np.isin(self.bad["file"], files)])

    @staticmethod
    def join(parts: Sequence["Part"]) -> "Part":
        rows, bags = np.concatenate([p.rows for p in parts]), Bags.join([p.bags for p in parts])
        columns = zip(*((one.ids, one.groups, one.beginnings) for one in parts), strict=True)
        ids, groups, starts = map(pa.concat_arrays, columns)
        return Part(parts[0].language, rows, bags, ids, groups, starts, rows[:0])


def bags_and_beginnings(
    columns: Sequence[pa.Array], content: str, names: Sequence[str], version: int | None
) -> tuple[Bags, pa.Array]:
    bags = featurise(columns, content, names, version)
    if content in ("features", "categorical"):
        return bags, pa.nulls(len(bags))
    starts = [_begin(pc.utf8_ltrim_whitespace(_begin(one, 8 * BEGINNING))) for one in columns]
    return bags, _begin(pc.binary_join_element_wise(*starts, " "))


def _begin(texts: pa.Array, size: int = BEGINNING) -> pa.Array:
    return pc.utf8_slice_codeunits(texts, 0, size).cast(pa.string()).fill_null("")
