"""Recognise the form of an input from its names and its first bytes."""

import re
from itertools import islice

from hetann_spark.errors import InputError, SettingsError
from hetann_spark.io.fs.base import base_name
from hetann_spark.io.fs.locations import Location, some_of
from hetann_spark.io.readers.formats.delimited import LayoutFinder
from hetann_spark.io.readers.formats.documents import HTML_SUFFIXES, LETT_CELLS
from hetann_spark.io.readers.input_file import InputFile, suffix_of
from hetann_spark.settings import INPUT_FORMATS as FORMS

_ALIASES = {"text": "files", "html": "files", "folder": "files", "ndjson": "jsonl", "wmt": "lett"}
_BY_SUFFIX = {
    **dict.fromkeys((".parquet", ".parq", ".pq"), "parquet"),
    **dict.fromkeys((".jsonl", ".ndjson", ".json"), "jsonl"),
    **dict.fromkeys((".csv", ".tsv", ".tab", ".psv"), "csv"),
    ".lett": "lett",
}
_TEXT_SUFFIXES = (".txt", ".text", ".md", ".rst")
_PAGE_ASSET = re.compile(r"\.(css|js|png|jpe?g|gif|svg|ico|webp|woff2?|ttf)")
_ABOUT_THE_DATA = re.compile(r"(readme|licen[cs]e)(\.\w+)?", re.IGNORECASE)
_HADOOP_PART = re.compile(r"part-([mr]-)?\d{5}\b")
_COMPARED_FILES = 3
_BASE64 = re.compile(r"[A-Za-z0-9+/]*={0,2}")
_UNREAD = {
    b"PK\x03\x04": "a ZIP archive or an Excel workbook. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an old Office file. Save it as CSV",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard. Unpack it, or pack it with gzip",
    b"%PDF-": "a PDF file. Extract its text first",
    b"Obj\x01": "an Avro file. Register it as a table, or convert it to Parquet",
    b"ARROW1": "an Arrow file. Convert it to Parquet",
    b"SQLite format": "an SQLite database. Export the table as CSV",
}


def check_form(form: str | None) -> str | None:
    if form is None or form == "auto":
        return None
    form = _ALIASES.get(form.lower(), form.lower())
    if form not in FORMS:
        raise SettingsError(f"{form!r} is not an input format. Choose from {', '.join(FORMS)}.")
    return form


def recognise(
    location: Location, files: list[InputFile], form: str | None, find: LayoutFinder
) -> tuple[str, list[InputFile]]:
    """The form, unless it is given, and the files that hold data in it."""
    if not location.is_single_file:
        if form == "files" or (form is None and _are_documents(files, find)):
            return "files", [one for one in files if not _PAGE_ASSET.fullmatch(suffix_of(one.path))]
        files = [file for file in files if not _ABOUT_THE_DATA.fullmatch(base_name(file.path))]
        kinds = {_BY_SUFFIX.get(suffix_of(file.path)): file for file in files if file.size}
        if form is None and len(kinds) > 1:
            raise InputError(
                f"{location.name} holds files of several forms, such as "
                f"{some_of([base_name(file.path) for file in kinds.values()])}. Choose some with "
                "a quoted glob, or name the form with --input-format or --right-input-format."
            )
    files = [file for file in files if file.size or form == "files"]
    if form is None:
        first = next((file for file in files if file.head), None)
        form = sniff(first) if first else "jsonl"
    elif form in ("json", "jsonl") and files:  # people say either for both
        form = _json_form(files[0]) or form
    return form, files


def sniff(file: InputFile) -> str:
    """The form of one file. Its content counts for more than its name."""
    suffix = suffix_of(file.path)
    named = _BY_SUFFIX.get(suffix)
    for magic, advice in _UNREAD.items():
        if file.head.startswith(magic):
            raise InputError(f"{file.path} is {advice}.")
    if named == "parquet" or (file.head.startswith(b"PAR1") and b"\x15" in file.head[:8]):
        return "parquet"
    if suffix in HTML_SUFFIXES:
        return "files"
    if form := _json_form(file):
        return form
    lines = [line.strip("\r\n") for line in file.head_lines[:50] if line.strip()]
    if named or not lines:
        return "tsv" if suffix in (".tsv", ".tab") else named or "jsonl"
    cells = lines[0].split("\t")
    if len(cells) == LETT_CELLS and "/" in cells[1] and _BASE64.fullmatch(cells[-1]):
        return "lett"
    encoded = [line for line in lines if len(line) % 4 == 0 and _BASE64.fullmatch(line)]
    if len(encoded) > len(lines) / 2:
        return "bitextor"
    return "tsv" if len(cells) > 1 else "csv"


def _json_form(file: InputFile) -> str | None:
    lines = [line.rstrip() for line in file.head_lines[:50] if line.strip()]
    start = "".join(line[:1000] for line in lines)
    if re.match(r"\s*\[\s*(\{|\]\s*$)", start):
        return "json"
    if not re.match(r'\s*\{\s*["}]', start):
        return None
    is_one_a_line = any(line.startswith("{") and line.endswith("}") for line in lines)
    return "jsonl" if is_one_a_line or len(lines) == 1 else "json"


def _are_documents(files: list[InputFile], find: LayoutFinder) -> bool:
    """Whether each file of a folder or glob is one document, rather than a part of a table."""
    files = [file for file in files if not _ABOUT_THE_DATA.fullmatch(base_name(file.path))] or files
    names = {base_name(file.path) for file in files}
    if {"url.gz", "text.gz"} <= names or {"url.gz", "sentences.gz"} <= names:
        raise InputError(
            f"{files[0].path.rpartition('/')[0]} is a Bitextor folder. Give its file of documents "
            "as the input, and url.gz with --left-urls or --right-urls."
        )
    suffixes = {suffix_of(name) for name in names}
    if suffixes & _BY_SUFFIX.keys():
        return False
    first = list(islice((file for file in files if file.size), _COMPARED_FILES))
    if not first or suffixes & set(HTML_SUFFIXES):
        return True
    if all(map(_HADOOP_PART.match, names)):
        return False
    try:
        form = sniff(first[0])
        if form in ("csv", "tsv"):
            return not (_have_header(first, find) or _share_tabbed_header(first))
    except InputError:
        return True  # what is wrong with it is reported with the other documents
    # A word, or a blank file, looks like base64 or like JSON Lines without rows.
    is_text = bool(suffixes & set(_TEXT_SUFFIXES))
    if form == "bitextor":
        return is_text or not first[0].packing
    return is_text and not "".join(first[0].head_lines).strip()


def _have_header(files: list[InputFile], find: LayoutFinder) -> bool:
    """Whether the wanted columns are named in the very first line, or under a title in all."""
    for file in files:
        try:
            layout = find(file)
        except InputError:
            return False
        if layout and layout.skip <= 1:
            break
    return True


def _share_tabbed_header(files: list[InputFile]) -> bool:
    """Whether they are parts of one TSV table, though with other columns than the wanted ones."""
    starts = {"".join(file.head_lines[:1]).strip() for file in files}
    tabs = {line.count("\t") for file in files for line in file.head_lines[:2]}
    return len(files) > 1 and len(starts) == len(tabs) == 1 and "\t" in starts.pop()
