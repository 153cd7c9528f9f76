"""Name the files that hold no text to read, and say what to do with them."""

import re

from hetann_spark.readers.stored.decoding import marked_encoding

_EXTRACT = "Extract its text first, as with {}, and give the folder of text files"
_OFFICE = _EXTRACT.format("soffice --convert-to txt")
_UNPACK = "Unpack it, and give the folder or the file in it"
_TABLE = "a table. Give it as an input of its own, not among documents"
_BINARY = rb"(?=.{0,600}\0)"  # where the mark alone could begin a text
_ZIP = rb"PK\x03\x04"
_KINDS = {
    rb"\s{0,8}%PDF-": "a PDF file. " + _EXTRACT.format("pdftotext"),
    _ZIP + rb".*word/document": f"a Word document. {_OFFICE}",
    _ZIP + rb".*ppt/(?:presentation|slides)": "a PowerPoint file. "
    + _EXTRACT.format("Apache Tika"),
    _ZIP
    + rb".*xl/work(?:book|sheets)": "an Excel workbook. Save it as .xlsx, and give it on its own",
    _ZIP
    + rb".{0,99}opendocument.spreadsheet": "an OpenDocument spreadsheet. Save it as .xlsx or CSV",
    _ZIP + rb".{0,99}opendocument": f"an OpenDocument file. {_OFFICE}",
    _ZIP + rb".{0,99}epub\+zip": "an EPUB book. " + _EXTRACT.format("pandoc"),
    rb"PK\x03\x04|PK\x05\x06": f"a ZIP archive. {_UNPACK}",
    rb"\xd0\xcf\x11\xe0": "an old Word, Excel or other Office file, or one with a password. "
    "Save it as text, CSV or .xlsx",
    rb"\{\\rtf\d": f"an RTF document. {_OFFICE}",
    rb".{257}ustar(?:\0|  \0)": f"a tar archive. {_UNPACK}",
    rb"7z\xbc\xaf\x27\x1c": f"a 7z archive. {_UNPACK}",
    rb"Rar!\x1a\x07": f"a RAR archive. {_UNPACK}",
    rb"\x04\x22\x4d\x18|\xff\x06\0\0sNaPpY|\x82SNAPPY|\x1f\x9d|\x89LZO": "packed with LZ4, "
    "Snappy, LZO or compress. Unpack it, or pack it with gzip or zstd",
    rb"\x1f\x8b\x08": "packed twice. Unpack it once",
    **{
        mark: f"{name} image. " + _EXTRACT.format("an OCR program")
        for mark, name in {
            rb"\x89PNG": "a PNG",
            rb"\xff\xd8\xff": "a JPEG",
            _BINARY + rb"GIF8[79]a": "a GIF",
            rb"II\*\0|MM\0\*": "a TIFF",
            rb"RIFF....WEBP": "a WebP",
            rb"BM....\0\0\0\0": "a BMP",
            rb"\0...ftyp(?:hei|avif|mif1)": "a HEIF",
        }.items()
    },
    rb"ID3[\2-\4]|OggS\0|fLaC\0|RIFF....(?:WAVE|AVI )|\0...ftyp|\x1aE\xdf\xa3": "audio or "
    "video. Transcribe it first",
    rb"Obj\x01": "an Avro file. Register it as a table, or convert it to Parquet",
    rb"SQLite format 3\0": "an SQLite database. Export the table as CSV",
    rb"\x80[\4\5]\x95|\x80[\2\3][c}\]]": "a Python pickle. Load it, and save it as Parquet",
    rb"\x93NUMPY|\x89HDF": "a NumPy or HDF5 file. Save the texts as Parquet",
    _BINARY + rb"(?:PAR1|ARROW1|ORC)": _TABLE,
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Run git lfs pull",
}
# These are text, and among documents they are read as that.
_NO_ROWS = {
    rb"(?:\xef\xbb\xbf)?\s*<(?:\?xml|tmx|xliff)": "an XML file. Save its texts as JSON "
    "Lines, or one a line",
}
_UNKNOWN = "a binary file of a kind that is not read. Save it as text, JSON Lines, CSV or Parquet"
_CONTROLS = bytes({*range(32)} - {*b"\t\n\r\f\1\x1a\x1b"})


def _compiled(kinds: dict[bytes, str]) -> list[tuple[re.Pattern[bytes], str]]:
    return [(re.compile(mark, re.DOTALL), text) for mark, text in kinds.items()]


_NEVER_TEXT, _NEVER_ROWS = _compiled(_KINDS), _compiled(_NO_ROWS)


def not_a_document(data: bytes) -> str | None:
    """What the file that starts so is, and what to do; None if it may be text."""
    return next((text for mark, text in _NEVER_TEXT if mark.match(data, 0, 1 << 20)), None)


def not_rows(head: bytes) -> str | None:
    """The same for a file that should hold many documents."""
    start = head[:4096]
    controls = len(start) - len(start.translate(None, _CONTROLS))
    is_binary = controls > max(len(start) / 20, 2) and not marked_encoding(start)
    named = next((text for mark, text in _NEVER_ROWS if mark.match(start)), None)
    return not_a_document(head) or named or (_UNKNOWN if is_binary else None)
