"""Distinct documents, each with the ids of all its copies.

Documents with equal features are searched once. They are numbered in the order of their
fingerprints, so nothing later depends on the order or the partitioning of the input.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.hashing import hash_strings
from hetann_spark.core.arrays.ragged import Array, offsets_of, run_offsets, take_rows
from hetann_spark.core.features.bags import Bags


@dataclass(frozen=True)
class Documents:
    bags: Bags
    numbers: Array  # uint32, ascending
    fingerprints: Array  # uint64
    copies: Array  # uint32
    groups: Array  # uint64 hashes; all 0 where documents have no groups

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, rows: Array) -> "Documents":
        each = self.numbers, self.fingerprints, self.copies, self.groups
        return Documents(self.bags.take(rows), *(values[rows] for values in each))

    def unspelt(self) -> "Documents":
        return replace(self, bags=self.bags.unspelt())

    @staticmethod
    def join(parts: Sequence["Documents"]) -> "Documents":
        return Documents.in_turn(sorted(parts, key=lambda part: part.fingerprints[:1].tolist()))

    @staticmethod
    def in_turn(parts: Sequence["Documents"]) -> "Documents":
        return Documents(
            Bags.join([part.bags for part in parts]),
            np.concatenate([np.empty(0, np.uint32), *(part.numbers for part in parts)]),
            np.concatenate([np.empty(0, np.uint64), *(part.fingerprints for part in parts)]),
            np.concatenate([np.empty(0, np.uint32), *(part.copies for part in parts)]),
            np.concatenate([np.empty(0, np.uint64), *(part.groups for part in parts)]),
        )


@dataclass(frozen=True)
class DocumentsWithIds:
    """Bags with their ids: document i has `ids[id_offsets[i]:id_offsets[i + 1]]`."""

    bags: Bags
    fingerprints: Array
    id_offsets: Array
    ids: pa.Array
    groups: pa.Array  # each document's, as a string; of the null type if there are none
    texts: pa.Array  # each document's, if it has to be read whole later; likewise

    @staticmethod
    def of(
        bags: Bags,
        ids: pa.Array,
        groups: pa.Array | None = None,
        whole: tuple[pa.Array, Array] | None = None,
    ) -> "DocumentsWithIds":
        """`whole` are the texts and their hashes, which then tell copies in place of the bags."""
        has_none = groups is None or pa.types.is_null(groups.type)
        groups = pa.nulls(len(bags)) if has_none else pc.cast(groups, pa.large_string())
        texts, hashes = whole or (pa.nulls(len(bags)), bags.fingerprints())
        fingerprints = hashes ^ _hashes(groups)  # copies are of one group
        return DocumentsWithIds(bags, fingerprints, np.arange(len(bags) + 1), ids, groups, texts)

    @staticmethod
    def join(parts: Sequence["DocumentsWithIds"]) -> "DocumentsWithIds":
        return DocumentsWithIds(
            Bags.join([part.bags for part in parts]),
            np.concatenate([part.fingerprints for part in parts]),
            offsets_of(np.concatenate([np.diff(part.id_offsets) for part in parts])),
            pa.concat_arrays([part.ids for part in parts]),
            pa.concat_arrays([part.groups for part in parts]),
            pa.concat_arrays([part.texts for part in parts]),
        )

    def distinct(self, rows: Array) -> "DocumentsWithIds":
        """These rows in fingerprint order, with their ids in order. Copies merge into the first."""
        rows = rows[np.argsort(self.fingerprints[rows])]
        runs = run_offsets(self.fingerprints[rows])
        id_offsets, at = take_rows(self.id_offsets, rows)
        sources = np.repeat(rows, np.diff(id_offsets))
        id_offsets, ids = id_offsets[runs], self.ids.take(at)
        if len(ids) >= len(runs):
            owners = np.repeat(np.arange(len(runs) - 1), np.diff(id_offsets))
            order = [("owner", "ascending"), ("id", "ascending")]
            at = pc.sort_indices(pa.table({"owner": owners, "id": ids}), order).to_numpy()
            ids, sources = ids.take(at), sources[at]
        firsts = sources[id_offsets[:-1]]
        bags, groups, texts = (one.take(firsts) for one in (self.bags, self.groups, self.texts))
        return DocumentsWithIds(bags, self.fingerprints[firsts], id_offsets, ids, groups, texts)

    def documents(self) -> Documents:
        numbers = np.arange(len(self.bags), dtype=np.uint32)
        copies = np.diff(self.id_offsets).astype(np.uint32)
        return Documents(self.bags, numbers, self.fingerprints, copies, _hashes(self.groups))


def _hashes(groups: pa.Array) -> Array:
    if pa.types.is_null(groups.type):
        return np.zeros(len(groups), np.uint64)
    return hash_strings(groups) | np.uint64(1)


def shares(hashes: Array, parts: int) -> list[Array]:
    """The positions of the hashes that fall into each of `parts` equal ranges."""
    return split_by(((hashes >> np.uint64(32)) * np.uint64(parts)) >> np.uint64(32), parts)


def split_by(labels: Array, parts: int) -> list[Array]:
    """The positions of each label from 0 to `parts` - 1, in their order."""
    labels = labels.astype(np.uint16 if parts <= 2**16 else np.int64)  # short ones get a radix sort
    sizes = np.bincount(labels, minlength=parts)
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(sizes)[:-1])
