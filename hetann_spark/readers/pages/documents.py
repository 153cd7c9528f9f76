"""PDF, DOCX and EPUB: know such a file by its content, and read it within the limits."""

import re
from importlib import import_module

from hetann_spark.readers import passed_over
from hetann_spark.readers.pages.isolated import Reader, read_isolated
from hetann_spark.readers.pages.page import Page
from hetann_spark.readers.pages.pdf.paragraphs import read_pdf
from hetann_spark.readers.pages.zipped import read_docx, read_epub

DOCUMENT_SUFFIXES = (".pdf", ".docx", ".epub")
DOCUMENT_TYPES = re.compile("pdf|epub|wordprocessingml")  # in a media type
MOST_DOCUMENT_BYTES = 64 << 20

_PDF = re.compile(rb"(?:\xef\xbb\xbf)?\s{0,1000}%PDF-\d")
_LIBRARIES: dict[Reader, str] = {
    read_pdf: "pypdfium2",
    read_docx: "mammoth",
    read_epub: "selectolax.lexbor",
}


def reader_of(data: bytes, name: str = "") -> Reader | None:
    """For the file that starts so. Its name helps where the start does not tell."""
    if _PDF.match(data):
        return read_pdf
    name = name.lower()
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return read_docx if name.endswith(".docx") else None
    if not data.startswith(b"PK\3\4") or name.endswith(".zip"):
        return None
    if b"application/epub+zip" in data[:100] or name.endswith(".epub"):
        return read_epub
    return read_docx if b"word/document.xml" in data or name.endswith(".docx") else None


def read_document(read: Reader, data: bytes) -> Page | str:
    """Its text, or else one of `passed_over`."""
    if len(data) > MOST_DOCUMENT_BYTES:
        return passed_over.TOO_LARGE
    import_module(_LIBRARIES[read])  # once, and not in each of the processes
    page = read_isolated(read, data)
    return page if isinstance(page, str) or page.text else passed_over.SCANNED
