"""FreeDict as Debian installs it: articles in `.dict.dz`, and their places in `.index`."""

import re
import string
from collections import Counter
from collections.abc import Iterator, Set

from hetann_spark.errors import InputError
from hetann_spark.readers.stored.input_file import InputFile

INDEX_LINE = re.compile(r"([^\t]*)\t([A-Za-z0-9+/]{1,7})\t([A-Za-z0-9+/]{1,5})(?:\t.*?)?\s*$")
SUFFIX = re.compile(r"\.(index|dict)(\.(dz|gz|bz2|xz))?$")

_DIGITS = {one: at for at, one in enumerate(string.ascii_uppercase + string.ascii_lowercase)}
_DIGITS |= {one: at for at, one in enumerate(string.digits + "+/", 52)}
_LABEL_USES = 2  # a note that recurs is a label, such as `archaism`
_ABOUT = re.compile("00-?database")
_PRONUNCIATION = re.compile(r" /[^/]+/(?=$|[\s,])")
_NUMBER = re.compile(r"\s*(?:(?:\d+|[IVX]+|[a-z](?=\.\s*$|\. ))\.(?:\s+|$)(?:<[^>]*>\s+)?)+")
_REMARKS = re.compile(r"<[^>]*>|\[[^\]]*\]|\{[^}]*\}|\(.*\)| \d+\.$")
_ASIDE = re.compile(r"\s+\"|\s*-\s|\s*(see|See also|Note|Synonyms?|Antonyms?):")
_NOTE = re.compile(r"^\s*Note: (.+)", re.MULTILINE)
# A sense that is about a phrase: `<V Phras>bank on`, or `go bankrupt (go V: :bankrupt)`.
_PHRASE = re.compile(r"<[^>]*>\w|.*\(.*(?:V:|\s:\w)")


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
    notes = Counter(_NOTE.findall(body.decoded(text)))
    labels = {note for note, count in notes.items() if count >= _LABEL_USES}
    for start, size in places:
        head, *lines = body.decoded(text[start : start + size]).strip().split("\n")
        yield _plain(head), "; ".join(_translations(lines, labels))


def _translations(lines: list[str], labels: Set[str]) -> Iterator[str]:
    """The first line of each sense. Those after it define the word or give examples."""
    is_open = True
    for line in lines:
        if number := _NUMBER.match(line):
            line = line[number.end() :]
            is_open = (bool(line) or is_open) and not _PHRASE.match(line)
        if is_open and (note := _NOTE.match(line)) and note[1] not in labels:
            # In some dictionaries the translation follows a note's label without even a space.
            ends = (end for end in range(len(note[1]), 0, -1) if note[1][:end] in labels)
            line = note[1][next(ends, len(note[1])) :]
        if is_open and not _ASIDE.match(line) and (plain := _plain(line)):
            yield plain.replace("~", " ")
            is_open = False


def _plain(line: str) -> str:
    return _REMARKS.sub("", _PRONUNCIATION.sub("", line)).strip()


def _number(digits: str) -> int:
    return sum(_DIGITS[one] << 6 * at for at, one in enumerate(reversed(digits)))
