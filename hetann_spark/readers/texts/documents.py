"""What the formats without columns share: one document's bytes as text, and their rows."""

import base64
from collections.abc import Sequence

from pyspark.sql import types as T

from hetann_spark.readers.columns import ID
from hetann_spark.readers.format import Raw, Request
from hetann_spark.readers.scans import Parser, parse_files, string_fields
from hetann_spark.readers.stored.decoding import INVALID_BYTES, decode_marked, is_damaged
from hetann_spark.readers.stored.foreign import not_a_document

TextOrProblem = tuple[str | None, str | None]


def read_texts(
    request: Request, parser: Parser, labels: Sequence[str] = (), has_numbers: bool = False
) -> Raw:
    """The parser's values are an id, a text and the `labels`."""
    fields = [T.StructField(ID, T.LongType() if has_numbers else T.StringType())]
    fields += string_fields(["content_0", *labels])
    return Raw(parse_files(request.spark, request.files, parser, fields))


def from_base64(line: str, declared: str | None) -> TextOrProblem:
    try:
        data = base64.b64decode(line.strip(), validate=True)
    except ValueError:
        return None, f"is not base64: {line.strip()[:60]}"
    return text_of(data, declared)


def text_of(data: bytes, declared: str | None) -> TextOrProblem:
    if kind := not_a_document(data):
        return None, f"is {kind}"
    text = decode_marked(data, declared)
    if text.count("\0") > len(text) / 100:
        return None, "is not a text file"
    return (None, INVALID_BYTES) if is_damaged(text) else (text, None)
