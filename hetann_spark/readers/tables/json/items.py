"""From JSON text to its top values, one at a time: a line each, or the items of an array."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from hetann_spark.errors import InputError
from hetann_spark.readers.stored import bounds
from hetann_spark.readers.stored.decoding import BOM
from hetann_spark.readers.stored.input_file import InputFile

MALFORMED = "is not one JSON object with values of the expected kinds: "
# Both parsers give up near that depth: Python's at its recursion limit, and Spark's by a setting.
TOO_DEEP = "nests deeper than the limit of about 1,000 levels"
DEEP = r"(?:[\[{][^\[\]{}]*+){500}"
REMARK = r"[ \t]*(?:```|//|#)[^\n]*"  # a comment, or the fence round a copied block of code

_REMARK = re.compile(REMARK)
_MOST_LEVELS = 1000
# Brackets round objects only group them. An inner array of plain values is a row.
_BETWEEN_ITEMS = re.compile(r"(?:[\s,\]]++|\[(?=\s*+[\[\]{/#]))*+")
_OPENING = re.compile(r"\s*+\[")
_TOKEN_LENGTH = 16  # an error this near the end of what was read may only be its cut


class Decimal(str):
    """A number with a point or an exponent, as it was spelt: `1e5` is not `100000.0`."""


_DECODER = json.JSONDecoder(parse_float=Decimal, strict=False)


class Item(NamedTuple):
    line: int
    text: str
    value: Any  # None for a malformed line


def items_of(file: InputFile, lines: bool, encoding: str | None = None) -> Iterator[Item]:
    return _line_items(file.lines(encoding=encoding)) if lines else _array_items(file, encoding)


def fault_of(text: str) -> str:
    return TOO_DEEP if re.search(DEEP, text[:100_000]) else MALFORMED + text[:60].rstrip("\r\n")


def _line_items(lines: Iterable[str]) -> Iterator[Item]:
    for number, line in enumerate(lines, 1):
        if line[0:1] == "{" or (line.strip(" \t\x1a\r\n") and not _REMARK.match(line)):
            try:
                yield Item(number, line, _DECODER.decode(_without_last_comma(line)))
            except (ValueError, RecursionError):
                yield Item(number, line, None)


def _without_last_comma(line: str) -> str:
    line = line.rstrip(" \t\r\n").removesuffix(",")
    return line[:-2] + "}" if line.endswith(",}") else line


def _array_items(file: InputFile, encoding: str | None) -> Iterator[Item]:
    pieces, path, is_checked = file.pieces(encoding), file.path, False
    text, has_more = next(pieces, "").lstrip(BOM), True
    end = opening.end() if (opening := _OPENING.match(text)) else 0
    line, depth = 1 + text.count("\n", 0, end), int(end > 0)
    while between := _BETWEEN_ITEMS.match(text, end):
        start = between.end()
        depth += between[0].count("[") - between[0].count("]")
        line += between[0].count("\n")
        if depth > _MOST_LEVELS:
            raise InputError(f"{path} {TOO_DEEP}.")
        if text.startswith(BOM, start):  # of a further file, after `cat`
            end = start + 1
            continue
        if (remark := _REMARK.match(text, start)) and (remark.end() < len(text) or not has_more):
            end = remark.end()
            continue
        if start == len(text) and not has_more:
            break
        if found := not remark and _value_at(text, start, has_more, f"{path}, line {line}"):
            value, end = found
            yield Item(line, text[start:end], value)
            line += text.count("\n", start, end)
        elif len(text) - start > bounds.MAX_DOCUMENT_BYTES:
            raise InputError(
                f"{path} has a JSON value that {bounds.too_large()}. Save it as JSON Lines."
            )
        else:
            if len(text) - start > bounds.SUSPICIOUS_BYTES and not is_checked:
                file.require_bounded(by_lines=False)
                is_checked = True
            (text, has_more), end = _extended(text[start:], pieces), 0
    if depth:
        raise InputError(f"{path} is not valid JSON: its array is not closed. Is it cut short?")


def _value_at(text: str, start: int, has_more: bool, where: str) -> tuple[Any, int] | None:
    """The value and its end; None if it may go on in what is still unread."""
    try:
        value, end = _DECODER.raw_decode(text, start)
    except RecursionError:
        raise InputError(f"{where} {TOO_DEEP}.") from None
    except ValueError as error:
        reason = getattr(error, "msg", str(error))
        is_cut = (
            reason.startswith("Unterminated")
            or len(text) - getattr(error, "pos", 0) < _TOKEN_LENGTH
        )
        if is_cut and has_more:
            return None
        raise InputError(
            f"{where} is not valid JSON: {reason.removesuffix(' starting at')}."
        ) from None
    return None if has_more and len(text) - end < _TOKEN_LENGTH else (value, end)


def _extended(text: str, pieces: Iterator[str]) -> tuple[str, bool]:
    """Three times as much, to parse a long value only a few times; and if there is more."""
    parts, size = [text], len(text)
    for piece in pieces:
        parts.append(piece)
        if (size := size + len(piece)) > min(3 * len(text), bounds.MAX_DOCUMENT_BYTES):
            return "".join(parts), True
    return "".join(parts), False
