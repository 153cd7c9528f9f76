"""Recognise the format of an input from its names and its first bytes."""

import re
from collections import Counter
from itertools import islice

from hetann_spark.errors import InputError
from hetann_spark.files.base import base_name
from hetann_spark.files.locations import Location, some_of
from hetann_spark.readers.format import Format
from hetann_spark.readers.pages.documents import DOCUMENT_SUFFIXES
from hetann_spark.readers.pages.html import HTML_SUFFIXES
from hetann_spark.readers.registry import (
    BITEXTOR,
    BUCC,
    DELIMITED,
    FILES,
    FORMATS,
    JSON,
    JSON_LINES,
    LINES,
    WARC,
)
from hetann_spark.readers.stored.foreign import not_rows
from hetann_spark.readers.stored.input_file import InputFile, suffix_of
from hetann_spark.readers.tables.delimited import layout_finder
from hetann_spark.readers.texts.assets import TEXT_SUFFIXES
from hetann_spark.readers.wanted import Wanted

_BY_SUFFIX = {suffix: one for one in FORMATS for suffix in one.suffixes}
_PAGE_ASSET = re.compile(r"\.(css|js|png|jpe?g|gif|svg|ico|webp|woff2?|ttf)")
_ABOUT_THE_DATA = re.compile(r"(readme|licen[cs]e)(\.\w+)?", re.IGNORECASE)
_HADOOP_PART = re.compile(r"part-([mr]-)?\d{5}\b")
_COMPARED_FILES = 3


def recognise(
    location: Location, files: list[InputFile], form: Format | None, wanted: Wanted
) -> tuple[Format, list[InputFile], bool]:
    """The format, unless it is given; the files with its rows; and whether it knows all others."""
    if not location.is_single_file:
        for one in [form] if form else FORMATS:
            if own := one.files_in(files):
                return one, own, one is not WARC
        if form is FILES or (form is None and _are_documents(files, wanted)):
            pages = [one for one in files if not _PAGE_ASSET.fullmatch(suffix_of(one.path))]
            refuse_foreign([] if pages else files)
            return FILES, pages, False
        files = [file for file in files if not _ABOUT_THE_DATA.fullmatch(base_name(file.path))]
        kinds = {_BY_SUFFIX.get(suffix_of(file.path)): file for file in files if file.size}
        if form is None and len(kinds) > 1:
            raise InputError(
                f"{location.name} holds files of several forms, such as "
                f"{some_of([base_name(file.path) for file in kinds.values()])}. Choose some with "
                "a quoted glob, or name the form with --input-format or --right-input-format."
            )
    files = [file for file in files if file.size or form is FILES]
    if form is None:
        first = next((file for file in files if file.head), None)
        form = sniff(first, wanted) if first else JSON_LINES
    elif form in (JSON, JSON_LINES) and files:  # people say either for both
        form = next((one for one in (JSON_LINES, JSON) if one.fits(files[0], wanted)), form)
    return form, files, False


def sniff(file: InputFile, wanted: Wanted) -> Format:
    """The format of one file. Its content counts for more than its name."""
    if marked := next((one for one in FORMATS if one.has_mark(file)), None):
        return marked
    named = _BY_SUFFIX.get(suffix_of(file.path))
    if named and not named.is_text:  # its reader says what is wrong
        return named
    if not FILES.fits(file, wanted):
        refuse_foreign([file])
    fitting = (
        one for one in FORMATS if (not named or one.overrules_suffix) and one.fits(file, wanted)
    )
    return next(fitting, named or LINES)


def refuse_foreign(files: list[InputFile]) -> None:
    for file in files:
        if kind := not_rows(file.head):
            raise InputError(f"{file.path} is {kind}.")


def _are_documents(files: list[InputFile], wanted: Wanted) -> bool:
    """Whether each file of a folder or glob is one document, rather than a part of a table."""
    files = [file for file in files if not _ABOUT_THE_DATA.fullmatch(base_name(file.path))] or files
    names = {base_name(file.path) for file in files}
    suffixes = {suffix_of(name) for name in names}
    if suffixes & _BY_SUFFIX.keys():  # a mirrored site has a few, such as its manifest.json
        counts = Counter(suffix_of(file.path) for file in files)
        pages = sum(counts[one] for one in (".html", ".htm", *DOCUMENT_SUFFIXES))
        return pages > sum(counts[one] for one in _BY_SUFFIX)
    first = list(islice((file for file in files if file.size), _COMPARED_FILES))
    if not first or suffixes & {*HTML_SUFFIXES, *DOCUMENT_SUFFIXES}:
        return True
    if all(map(_HADOOP_PART.match, names)):
        return False
    is_text = bool(suffixes & set(TEXT_SUFFIXES))
    try:
        form = sniff(first[0], wanted)
        if form in (DELIMITED, BUCC, LINES):
            is_blank = not "".join(first[0].head_lines).strip()
            return is_blank or not (_have_header(first, wanted) or _share_tabbed_header(first))
    except InputError:
        return True  # what is wrong with it is reported with the other documents
    if form is BITEXTOR:  # a word may look like base64
        return is_text or not first[0].packing
    return form is FILES or (is_text and not form.is_text)  # a workbook among texts


def _have_header(files: list[InputFile], wanted: Wanted) -> bool:
    """Whether the wanted columns are named in the very first line, or under a title in all."""
    find = layout_finder(wanted.required)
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
