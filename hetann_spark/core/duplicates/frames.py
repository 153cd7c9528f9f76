"""Find the headers and footers of a collection, and the bodies that they frame.

A text is cut into pieces: lines, sentences and a menu's items. Its first pieces are a header if the
collection has them before `MANY` different pieces, and its last ones a footer likewise. Copies of
one text all go on alike, so they make no part of it a frame, however many they are.

Hashes here are of letters and digits alone. They bring texts together, and decide nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array, find, offsets_of, run_offsets, spans
from hetann_spark.core.duplicates.markup import (
    MAY_HAVE_MARKUP,
    MAY_HAVE_STAMPS,
    without_markup,
    without_stamps,
)
from hetann_spark.core.duplicates.texts import (
    CELL_END,
    PIECE_END,
    TEXT,
    Texts,
    identities,
    rewritten,
)
from hetann_spark.core.features.characters import LETTER, code_points

MANY = 10  # different texts; what fewer have in common may be a statement that recurs
# A run of a document's pieces, and a hash of their letters, its other columns and its group.
BODY = np.dtype([("key", "u8"), ("row", "i8"), ("start", "i8"), ("stop", "i8")])

_END_OF_PIECE = r"""[\n\r\x{2028}\x{2029}|。！？]|(?:[.!?…।؟։።]["'”’»)]*|[·•»›>\]]| [-–—])\s"""
_NESTED = 3  # the headers of one text that are tried, the longest first; and its footers
_NEIGHBOUR_BITS = np.uint64(20)  # of a context. The others are its passage's
_BASE = 0x9E3779B97F4A7C15


@dataclass(frozen=True)
class Pieces:
    """Document i has the pieces from `offsets[i]` on. They are of its longest column."""

    texts: pa.Array  # of each piece
    offsets: Array
    other_columns: pa.Array  # of each document
    letters: Array  # before each piece, and at the end
    _sums: Array  # there: the sum of those letters, each times a power of `_BASE`
    _scales: Array  # there: the inverse of the next power
    _salts: Array  # of each document: a hash of its group and its other columns

    @staticmethod
    def of(texts: Texts) -> "Pieces":
        others, longest = _columns(texts.texts)
        longest = rewritten(longest, MAY_HAVE_MARKUP, without_markup)
        longest = rewritten(longest, MAY_HAVE_STAMPS, without_stamps)
        marked = pc.replace_substring_regex(longest, _END_OF_PIECE, rf"\0{PIECE_END}")
        lists = pc.split_pattern(marked, PIECE_END)
        offsets, pieces = offsets_of(pc.list_value_length(lists).to_numpy()), lists.flatten()
        _, sums, scales = _running_sums(others)
        salts = mix(np.diff(sums) * scales[:-1] ^ texts.groups)
        letters, sums, scales = _running_sums(pieces)
        # Texts without a letter meet only their exact copies.
        salts ^= identities(texts.texts) * (np.diff(letters[offsets]) == 0)
        return Pieces(pieces, offsets, others, letters, sums, scales, salts)

    def contexts(self) -> Array:
        """Each beginning and each ending of a text, packed with the piece beside it. Ascending."""
        _, _, passages, neighbours = self._cuts()
        return np.unique(passages | neighbours >> (np.uint64(64) - _NEIGHBOUR_BITS))

    def bodies(self, frames: Array) -> Array:
        """Of `BODY`: each text whole, and without each choice of its `frames`.

        A text's bodies stand together, the longest first. Those of copies have the same key.
        """
        rows, cuts, passages, _ = self._cuts()
        is_frame = find(frames, passages.ravel()).reshape(passages.shape) >= 0
        headers, starts = _body_ends(self.offsets[:-1], rows, cuts[0], is_frame[0], -1)
        footers, stops = _body_ends(self.offsets[1:], rows, cuts[1], is_frame[1], 1)
        choices = np.bincount(footers)
        found = np.zeros(choices[headers].sum(), BODY)
        found["row"], found["start"] = (one.repeat(choices[headers]) for one in (headers, starts))
        found["stop"] = stops[spans(offsets_of(choices)[headers], choices[headers])]
        found["key"] = self._hashes(found["start"], found["stop"]) ^ self._salts[found["row"]]
        sizes = self.letters[found["stop"]] - self.letters[found["start"]]
        is_whole = found["stop"] - found["start"] == np.diff(self.offsets)[found["row"]]
        order = np.lexsort((-sizes, found["row"]))
        return found[order[((sizes > 0) | is_whole)[order]]]

    def _cuts(self) -> tuple[Array, Array, Array, Array]:
        """Between any two pieces with letters: the document; and, in a row for headers and one for
        footers, where such a frame would end, its hash, and that of the piece beside it.
        """
        lettered = np.flatnonzero(np.diff(self.letters))
        rows = np.searchsorted(self.offsets, lettered, side="right") - 1
        at = np.flatnonzero(rows[:-1] == rows[1:])
        rows, before, after = rows[at], lettered[at], lettered[at + 1]
        headers = self._hashes(self.offsets[rows], before + 1)
        footers = mix(self._hashes(after, self.offsets[rows + 1]))
        passages = passages_of(np.stack([headers, footers]))
        neighbours = np.stack([self._hashes(one, one + 1) for one in (after, before)])
        return rows, np.stack([before + 1, after]), passages, neighbours

    def _hashes(self, starts: Array, stops: Array) -> Array:
        return mix((self._sums[stops] - self._sums[starts]) * self._scales[starts])


def frames_among(contexts: Sequence[Array]) -> Array:
    """The ascending hashes of the frames. A passage's `Pieces.contexts` must all be here."""
    passages = passages_of(np.unique(np.concatenate([np.empty(0, np.uint64), *contexts])))
    runs = run_offsets(passages)
    return passages[runs[:-1][np.diff(runs) >= MANY]]


def passages_of(contexts: Array) -> Array:
    return contexts >> _NEIGHBOUR_BITS << _NEIGHBOUR_BITS


def _columns(texts: pa.Array) -> tuple[pa.Array, pa.Array]:
    """Each text's other columns, with a gap for its longest one; and that one."""

    def longest_first(text: str) -> str:
        cells = text.split(CELL_END)
        at = cells.index(longest := max(cells, key=len))
        return longest + PIECE_END + CELL_END.join([*cells[:at], "", *cells[at + 1 :]])

    ends = pa.scalar(PIECE_END, TEXT), pa.scalar("", TEXT)
    marked = pc.binary_join_element_wise(rewritten(texts, CELL_END, longest_first), *ends)
    parted = pc.split_pattern(marked, PIECE_END)
    return pc.list_element(parted, 1), pc.list_element(parted, 0)


def _running_sums(texts: pa.Array) -> tuple[Array, Array, Array]:
    """From which the hash of any run of these texts follows, however that is cut up."""
    points, kinds = code_points(texts)
    at = np.flatnonzero(kinds >= LETTER)
    counts = np.append(0, np.searchsorted(at, np.flatnonzero(points == 0)))
    letters = np.where(points[at] == ord("ı"), ord("i"), points[at]).astype(np.uint64)
    powers, inverses = (
        np.cumprod(np.full(len(at) + 1, base, np.uint64)) for base in (_BASE, pow(_BASE, -1, 2**64))
    )
    sums = np.append(np.uint64(0), np.cumsum(letters * powers[:-1]))
    return counts, sums[counts], inverses[counts]


def _body_ends(
    ends: Array, rows: Array, cuts: Array, is_frame: Array, sign: int
) -> tuple[Array, Array]:
    """Rows, ascending, and where their bodies may end: at their own `ends`, or at a frame."""
    rows, cuts = rows[is_frame], cuts[is_frame]
    order = np.lexsort((cuts * sign, rows))
    rows, cuts = rows[order], cuts[order]
    is_tried = np.arange(len(rows)) - np.searchsorted(rows, rows) < _NESTED
    rows, cuts = np.append(np.arange(len(ends)), rows[is_tried]), np.append(ends, cuts[is_tried])
    order = np.argsort(rows, kind="stable")
    return rows[order], cuts[order]
