"""What warc2text writes: folders with a file for each column, or JSON Lines with short keys."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from pyspark.sql import functions as F

from hetann_spark.core.prose.blocks import PROSE
from hetann_spark.errors import InputError
from hetann_spark.files.base import base_name
from hetann_spark.files.locations import relative_path
from hetann_spark.readers.columns import BLOCKS, LANGUAGE
from hetann_spark.readers.crawls.bitextor import (
    NUMBERED,
    PARAGRAPH_ID,
    parse_bitextor,
    portable_urls,
)
from hetann_spark.readers.format import Format, Raw, Request
from hetann_spark.readers.languages.addresses import place_of
from hetann_spark.readers.languages.codes import is_language
from hetann_spark.readers.pages.page import LABELS, Page
from hetann_spark.readers.scans import Record
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.tables.json.formats import JSON_LINES, first_keys
from hetann_spark.readers.texts.documents import TextOrProblem, from_base64, read_texts
from hetann_spark.readers.wanted import Wanted

_TEXTS = ("text", "plain_text", "sentences")  # the first that a folder has is read
_URLS = ("url", "metadata")  # likewise
_COLUMN = re.compile(r"(url|metadata|text|plain_text|sentences)(?:\.jsonl)?\.(gz|zst|xz|bz2)")
_CODE = re.compile(r"[a-z]{2,3}([-_](\d{3}|[A-Za-z]{2,4})){0,2}")
_UNKNOWN = "unk"


def _folders(files: list[InputFile]) -> Iterator[tuple[InputFile, InputFile]]:
    """The texts and the URLs of each folder."""
    folders: dict[str, dict[str, InputFile]] = defaultdict(dict)
    for file in files:
        if column := _COLUMN.fullmatch(base_name(file.path)):
            folders[file.path.rpartition("/")[0]][column[1]] = file
    columns = {
        path: [[own[one] for one in names if one in own] for names in (_TEXTS, _URLS)]
        for path, own in folders.items()
    }
    if any(map(all, columns.values())):
        for path, (texts, urls) in columns.items():
            if not texts or not urls:
                raise InputError(
                    f"{path} lacks its url.gz or its text.gz; metadata.gz may stand for the first. "
                    "Copy the folder again."
                )
            yield texts[0], urls[0]


def _language(file: InputFile, root: str) -> str | None:
    """warc2text names a folder after its language, and Bitextor puts numbered shards below it."""
    folders = [base_name(root), *relative_path(file.path, root).split("/")[:-1]]
    name = next((one for one in reversed(folders) if not one.isdigit()), "")
    is_code = _CODE.fullmatch(name) and name != _UNKNOWN and is_language(name)
    return name if is_code else None


def _parse(file: InputFile, urls: Mapping[str, InputFile], root: str | None) -> Iterator[Record]:
    """Without a `root`, no folder names a language."""
    language = [_language(file, root)] if root else []
    for record in parse_bitextor(file, urls, _decode, _url):
        if record.problem:
            yield record
        else:
            url, text = record.values
            yield from Page.of_lines(text).records(record.position, url, *language)


def _decode(line: str, declared: str | None) -> TextOrProblem:
    if not line.startswith(("{", '"')):
        return from_base64(line, declared)
    text = _string(line, "p")
    return (text, None) if text is not None else (None, f"is not a text: {line[:60]}")


def _url(line: str) -> str:
    return (_string(line, "u") or "") if line.startswith(("{", '"')) else line.strip()


def _string(line: str, key: str) -> str | None:
    """The line's JSON string, or the one under this key."""
    try:
        value = json.loads(line)
    except (ValueError, RecursionError):
        return None
    value = value.get(key) if isinstance(value, dict) else value
    return value if isinstance(value, str) else None


def _read(request: Request) -> Raw:
    if request.urls:
        root = request.location.root
        names = {name for file in request.files if (name := _language(file, root))}
        # A folder `new` or `src` by itself is hardly named after Newari or Sardinian.
        is_named = len(names) > 1 or any(
            len(one) != 3 or place_of(f"/{one}/").languages for one in names
        )
        is_named = request.memo.setdefault("has_language", is_named)
        parser = partial(_parse, urls=portable_urls(request), root=root if is_named else None)
        return read_texts(request, parser, [*LABELS, *[LANGUAGE] * is_named])
    further = {LANGUAGE: "l"} if "l" in first_keys(request.files[0]) else {}
    raw = JSON_LINES.read(replace(request, wanted=Wanted.of("u", ["p"], "text", further)))
    text = F.col("content_0")
    plain = F.when(text.rlike(NUMBERED), F.regexp_replace(text, PARAGRAPH_ID, "")).otherwise(text)
    known = {name: F.when(F.col(name) != _UNKNOWN, F.col(name)) for name in further}
    blocks = F.expr(f"repeat('{PROSE}', size(split(content_0, '\\n')))")
    return raw._replace(rows=raw.rows.withColumns({"content_0": plain, BLOCKS: blocks, **known}))


def _fits(file: InputFile, wanted: Wanted) -> bool:
    """Whoever names its text, or another id, reads it as any other JSON Lines."""
    keys = first_keys(file)
    is_named = wanted.is_among(keys) or wanted.names[0] in keys - {"u"}
    return {"u", "p"} <= keys and not is_named


WARC2TEXT = Format(
    ("warc2text",),
    _read,
    fits=_fits,
    files_in=lambda files: [text for text, _ in _folders(files)],
    urls_in=lambda files: {text.path: url for text, url in _folders(files)},
    has_columns=False,
    is_crawl=True,
    overrules_suffix=True,
)
