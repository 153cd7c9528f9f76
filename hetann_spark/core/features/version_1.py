"""The prefixes and sounds of words as models of format 1 know them. Their hashes fix every rule."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from itertools import groupby

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.hashing import hash_spans
from hetann_spark.core.arrays.ragged import Array, offsets_of
from hetann_spark.core.features.characters import is_letter
from hetann_spark.core.features.tokens import KIND_SHIFT, PREFIX, SOUND

_SOUNDS = {a: group[0] for group in ("fvw", "kcqgx", "szj", *"pbtdlrmn") for a in group}


def prefixes_and_sounds(tokens: pa.Array) -> Iterator[tuple[Array, Array, pa.Array]]:
    """For each of the two: the rows of the tokens that have one, its hash and its spelling."""
    words = tokens.to_pylist()
    for kind, make in ((PREFIX, _prefix), (SOUND, _sound)):
        made = {row: text for row, word in enumerate(words) if (text := make(word))}
        points = np.frombuffer("".join(made.values()).encode("utf-32-le"), np.uint32).copy()
        offsets = offsets_of(np.array([len(text) for text in made.values()], np.int64))
        hashes = hash_spans(points, offsets[:-1], offsets[1:]) >> np.uint64(2)
        hashes |= np.uint64(kind) << KIND_SHIFT
        yield np.array(list(made), np.int64), hashes, pa.array(made.values(), pa.large_string())


def _prefix(word: str) -> str:
    """The first five letters with their marks, of a word that is not joined to another."""
    shape = "".join(map(_part, word))
    found = re.match("(?:Lm*){5}(?=[Lm0]*$)", shape)
    return f"{word[: found.end()]}*" if found else ""


def _sound(word: str) -> str:
    if not re.fullmatch("[Lm]+", "".join(map(_part, word))):
        return ""
    sounds = "".join(map(_consonant, word.replace("ph", "f")))
    distinct = "".join(sound for sound, _ in groupby(sounds))
    return f"~{distinct[:4]}" if len(distinct) >= 3 else ""


@cache
def _part(character: str) -> str:
    if is_letter(character):
        return "L"
    return "m" if unicodedata.category(character)[0] == "M" else "0" if character.isdigit() else "-"


@cache
def _consonant(character: str) -> str:
    """Guessed from Unicode's name of the letter: BETA, BE, BEH."""
    name = unicodedata.name(character, "")
    letter = re.search(r"LETTER (?:SMALL |FINAL |SHARP )?(\w+)", name)
    if not letter:
        return ""
    spoken = letter[1].lower().replace("phi", "fi")
    if name.startswith("CYRILLIC") and len(spoken) == 2:
        spoken = spoken.removeprefix("e")  # EL, EM, ES
    return _SOUNDS.get(spoken[0], "")
