"""From bytes to text: find the encoding, and mark bytes that do not fit it instead of guessing."""

import codecs
import re
from collections import Counter
from collections.abc import Iterable
from itertools import chain

from hetann_spark.errors import InputError, SettingsError
from hetann_spark.readers.stored.code_pages import better_code_page

BOM = "\ufeff"
WESTERN = "cp1252"
MARK_INVALID = "hetann-mark-invalid"
INVALID_BYTES = (
    "has bytes that are not valid in the file's encoding; "
    "save the file as UTF-8 or name its encoding with --encoding"
)

# No valid text decodes to a lone surrogate, whereas U+FFFD may really be in a file.
_MARK = "\udcff"
codecs.register_error(MARK_INVALID, lambda error: (_MARK, error.end))  # type: ignore[attr-defined]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's, with which it starts
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ENOUGH_EVIDENCE, _ASCII = 10_000, bytes(range(128))
# Other scripts give runs of high bytes. Other Latin code pages give signs inside words.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{4,}|[\x81\x8d\x8f\x90\x9d]"
    rb"|(?<=[a-z])[\x83\x87\x88\x9f\xa1-\xa5\xb1\xb3\xb6\xb9\xbe\xbf](?=[a-z])"
)


def check_encoding(encoding: str | None) -> str | None:
    """The codec's usual name."""
    if encoding is None:
        return None
    try:
        "a".encode(encoding)
    except LookupError:
        raise SettingsError(
            f"--encoding {encoding} is not known. Use a name such as utf-8, cp1251 or shift_jis."
        ) from None
    return codecs.lookup(encoding).name.removesuffix("-sig")


def detect_encoding(chunks: Iterable[bytes], name: str, declared: str | None = None) -> str:
    """The encoding of a file, read only as far as needed.

    What the bytes prove comes before `declared`, so that one flag serves a mix of files.
    """
    chunks = iter(chunks)
    head = next(chunks, b"")
    if marked := marked_encoding(head):
        return marked
    if declared and declared.startswith(("utf-8", "utf-16", "utf-32")):
        return declared + ("-le" if declared in ("utf-16", "utf-32") else "")
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    valid = invalid = foreign = 0
    high: Counter[int] = Counter()
    for chunk in chain([head], chunks):
        # A character that a chunk cuts in two is held back, not counted.
        text = decoder.decode(chunk)
        if text.isascii():
            continue
        unfit = len(text) - len(text.encode("utf-8", "ignore").decode())
        invalid += unfit
        valid += len(text) - len(text.encode("ascii", "ignore")) - unfit
        foreign += sum(map(len, _NOT_WESTERN.findall(chunk))) if unfit else 0
        high.update(chunk.translate(None, _ASCII) if unfit else ())
        if valid + invalid > _ENOUGH_EVIDENCE:
            break
    if not valid:
        invalid += len(decoder.getstate()[0])
    if declared:
        return "utf-8" if valid and not invalid else declared
    if valid >= invalid:
        return "utf-8"
    if likely := better_code_page(high):
        raise InputError(
            f"{name} is not UTF-8, and looks like {likely}. Name its encoding with --encoding "
            f"{likely}, or with --encoding {WESTERN} if it is Western European."
        )
    if foreign > max(invalid / 10, 1):
        raise InputError(
            f"{name} is not UTF-8, UTF-16 or Western European text. Save it as UTF-8, or name its "
            "encoding with --encoding, such as cp1251, cp1250 or shift_jis."
        )
    # With much of both, no one encoding is right; the rows that are not UTF-8 get reported.
    return WESTERN if valid * 10 < invalid else "utf-8"


def decode_marked(data: bytes, name: str, declared: str | None = None) -> str:
    """The text without its byte-order mark. `is_damaged` tells if any of it did not decode."""
    return data.decode(detect_encoding([data], name, declared), MARK_INVALID).lstrip(BOM)


def is_damaged(text: str) -> bool:
    return _MARK in text


def decode_text(data: bytes, name: str) -> str:
    """The text of a small file, however an editor saved it, with plain line ends."""
    text = re.sub("\r\n?", "\n", decode_marked(data, name))
    if is_damaged(text):
        line = text.count("\n", 0, text.index(_MARK)) + 1
        raise InputError(f"{name}, line {line} has bytes that are not text. Save it as UTF-8.")
    return text


def marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    sample = head[:512]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(len(sample) / 16, 4 * min(even, odd), 1):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
