"""Garbled text and placeholders, on which unrelated records agree. They must not raise a score."""

import hashlib
import re

import pyarrow as pa

from hetann_spark.core.duplicates.markup import MAY_HAVE_STAMPS, without_stamps
from hetann_spark.core.duplicates.texts import CELL_END, TEXT, rewritten

# What the bytes of another encoding become when they are read as windows-1252, in either case.
_MISREAD = "\x80-\x9f\xa1-\xffŒœŠšŸŽžƒˆ˜€‚„†‡‰‹›™"
_GARBLED = re.compile(
    rf"[{_MISREAD}](?:[ –—‘’“”•…\xa0]*+[{_MISREAD}]){{4,}}|[?\ufffd](?:\W?[?\ufffd]){{2,}}"
)
_NO_VALUE = re.compile(
    rf"(?<![^{CELL_END}\n])[(\[<]?"
    r"(?:n/?a|null|none|nan|nil|tb[ad]|(?:unknown|untitled|no title|not available)(?: \w+)?)"
    rf"[)\]>]?(?![^{CELL_END}\n])"
)
# "Track 1, Track 2, Track 3", and "blank blank blank"
_COUNTED = re.compile(r"\b([^\W\d]++(?: [^\W\d]++)??)(?:[ ,.;:#_\d-]++\1(?![^\W\d])){2,}[ #_\d-]*+")
_LETTERS_OF_A_WORD, _MOST_WORDS = 8, 16
_SHORTEST_PAGE = 80  # characters. In a shorter text, an id may be what the text is about


def for_scoring(texts: pa.Array) -> pa.Array:
    """Without junk, and without the stamps that would keep the copies of a page apart."""
    texts = rewritten(texts, MAY_HAVE_STAMPS, _unstamped)
    return pa.array((one and _without_junk(one) for one in texts.to_pylist()), TEXT)


def _unstamped(text: str) -> str:
    return bare if len(bare := without_stamps(text)) >= _SHORTEST_PAGE else text


def _without_junk(text: str) -> str:
    """Junk stands for content that is unknown, so it becomes words that no other text has.

    Garbled text becomes about as many as it had, and all placeholders together one.
    """
    lower = text.lower()
    clean, placeholders = _COUNTED.subn(" ", lower)
    clean, empty = _NO_VALUE.subn(" ", clean)
    size, clean = len(clean), _GARBLED.sub(" ", clean)
    words = -((len(clean) - size) // _LETTERS_OF_A_WORD) + bool(placeholders or empty)
    if not words:
        return text
    salt = " ".join(lower.split()).encode(errors="replace")
    digits = hashlib.shake_128(salt).hexdigest(5 * min(words, _MOST_WORDS))
    return " ".join([clean, *(f"x{digits[at : at + 10]}" for at in range(0, len(digits), 10))])
