"""Name the files that hold no text to read, and say what to do with them."""

import re

import chardet

from hetann_spark.readers.stored.decoding import marked_encoding

START_BYTES = 4096  # of a file, to judge it by

_EXTRACT = "Extract its text first, as with {}, and give the folder of text files"
_OFFICE = _EXTRACT.format("soffice --convert-to txt")
_UNPACK = "Unpack it, and give the folder or the file in it"
_UNKNOWN = "a binary file of a kind that is not read. Save it as text, JSON Lines, CSV or Parquet"
# By a part of the media type. `{}` stands for the subtype.
_KINDS = {
    "pdf|wordprocessingml|epub": "a PDF, DOCX or EPUB file. Give it as a document of its own",
    "presentationml": "a PowerPoint file. " + _EXTRACT.format("Apache Tika"),
    "spreadsheetml": "an Excel workbook. Save it as .xlsx, and give it on its own",
    "opendocument.spreadsheet": "an OpenDocument spreadsheet. Save it as .xlsx or CSV",
    "opendocument": f"an OpenDocument file. {_OFFICE}",
    "msword": "an old Word, Excel or other Office file, or one with a password. "
    "Save it as text, CSV or .xlsx",
    "rtf": f"an RTF document. {_OFFICE}",
    "/zip": f"a ZIP archive. {_UNPACK}",
    "x-tar": f"a tar archive. {_UNPACK}",
    "7z|rar": f"a 7z or RAR archive. {_UNPACK}",
    "gzip|bzip2|xz|zstd": "packed twice. Unpack it once",
    "lz4": "packed with LZ4, Snappy, LZO or compress. Unpack it, or pack it with gzip or zstd",
    "image/": "a {} image. " + _EXTRACT.format("an OCR program"),
    "audio/|video/": "audio or video. Transcribe it first",
    "avro": "an Avro file. Register it as a table, or convert it to Parquet",
    "pickle": "a Python pickle. Load it, and save it as Parquet",
    "numpy": "a NumPy or HDF5 file. Save the texts as Parquet",
    "sqlite": "an SQLite database. Export the table as CSV",
    "parquet|arrow": "a table. Give it as an input of its own, not among documents",
    "git-lfs": "a Git LFS pointer, not the data. Run git lfs pull",
}
# What chardet does not know, or would take for text.
_SIGNATURES = re.compile(
    rb"(?P<pdf>\s{0,8}%PDF-)|(?P<rtf>\{\\rtf\d)|(?P<msword>\xd0\xcf\x11\xe0)"
    rb"|(?P<lz4>\x04\x22\x4d\x18|\xff\x06\0\0sNaPpY|\x82SNAPPY|\x1f\x9d|\x89LZO)"
    rb"|(?P<avro>Obj\x01)|(?P<pickle>\x80[\x04\x05]\x95|\x80[\x02\x03][c}\]])"
    rb"|(?P<numpy>\x93NUMPY|\x89HDF)|(?P<font>\x00\x01\x00\x00)|(?P<git_lfs>version https://git-lfs)"
)
_XML = re.compile(rb"(?:\xef\xbb\xbf)?\s*<(?:\?xml|tmx|xliff)")
_NO_TEXT = re.compile("[\0\2-\x08\x0e-\x1a\x1c-\x1f\ufffd]")  # Hive separates cells with \1
_CONTROLS = bytes({*range(32)} - {*b"\t\n\r\f\x1b"})


def binary_type(data: bytes) -> str | None:
    """The media type of the file that starts so; None if it may be text."""
    start = data[:START_BYTES]
    if known := _SIGNATURES.match(start):
        return "application/" + str(known.lastgroup).replace("_", "-")
    if start.translate(None, _CONTROLS) == start:
        return None
    media = chardet.detect(start)["mime_type"] or ""
    if not media.startswith("text/") and media != "application/octet-stream":
        return media
    text = start.decode(marked_encoding(start) or "latin-1", "replace")  # UTF-16 has zeros too
    return "application/octet-stream" if len(_NO_TEXT.findall(text)) > len(text) / 100 + 2 else None


def not_a_document(data: bytes) -> str | None:
    """What the file that starts so is, and what to do; None if it may be text."""
    if not (media := binary_type(data)):
        return None
    kind = next((text for part, text in _KINDS.items() if re.search(part, media)), _UNKNOWN)
    return kind.format(re.split("[/.]", media)[-1].upper())


def not_rows(head: bytes) -> str | None:
    """The same for a file that should hold many documents. XML is text, but has no rows."""
    if _XML.match(head, 0, START_BYTES):
        return "an XML file. Save its texts as JSON Lines, or one a line"
    return not_a_document(head)
