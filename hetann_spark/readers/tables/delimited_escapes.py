"""CSV and TSV as Spark writes them: within quotes, a backslash stands before a quote or itself.

The `escapechar` of `csv` will not do, since it also drops the backslashes of cells without quotes.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import count, islice

from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.tables.delimited_cells import Layout, strict_rows

_ENOUGH_FAULTS = 100


def usual_lines(file: InputFile, layout: Layout) -> Iterator[str]:
    """The lines below the header, with quotes doubled if the file parses better that way."""

    def lines() -> Iterator[str]:
        return islice(file.lines(), layout.skip, None)

    if any('\\"' in piece for piece in file.pieces()):
        seen = count()
        faults = _faults((line for line, _ in zip(lines(), seen, strict=False)), layout)
        doubled = _doubled(islice(lines(), next(seen)), layout.delimiter)
        if faults and 2 * _faults(doubled, layout) < faults:
            return _doubled(lines(), layout.delimiter)
    return lines()


def _faults(lines: Iterable[str], layout: Layout) -> int:
    rows = strict_rows(lines, layout)
    faults = (1 for cells in rows if cells is None or len(cells) not in (0, layout.width))
    return sum(islice(faults, _ENOUGH_FAULTS))


def _doubled(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    # The text of a quoted cell, and its closing quote unless the cell goes on in the next line.
    quoted = re.compile(rf'(?<![^{delimiter}])"((?:[^"\\]++|\\.?)*+)("?)', re.DOTALL)
    reopening = ""
    for line in lines:
        parts = quoted.split(reopening + line)
        for at in range(1, len(parts), 3):
            parts[at] = '"' + "\\".join(one.replace('\\"', '""') for one in parts[at].split("\\\\"))
        yield "".join(parts)[len(reopening) :]
        reopening = '"' if len(parts) > 1 and not parts[-2] else ""
