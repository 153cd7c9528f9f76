"""Paths and URIs, taken apart as Hadoop does.

A path has no query and no fragment, and is not percent-encoded: `?`, `#` and `%` are characters
of a name. The authority is kept whole, with any user, port and IPv6 brackets.
"""

import os
import re
from typing import NamedTuple

# A single letter before the colon is a drive on Windows.
_URI = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+):(?://([^/]*)|(?=/))(.*)", re.DOTALL)
_GLOB = re.compile(r"[*?\[{]")


class Address(NamedTuple):
    scheme: str  # in lower case; empty for a plain path
    authority: str
    path: str

    @staticmethod
    def of(text: str) -> "Address":
        found = _URI.fullmatch(text := os.fspath(text))
        return (
            Address(found[1].lower(), found[2] or "", found[3]) if found else Address("", "", text)
        )

    def with_path(self, path: str) -> str:
        """Spelt as Hadoop prints it, which is without slashes for an empty authority."""
        start = f"//{self.authority}" * bool(self.authority)
        return f"{self.scheme}:{start}{path}" if self.scheme else path


def plain(text: str) -> str:
    """A local file's path without its `file:`. Any other address stays as it is."""
    address = Address.of(text)
    is_here = address.scheme == "file" and address.authority in ("", "localhost")
    return address.path if is_here else os.fspath(text)


def with_scheme(absolute: str) -> str:
    """A plain path as a URI, so that no default file system can claim it."""
    return absolute if Address.of(absolute).scheme else f"file://{absolute}"


def escape_glob(text: str) -> str:
    address = Address.of(text)
    return address.with_path(re.sub(r"([\\\[\]{}*?])", r"\\\1", address.path))


def is_glob(text: str) -> bool:
    return bool(_GLOB.search(Address.of(text).path))


def fixed_folder(text: str) -> str:
    """The folder that holds a file, or all matches of a glob."""
    address = Address.of(text)
    folder, slash, _ = _GLOB.split(address.path)[0].rpartition("/")
    return address.with_path(folder + slash or ("/" if address.scheme else "."))
