"""FreeDict as Debian installs it: articles in `.dict.dz`, and their places in `.index`."""

import re
import string
from collections.abc import Iterator

from hetann_spark.errors import InputError
from hetann_spark.io.readers.stored.input_file import InputFile

INDEX_LINE = re.compile(r"([^\t]*)\t([A-Za-z0-9+/]{1,7})\t([A-Za-z0-9+/]{1,5})(?:\t.*?)?\s*$")
SUFFIX = re.compile(r"\.(index|dict)(\.(dz|gz|bz2|xz))?$")

_DIGITS = {one: at for at, one in enumerate(string.ascii_uppercase + string.ascii_lowercase)}
_DIGITS |= {one: at for at, one in enumerate(string.digits + "+/", 52)}
_ABOUT = re.compile("00-?database")
_PRONUNCIATION = re.compile(r" /[^/]+/(?=$|[\s,])")
_NUMBER = re.compile(r"\s?(?:(?:\d+|[IVX]+)\.(?:\s+|$))+")
_REMARKS = re.compile(r"<[^>]*>|\[[^\]]*\]|\{[^}]*\}|\(.*\)| \d+\.$")
_ASIDE = re.compile(r"\s\s|\s*[\"-]|\s*(see|Note|Synonyms?|Antonyms?):")


def is_index(file: InputFile) -> bool:
    lines = file.head_lines
    has_about = any(map(_ABOUT.match, lines)) or file.path.endswith(".index")
    return has_about and bool(lines) and all(map(INDEX_LINE.match, lines[:100]))


def is_body(file: InputFile) -> bool:
    return file.path.endswith(".dict.dz") or b"00-database-" in file.head[:2000]


def entries(index: InputFile, body: InputFile) -> Iterator[tuple[str, str]]:
    found = (line for line in index.matches(INDEX_LINE) if not _ABOUT.match(line[1]))
    places, text = sorted({(_number(line[2]), _number(line[3])) for line in found}), body.read()
    if places and sum(places[-1]) > len(text):
        raise InputError(f"{index.path} is not the index of {body.path}. Copy both again.")
    for start, size in places:
        head, *lines = body.decoded(text[start : start + size]).strip().split("\n")
        yield _REMARKS.sub("", _PRONUNCIATION.sub("", head)), "; ".join(_translations(lines))


def _translations(lines: list[str]) -> Iterator[str]:
    """The first line of each sense. Those after it define the word or give examples."""
    is_open = True
    for line in lines:
        if number := _NUMBER.match(line):
            line = line[number.end() :].lstrip()
            is_open = bool(line) or is_open
        if is_open and not _ASIDE.match(line) and (plain := _REMARKS.sub("", line).strip()):
            yield plain.replace("~", " ")
            is_open = False


def _number(digits: str) -> int:
    return sum(_DIGITS[one] << 6 * at for at, one in enumerate(reversed(digits)))
