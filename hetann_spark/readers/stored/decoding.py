"""From bytes to text. chardet finds the encoding, and bytes that do not fit it are marked."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, filterfalse

import chardet

from hetann_spark.errors import InputError, SettingsError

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

# The encodings in wide use, with those of Excel's "CSV (MS-DOS)" and "CSV (Macintosh)". With all
# that chardet knows, four times as many single sentences in windows-1252 are misread.
_LATIN = (WESTERN, "cp1250", "cp1254", "cp1257", "iso8859-2", "mac-roman", "cp850", "cp852")
_LEGACY = (
    *(*_LATIN, "cp1251", "koi8-r", "cp866", "iso8859-5", "cp1253", "iso8859-7", "cp1255", "cp1256"),
    *("cp874", "cp932", "euc_jis_2004", "cp949", "gb18030", "big5hkscs"),
)
# windows-1252 is by far the commonest, so it wins close calls. With this weight 1 in 100 single
# sentences in it is misread, and without it 4.
_WESTERN_WEIGHT = 1.3
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it starts
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ASCII = bytes(range(128))
_START_BYTES, _CONTEXT_BYTES = 4096, 200
_SAMPLE_HIGH_BYTES, _SAMPLE_CHUNKS = 10_000, 16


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


def detect_encoding(chunks: Iterable[bytes], declared: str | None = None) -> str:
    """The encoding of a file, read only as far as needed.

    Unicode comes before `declared`, so that one flag serves a mix of files. chardet never takes
    UTF-8 with a damaged byte for UTF-8, and all its other rows would be misread, so it is asked
    only about text that is mostly something else.
    """
    chunks = iter(chunks)
    head = next(chunks, b"")
    if marked := marked_encoding(head):
        return marked
    if declared and declared.startswith("utf-"):
        return declared + ("-le" if declared in ("utf-16", "utf-32") else "")
    sample = _sample(chain([head], chunks))
    valid, invalid = beyond_ascii(sample, "utf-8")
    if declared:
        return "utf-8" if valid > 10 * invalid else declared
    if valid >= invalid:
        return "utf-8"
    guess = _guess(sample)
    # Latin letters hardly form UTF-8 by chance, so such a file mixes both. Its rows get reported.
    return "utf-8" if guess in _LATIN and 10 * valid >= invalid else guess


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, the zeros of UTF-16 or the escapes of ISO-2022 show."""
    start = head[:_START_BYTES]
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    if b"\0" not in start and b"\x1b$" not in start:
        return None
    found = chardet.detect(head, max_bytes=_START_BYTES, compat_names=False)["encoding"] or ""
    return found if found.startswith(("utf-16", "utf-32", "iso2022")) else None


def beyond_ascii(data: bytes, encoding: str) -> tuple[int, int]:
    """The number of characters other than ASCII that decode, and of places that do not."""
    text = data.decode(encoding, MARK_INVALID)
    invalid = text.count(_MARK)
    return len(text) - len(text.encode("ascii", "ignore")) - invalid, invalid


def decode_marked(data: bytes, declared: str | None = None, errors: str = MARK_INVALID) -> str:
    """The text without its byte-order mark. `is_damaged` tells if any of it did not decode."""
    if not declared and not marked_encoding(data):
        with suppress(UnicodeDecodeError):  # the usual case, in one pass
            return data.decode()
    return data.decode(detect_encoding([data], declared), errors).lstrip(BOM)


def is_damaged(text: str) -> bool:
    return _MARK in text


def decode_text(data: bytes, name: str) -> str:
    """The text of a small file, however an editor saved it, with plain line ends."""
    text = re.sub("\r\n?", "\n", decode_marked(data))
    if is_damaged(text):
        line = text.count("\n", 0, text.index(_MARK)) + 1
        raise InputError(f"{name}, line {line} has bytes that are not text. Save it as UTF-8.")
    return text


def _sample(chunks: Iterable[bytes]) -> bytes:
    """The first chunks that are not ASCII, however late in the file they come."""
    sample, high = [], 0
    for chunk in filterfalse(bytes.isascii, chunks):
        sample.append(chunk)
        high += len(chunk.translate(None, _ASCII))
        if high > _SAMPLE_HIGH_BYTES or len(sample) == _SAMPLE_CHUNKS:
            break
    return b"".join(sample)


def _guess(sample: bytes) -> str:
    # chardet scores only the first 16 kB, so it gets the lines that tell, from near their accents.
    lines = filterfalse(bytes.isascii, sample.splitlines(keepends=True))
    telling = b"".join(line[-len(line.lstrip(_ASCII)) - _CONTEXT_BYTES :] for line in lines)
    # These bytes are quotes and dashes in Windows' code pages, and never text in ISO's.
    has_windows_signs = re.search(rb"[\x80-\x9f]", telling)
    candidates = [one for one in _LEGACY if not (has_windows_signs and one.startswith("iso"))]
    ranked = chardet.detect_all(telling, ignore_threshold=True, compat_names=False)
    scores = {one["encoding"]: one["confidence"] for one in ranked}
    scores[WESTERN] = scores.get(WESTERN, 0) * _WESTERN_WEIGHT
    return max(candidates, key=lambda one: scores.get(one, 0))
