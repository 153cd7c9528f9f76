"""Words of any script in plain Latin letters, and the consonants that carry their sound."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from anyascii import anyascii

from hetann_spark.core.arrays.ragged import Array, offsets_of, spans

# Letters that look alike in either case: Latin, Cyrillic, Greek (a blank where there is none).
_LOOK_ALIKE = ("abcehijkmnopstxyzv", "авсеніјкм орѕтху  ", "αβ εηι κμ ορ τχυζν")
_MIXED = r"[a-z].*[\p{Cyrillic}\p{Greek}]|[\p{Cyrillic}\p{Greek}].*[a-z]"
# Consonants that scripts and loanwords confuse. Tamil has one letter for each of the first three.
_CONSONANTS = ("pbf", "td", "kgqcx", "szj", "vw", "l", "m", "n", "r")
_CLASS = np.zeros(128, np.uint8)
for _group in _CONSONANTS:
    _CLASS[list(_group.encode())] = ord(_group[0])


@dataclass(frozen=True)
class Letters:
    """ASCII strings: word i is `codes[offsets[i]:offsets[i + 1]]`."""

    offsets: Array  # int64
    codes: Array  # uint8

    @property
    def lengths(self) -> Array:
        return np.diff(self.offsets)

    def strings(self) -> pa.Array:
        buffers = pa.py_buffer(self.offsets), pa.py_buffer(self.codes)
        return pa.LargeStringArray.from_buffers(len(self.offsets) - 1, *buffers)

    def where(self, is_kept: Array) -> "Letters":
        """Only the letters that are marked."""
        return Letters(offsets_of(is_kept)[self.offsets], self.codes[is_kept])


def romanise(words: pa.Array) -> Letters:
    """Lower-case letters and digits only. Accents and the joining marks are dropped."""
    is_mixed = pc.match_substring_regex(words, _MIXED)
    mended = [_in_one_script(word) for word in words.filter(is_mixed).to_pylist()]
    words = pc.replace_with_mask(words, is_mixed, pa.array(mended, words.type))
    whole = pa.LargeListArray.from_arrays([0, len(words)], words)
    text = pc.binary_join(whole, pa.scalar("", words.type))[0].as_py()
    points = np.frombuffer(text.encode("utf-32-le"), np.uint32)

    present = np.flatnonzero(np.bincount(points))
    spelt = [_latin(point) for point in present.tolist()]
    starts, sizes = np.zeros((2, int(points.max(initial=0)) + 1), np.int32)
    sizes[present] = [len(one) for one in spelt]
    starts[present] = offsets_of(sizes[present])[:-1]
    codes = np.frombuffer("".join(spelt).encode(), np.uint8)[spans(starts[points], sizes[points])]
    return Letters(offsets_of(sizes[points])[offsets_of(pc.utf8_length(words).to_numpy())], codes)


def skeleton(words: Letters) -> Letters:
    """The classes of the consonants, without repeats: `philosophy` and `философия` give `plsp`."""
    classes, following = _CLASS[words.codes], np.roll(words.codes, -1)
    following[words.offsets[1:][words.lengths > 0] - 1] = 0
    classes[(words.codes == ord("c")) & np.isin(following, list(b"eiyh"))] = ord("s")
    kept = Letters(words.offsets, classes).where(classes > 0)
    is_new = kept.codes != np.roll(kept.codes, 1)
    is_new[kept.offsets[:-1][kept.lengths > 0]] = True
    return kept.where(is_new)


@cache
def _latin(point: int) -> str:
    character = chr(point)
    script = unicodedata.name(character, "").partition(" ")[0]
    if script in ("ARABIC", "HEBREW") and unicodedata.category(character) == "Mn":
        return ""  # vowel signs, which most writers leave off
    return re.sub("[^a-z0-9]", "", anyascii(character).lower())


def _in_one_script(word: str) -> str:
    """A word with look-alike letters of another script, in the script of its other letters."""
    scripts = [unicodedata.name(one, "")[:3] for one in word]
    sure = [
        name for one, name in zip(word, scripts, strict=True) if one not in "".join(_LOOK_ALIKE)
    ]
    names = ("LAT", "CYR", "GRE")
    own = max(range(3), key=lambda at: (sure.count(names[at]), scripts.count(names[at])))
    pairs = (pair for other in _LOOK_ALIKE for pair in zip(other, _LOOK_ALIKE[own], strict=True))
    return word.translate({ord(a): b for a, b in pairs if " " not in (a, b)})
