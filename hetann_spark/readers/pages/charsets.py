"""The encoding that a page names, as browsers understand it."""

import re
from contextlib import suppress

from hetann_spark.errors import SettingsError
from hetann_spark.readers.stored.decoding import check_encoding

_CHARSET = re.compile(rb"<(?:meta|\?xml)[^>]*?(?:charset|encoding)\s*=\s*[\"']?([\w-]+)", re.I)
# As in browsers: a page that names these is in fact a superset, or has been saved again.
_MEANT_CHARSETS = {
    **dict.fromkeys(("ascii", "utf-16")),
    **dict.fromkeys(
        ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7")
    ),  # Python's
    **dict.fromkeys(("gb2312", "gbk", "x-gbk"), "gb18030"),
    **dict.fromkeys(("shift_jis", "x-sjis", "windows-31j"), "cp932"),
    **dict.fromkeys(("euc_kr", "windows-949"), "cp949"),
    **dict.fromkeys(("tis-620", "iso8859-11", "windows-874"), "cp874"),
    "big5": "cp950",
    "iso8859-1": "cp1252",
    "iso8859-9": "cp1254",
}


def named_encoding(page: bytes, declared: str | None) -> str | None:
    """The page's own, or else `declared`."""
    charset = _CHARSET.search(page[:4096])
    return meant_encoding(charset[1].decode(), declared) if charset else declared


def meant_encoding(label: str, otherwise: str | None = None) -> str | None:
    label = label.lower()
    with suppress(SettingsError, ValueError):
        otherwise = label = str(check_encoding(label))
    return _MEANT_CHARSETS.get(label, otherwise)
