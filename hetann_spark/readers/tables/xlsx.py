"""Excel workbooks. The driver turns a sheet into CSV, so the executors need no further library."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, time
from typing import Any

from hetann_spark.errors import InputError
from hetann_spark.files.locations import some_of
from hetann_spark.readers.format import Format, Raw, Request
from hetann_spark.readers.scans import parse_files, string_fields
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.tables.delimited import layout_finder, parse_delimited
from hetann_spark.readers.tables.delimited_cells import Layout, trimmed

MOST_BYTES, MOST_CELLS = 256 << 20, 20_000_000  # of a workbook, unpacked; empty cells count
_MOST_RATIO, _FREE_BYTES = 100, 16 << 20
_STRICT = b"http://purl.oclc.org/ooxml/spreadsheetml/main"
_ADVICE = "Save the sheet as CSV."


def _read(request: Request) -> Raw:
    find, chosen, notes = layout_finder(request.wanted), [], []
    for file in request.files:
        if file.path not in request.memo:
            request.memo[file.path] = sheets_of(file)
        sheets = request.memo[file.path]
        name = next(
            (one for one in sheets if _has_content(sheets[one], request)), next(iter(sheets), "")
        )
        chosen.append(sheets.get(name) or InputFile(file.path, 0, None))
        find(chosen[-1])
        if others := [one for one in sheets if one != name]:
            notes.append(
                f"Of {file.path}, the sheet {name!r} is read, and not {some_of(others, 5)}."
            )

    def whole_width(sheet: InputFile) -> Layout | None:
        """A cell without a heading is out of step in CSV, but not in a sheet."""
        layout = find(sheet)
        return layout and replace(layout, width=len(next(csv.reader(sheet.head_lines))))

    fields = string_fields(request.wanted.fields)
    return Raw(
        parse_files(request.spark, chosen, lambda one: parse_delimited(one, whole_width), fields),
        notes,
    )


def _has_content(sheet: InputFile, request: Request) -> bool:
    wanted = request.wanted.required
    for is_numbered in (False, True):
        try:
            return bool(layout_finder(replace(wanted, is_numbered=is_numbered))(sheet))
        except InputError:
            continue
    return False


def sheets_of(file: InputFile) -> dict[str, InputFile]:
    """Those that are not empty, by name and as CSV. The visible ones come first."""
    sheets, cells, characters = {}, 0, 0
    with _worksheets(file) as worksheets:
        for sheet in sorted(worksheets, key=lambda one: one.sheet_state != "visible"):
            sheet.reset_dimensions()  # programs often state wrong ones
            rows: list[list[str]] = []
            width = 2
            for row in sheet.iter_rows(values_only=True):
                texts = trimmed(list(map(_text, row)), 0)
                if texts or rows:
                    rows.append(texts)
                width = max(width, len(texts))
                cells, characters = cells + max(len(row), 10), characters + sum(map(len, texts))
                if max(cells, width * len(rows)) > MOST_CELLS or characters > MOST_BYTES:
                    raise InputError(
                        f"{file.path} is over the limit of {MOST_CELLS:,} cells, empty ones "
                        f"included, or {MOST_BYTES >> 20} MB of text. {_ADVICE}"
                    )
            if content := _as_csv(rows, width):
                sheets[sheet.title] = InputFile(file.path, len(content), None, "utf-8", content)
    return sheets


@contextmanager
def _worksheets(file: InputFile) -> Iterator[list[Any]]:
    """openpyxl reads row by row, so a workbook meets the limits before it fills the memory."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"{file.path} is an Excel workbook, which needs the extra `excel`: pip install "
            f"'hetann-spark[excel]', or pip install openpyxl. Or save the sheet as CSV."
        ) from None
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles
            options = {"read_only": True, "data_only": True, "keep_links": False}
            yield openpyxl.load_workbook(_checked(file), **options).worksheets
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML parsers raise
        raise InputError(f"Cannot read {file.path} as a workbook ({error}). {_ADVICE}") from error


def _checked(file: InputFile) -> io.BytesIO:
    """No member of a ZIP file is read beyond the size that it declares."""
    _require_bounded(file, file.size)
    with zipfile.ZipFile(stored := io.BytesIO(file.read())) as archive:
        _require_bounded(file, sum(one.file_size for one in archive.infolist()))
        books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
        if any(_STRICT in archive.read(name) for name in books):  # openpyxl would see no cells
            raise InputError(
                f"{file.path} is saved as a Strict Open XML Spreadsheet, which cannot be read. In "
                "Excel, choose Save As with the type Excel Workbook (.xlsx), or CSV UTF-8."
            )
    return stored


def _require_bounded(file: InputFile, unpacked: int) -> None:
    if unpacked > min(MOST_BYTES, max(_FREE_BYTES, _MOST_RATIO * file.size)):
        raise InputError(
            f"{file.path} unpacks to {unpacked >> 20:,} MB. The limit is {MOST_BYTES >> 20} MB, "
            f"and {_MOST_RATIO} times its size. {_ADVICE}"
        )


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        from openpyxl.utils.escape import unescape

        return unescape(value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e18:
        return str(int(value))
    if isinstance(value, datetime) and value.time() == time():
        return str(value.date())
    return str(value)


def _as_csv(rows: list[list[str]], width: int) -> bytes:
    writer = csv.writer(text := io.StringIO(), quoting=csv.QUOTE_ALL)
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode(errors="replace")


def _has_mark(file: InputFile) -> bool:
    is_named = file.path.lower().endswith((".xlsx", ".xlsm")) or b"xl/workbook.xml" in file.head
    return file.start.startswith(b"PK\3\4") and is_named and not file.path.lower().endswith(".zip")


XLSX = Format(("xlsx",), _read, has_mark=_has_mark, is_text=False)
