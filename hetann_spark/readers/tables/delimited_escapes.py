"""CSV and TSV as Spark writes them: within quotes, a backslash stands before a quote or itself."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.tables.delimited_cells import Layout, strict_reader, trimmed

_QUOTED = re.compile(r'(?:[^"\\]++|\\.?)*+', re.DOTALL)
_ENOUGH_FAULTS = 100


def usual_lines(file: InputFile, layout: Layout) -> Iterator[str]:
    """The lines below the header, with quotes doubled if the file parses better that way."""

    def lines() -> Iterator[str]:
        return islice(file.lines(), layout.skip, None)

    if any('\\"' in piece for piece in file.pieces()):
        faults, seen = _faults(lines(), layout)
        doubled = _doubled(islice(lines(), seen), layout.delimiter)
        if faults and 2 * _faults(doubled, layout)[0] < faults:
            return _doubled(lines(), layout.delimiter)
    return lines()


def _faults(lines: Iterable[str], layout: Layout) -> tuple[int, int]:
    """The rows that do not parse, and the lines that were read to count them."""
    faults = seen = 0

    def counted() -> Iterator[str]:
        nonlocal seen
        for line in lines:
            seen += 1
            yield line

    reader = strict_reader(counted(), layout)
    while faults < _ENOUGH_FAULTS:
        try:
            faults += len(trimmed(next(reader), layout.width)) not in (0, layout.width)
        except csv.Error:
            faults += 1
        except StopIteration:
            break
    return faults, seen


def _doubled(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    opening, is_inside = re.compile(f'(?:^|{re.escape(delimiter)})"'), False
    for line in lines:
        pieces, at = [], 0
        while found := (_QUOTED.match if is_inside else opening.search)(line, at):
            if is_inside:
                parts = (one.replace('\\"', '""') for one in found[0].split("\\\\"))
                pieces.append("\\".join(parts) + line[found.end() : found.end() + 1])
                at, is_inside = found.end() + 1, found.end() == len(line)
            else:
                pieces.append(line[at : found.end()])
                at, is_inside = found.end(), True
            if at >= len(line):
                break
        yield "".join(pieces) + line[at:]
