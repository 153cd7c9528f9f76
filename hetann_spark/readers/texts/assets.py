"""Tell the fonts, images and scripts of a mirrored site from its pages, by their content."""

import re
from contextlib import suppress

from hetann_spark.errors import InputError
from hetann_spark.readers import passed_over
from hetann_spark.readers.pages.html import HTML_START
from hetann_spark.readers.stored.foreign import START_BYTES, binary_type
from hetann_spark.readers.stored.input_file import InputFile, suffix_of

TEXT_SUFFIXES = (".txt", ".text", ".md", ".rst")

_PAGE_NAME = re.compile(r"\.([sx]?html?|php|aspx?|jsp)([.?@][^/]*)?$", re.IGNORECASE)
_SCRIPT_NAME = re.compile(r"\.([mc]?js|css|map|json|webmanifest)([?@%][^/]*)?$", re.IGNORECASE)
_NO_PAGE = re.compile(r"\s*+(<\?xml[^>]*+>\s*+|<!(?>.*?>)\s*+)*+<svg|WARC/\d|/\* XPM|%!PS", re.S)
_SNIFFED_FILES = 8
_CODE = 0.02  # the share of braces and semicolons from which a file counts as code


def is_mirror(files: list[InputFile]) -> bool:
    """Whether a folder holds web pages."""
    if any(_PAGE_NAME.search(file.path) for file in files):
        return True
    unnamed = [file for file in files if not suffix_of(file.path) and file.size < 1 << 20]
    for file in unnamed[:_SNIFFED_FILES]:
        with suppress(InputError):  # reported with its row
            if HTML_START.match(file.start.decode("latin-1")):
                return True
    return False


def why_no_page(name: str, data: bytes) -> str | None:
    """For a file of a mirror, given its start: one of `passed_over`, or None."""
    start = data[:START_BYTES].decode("latin-1")
    if media := binary_type(data):
        return passed_over.by_media_type(media)
    if _NO_PAGE.match(start):
        return passed_over.ASSETS
    if suffix_of(name) in TEXT_SUFFIXES or start.lstrip("\xef\xbb\xbf \t\r\n").startswith("<"):
        return None
    is_code = "{" in start and sum(map(start.count, "{};")) > _CODE * len(start)
    is_script = _SCRIPT_NAME.search(name) or (is_code and not name.endswith((".html", ".htm")))
    return passed_over.ASSETS if is_script else None
