"""From JSON text to its top values, one at a time: a line each, or the items of an array."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from hetann_spark.errors import InputError
from hetann_spark.readers.stored import bounds
from hetann_spark.readers.stored.input_file import InputFile

MALFORMED = "is not one JSON object with values of the expected kinds: "
# Both parsers give up near that depth: Python's at its recursion limit, and Spark's by a setting.
TOO_DEEP = "nests deeper than the limit of about 1,000 levels"
DEEP = r"(?:[\[{][^\[\]{}]*+){500}"

_USUAL_CAUSES = "Is it cut short? Comments, code fences and a last comma are not allowed either."
_NOT_CLOSED = "is not valid JSON: its array is not closed. Is it cut short?"
_MOST_LEVELS, _PEEKED_CHARACTERS = 1000, 1 << 20
_OPENING = re.compile(r"[\s\ufeff]*+\[")
# Brackets round objects only group them, whereas an inner array of plain values is a row.
# Files that were joined with `cat` may have byte-order marks between their items.
_BETWEEN_ITEMS = re.compile(r"(?:[\s\ufeff,\]]++|\[(?=\s*+[\[\]{]))*+")


class Decimal(str):
    """A number with a point or an exponent, as it was spelt: `1e5` is not `100000.0`."""


_DECODER = json.JSONDecoder(parse_float=Decimal, strict=False)


class Item(NamedTuple):
    line: int
    text: str
    value: Any  # for a malformed line, the parser's error


def items_of(file: InputFile, lines: bool, encoding: str | None = None) -> Iterator[Item]:
    return (_line_items if lines else _array_items)(file, encoding)


def peeked(items: Iterator[Item]) -> tuple[list[Item], Iterator[Item]]:
    """The items of about the first megabyte, at least two if there are; and all items again."""
    first, size = [], 0
    for item in items:
        first.append(item)
        if (size := size + len(item.text)) > _PEEKED_CHARACTERS and len(first) > 1:
            break
    return first, chain(first, items)


def fault_of(text: str) -> str:
    return TOO_DEEP if re.search(DEEP, text[:100_000]) else MALFORMED + text[:60].rstrip("\r\n")


def syntax_fault(error: Exception, line: int, start: int = 0) -> str:
    """The parser's error about the value that starts in this line, at this place of its text."""
    if isinstance(error, RecursionError):
        return f"line {line} {TOO_DEEP}."
    if not isinstance(error, json.JSONDecodeError):  # a number of thousands of digits
        return f"line {line} is not valid JSON ({error})."
    line += error.doc.count("\n", start, min(error.pos, len(error.doc) - 1))
    excerpt = error.doc[error.pos : error.pos + 40]
    return f"line {line} is not valid JSON ({error.msg}: {excerpt!r}). {_USUAL_CAUSES}"


def _line_items(file: InputFile, encoding: str | None) -> Iterator[Item]:
    for number, line in enumerate(file.lines(encoding=encoding), 1):
        if line.startswith("{") or line.strip(" \t\x1a\r\n"):
            try:
                yield Item(number, line, _DECODER.decode(line))
            except (ValueError, RecursionError) as error:
                yield Item(number, line, error.with_traceback(None))


def _array_items(file: InputFile, encoding: str | None) -> Iterator[Item]:
    """An array may be larger than the memory, so only the text of the next items is held."""
    pieces = file.pieces(encoding)
    text = next(pieces, "")
    end = opening.end() if (opening := _OPENING.match(text)) else 0
    line, depth = 1 + text.count("\n", 0, end), int(end > 0)
    while between := _BETWEEN_ITEMS.match(text, end):
        start, line = between.end(), line + between[0].count("\n")
        depth += between[0].count("[") - between[0].count("]")
        if depth > _MOST_LEVELS:
            raise InputError(f"{file.path}, line {line} {TOO_DEEP}.")
        try:
            value, end = _DECODER.raw_decode(text, start)
            fault = None
        except ValueError as error:  # the item is broken, or goes on in what is still unread
            fault = syntax_fault(error, line, start)
        except RecursionError:
            raise InputError(f"{file.path}, line {line} {TOO_DEEP}.") from None
        held = len(text) - start
        if fault and held > bounds.MAX_DOCUMENT_BYTES:
            raise InputError(f"{file.path} has a JSON value that {bounds.too_large()}, or {fault}")
        may_go_on = fault or len(text) - end <= len("e+")  # as a number that is cut in two does
        if may_go_on and (more := _next_text(pieces, held)):
            text, end = "".join([text[start:], *more]), 0
        elif not fault:
            yield Item(line, text[start:end], value)
            line += text.count("\n", start, end)
        elif held or depth:
            raise InputError(f"{file.path}, {fault}" if held else f"{file.path} {_NOT_CLOSED}")
        else:
            return


def _next_text(pieces: Iterator[str], held: int) -> list[str]:
    """Twice as much as is held, so that a long value is parsed only a few times."""
    parts, room = [], min(2 * held, bounds.MAX_DOCUMENT_BYTES - held)
    while room >= 0 and (piece := next(pieces, "")):
        parts.append(piece)
        room -= len(piece)
    return parts
