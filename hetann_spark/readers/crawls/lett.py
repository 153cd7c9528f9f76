"""WMT's `.lett`: language, MIME type, encoding, URL, base64 HTML and base64 text, with tabs."""

from collections.abc import Iterator
from functools import partial

from hetann_spark.readers.columns import LANGUAGE
from hetann_spark.readers.crawls.bitextor import BASE64
from hetann_spark.readers.format import Format
from hetann_spark.readers.pages.html import read_page
from hetann_spark.readers.pages.page import LABELS, Page
from hetann_spark.readers.scans import Record
from hetann_spark.readers.stored.decoding import INVALID_BYTES, is_damaged
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.texts.documents import from_base64, read_texts
from hetann_spark.readers.wanted import Wanted

_CELLS = 6


def parse_lett(file: InputFile) -> Iterator[Record]:
    for number, line in enumerate(file.lines(), 1):
        if not line.strip():
            continue
        cells = line.rstrip("\r\n").split("\t")
        if len(cells) != _CELLS:
            yield Record(number, problem=f"has {len(cells)} cells where {_CELLS} are expected")
        elif is_damaged(cells[3]):
            yield Record(number, problem=INVALID_BYTES)
        else:
            text, problem = from_base64(cells[5] or cells[4], file.declared_encoding)
            if text is None:
                yield Record(number, [cells[3]], problem)
            else:
                page = Page.of_lines(text) if cells[5] else read_page(text, cells[3])
                yield from page.records(number, cells[3], cells[0])


def _fits(file: InputFile, wanted: Wanted) -> bool:
    cells = next((line for line in file.head_lines if line.strip()), "").strip("\r\n").split("\t")
    return len(cells) == _CELLS and "/" in cells[1] and bool(BASE64.fullmatch(cells[-1]))


_read = partial(read_texts, parser=parse_lett, labels=[*LABELS, LANGUAGE])
LETT = Format(("lett",), _read, (".lett",), fits=_fits, has_columns=False, is_crawl=True)
