"""What warc2text writes: folders with a file for each column, or JSON Lines with short keys."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from hetann_spark.errors import InputError
from hetann_spark.io.fs.base import base_name
from hetann_spark.io.fs.locations import relative_path
from hetann_spark.io.readers.columns import LANGUAGE
from hetann_spark.io.readers.formats.base import Format, Raw, Request
from hetann_spark.io.readers.formats.tables.json.formats import JSON_LINES, first_keys
from hetann_spark.io.readers.formats.texts.bitextor import parse_bitextor, portable_urls
from hetann_spark.io.readers.formats.texts.documents import TextOrProblem, from_base64, read_texts
from hetann_spark.io.readers.scans import Record
from hetann_spark.io.readers.stored.input_file import InputFile
from hetann_spark.io.readers.wanted import Wanted

_TEXTS = ("text", "plain_text", "sentences")  # the first that a folder has is read
_COLUMN = re.compile(r"(url|text|plain_text|sentences)\.(gz|zst|xz|bz2)")
_CODE = re.compile(r"[a-z]{2,3}([-_][A-Za-z]{2,4})?")


def _folders(files: list[InputFile]) -> Iterator[tuple[InputFile, InputFile]]:
    """The texts and the URLs of each folder."""
    folders: dict[str, dict[str, InputFile]] = defaultdict(dict)
    for file in files:
        if column := _COLUMN.fullmatch(base_name(file.path)):
            folders[file.path.rpartition("/")[0]][column[1]] = file
    texts = {path: [own[one] for one in _TEXTS if one in own] for path, own in folders.items()}
    if any(texts[path] and "url" in own for path, own in folders.items()):
        for path, own in folders.items():
            if not texts[path] or "url" not in own:
                raise InputError(f"{path} lacks its url.gz or its text.gz. Copy the folder again.")
            yield texts[path][0], own["url"]


def _parse(file: InputFile, urls: Mapping[str, InputFile], root: str) -> Iterator[Record]:
    """warc2text names a folder after its language, and Bitextor puts numbered shards below it."""
    folders = [base_name(root), *relative_path(file.path, root).split("/")[:-1]]
    language = next((one for one in reversed(folders) if _CODE.fullmatch(one)), None)
    for record in parse_bitextor(file, urls, _decode):
        yield record._replace(values=record.values and [*record.values, language])


def _decode(line: str, declared: str | None) -> TextOrProblem:
    if not line.startswith(("{", '"')):
        return from_base64(line, declared)
    try:
        value = json.loads(line)
    except (ValueError, RecursionError):
        value = None
    text = value.get("p") if isinstance(value, dict) else value
    return (text, None) if isinstance(text, str) else (None, f"is not a text: {line[:60]}")


def _read(request: Request) -> Raw:
    if request.urls:
        parser = partial(_parse, urls=portable_urls(request), root=request.location.root)
        return read_texts(request, parser, has_language=True)
    further = {LANGUAGE: "l"} if "l" in first_keys(request.files[0]) else {}
    return JSON_LINES.read(replace(request, wanted=Wanted.of("u", ["p"], "text", further)))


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
