"""A folder of text, HTML, PDF, DOCX or EPUB files. Each is one document, and its path is the id."""

from collections.abc import Iterator
from functools import partial

from hetann_spark.errors import InputError
from hetann_spark.files.locations import relative_path
from hetann_spark.readers import passed_over
from hetann_spark.readers.format import Format, Raw, Request
from hetann_spark.readers.pages.charsets import named_encoding
from hetann_spark.readers.pages.documents import MOST_DOCUMENT_BYTES, read_document, reader_of
from hetann_spark.readers.pages.html import HTML_START, HTML_SUFFIXES, read_page
from hetann_spark.readers.pages.page import LABELS
from hetann_spark.readers.scans import Record
from hetann_spark.readers.stored import bounds
from hetann_spark.readers.stored.foreign import START_BYTES
from hetann_spark.readers.stored.input_file import InputFile, suffix_of
from hetann_spark.readers.texts.assets import is_mirror, why_no_page
from hetann_spark.readers.texts.documents import read_texts, text_of
from hetann_spark.readers.wanted import Wanted

_FEW_FILES, _MANY_LINES = 10, 100


def parse_document(file: InputFile, root: str, in_mirror: bool = False) -> Iterator[Record]:
    name = relative_path(file.path, root)
    try:
        start = file.read(START_BYTES)
        if read := reader_of(start, suffix_of(name)):
            is_large = file.size > MOST_DOCUMENT_BYTES
            page = (
                passed_over.TOO_LARGE
                if is_large
                else read_document(read, file.read(MOST_DOCUMENT_BYTES + 1))
            )
            yield from (
                [Record(None, [name], page)] if isinstance(page, str) else page.records(None, name)
            )
            return
        if in_mirror and (why := why_no_page(name, start)):
            yield Record(None, problem=why)
            return
        data = b"" if _is_too_large(file) else file.read(bounds.MAX_DOCUMENT_BYTES + 1)
    except InputError as error:  # here a whole file is only one row
        yield Record(None, [name], str(error))
        return
    if _is_too_large(file) or len(data) > bounds.MAX_DOCUMENT_BYTES:
        yield Record(None, [name], bounds.too_large())
        return
    is_html, declared = suffix_of(name) in HTML_SUFFIXES, file.declared_encoding
    text, problem = text_of(data, named_encoding(data, declared) if is_html else declared)
    if text and ((is_page := HTML_START.match(text)) or is_html):
        is_xml = suffix_of(name) == ".xml" and not is_page
        yield from read_page(text, name, is_xml).records(None, name)
    else:
        yield Record(None, [name, text], problem)


def _is_too_large(file: InputFile) -> bool:
    return file.size > bounds.MAX_DOCUMENT_BYTES


def _read(request: Request) -> Raw:
    if "is_mirror" not in request.memo:  # a later request may have only some of the files
        request.memo["is_mirror"] = is_mirror(request.files)
    in_mirror = request.memo["is_mirror"]
    parser = partial(parse_document, root=request.location.root, in_mirror=in_mirror)
    rows = read_texts(request, parser, LABELS).rows
    is_named = len(request.files) == 1 and not request.location.is_folder
    is_doubtful = not is_named and len(request.files) <= _FEW_FILES
    is_doubtful = is_doubtful and all(map(_has_many_lines, request.files))
    note = (
        f"Each file of {request.location.name} is taken as one document. For one document a "
        "line, name a single file, or pass --input-format lines."
    )
    return Raw(rows, [note] * is_doubtful, has_lines=False)


def _has_many_lines(file: InputFile) -> bool:
    try:
        return not _fits(file) and file.head.count(b"\n") >= _MANY_LINES
    except InputError:  # reported with its row
        return False


def _fits(file: InputFile, wanted: Wanted | None = None) -> bool:
    return suffix_of(file.path) in HTML_SUFFIXES or _is_document(file)


def _is_document(file: InputFile) -> bool:
    return bool(reader_of(file.start, suffix_of(file.path)))


FILES = Format(("files",), _read, has_mark=_is_document, fits=_fits, has_columns=False)
