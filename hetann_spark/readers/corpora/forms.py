"""From the inputs to their parts: which form each file has, and which files go together."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from pyspark.sql import SparkSession

from hetann_spark.errors import InputError, SettingsError
from hetann_spark.files.base import base_name
from hetann_spark.files.locations import Location, locate, some_of
from hetann_spark.readers.corpora import moses
from hetann_spark.readers.corpora.part import LABELS, Part, Reading
from hetann_spark.readers.corpora.results import Result, result_around, result_at
from hetann_spark.readers.corpora.tables import file_part, names_columns, text_columns
from hetann_spark.readers.corpora.tmx import is_tmx, tmx_parts
from hetann_spark.readers.notes import assumed_encoding
from hetann_spark.readers.recognise import sniff
from hetann_spark.readers.registry import (
    ARROW,
    BITEXTOR,
    BUCC,
    DELIMITED,
    FORMATS,
    JSON,
    JSON_LINES,
    LINES,
    TABLE,
    format_named,
)
from hetann_spark.readers.sources import input_files
from hetann_spark.readers.stored.input_file import InputFile, check_early, suffix_of
from hetann_spark.readers.tables.delimited import DELIMITERS, split_line
from hetann_spark.readers.wanted import ID, Wanted
from hetann_spark.settings.declared import Settings

TMX, MOSES, _TABBED, _OTHER = "tmx", "moses", "tabbed", "other"

_ABOUT_THE_DATA = re.compile(
    r"(?i)(readme|licen[cs]e|citation)(\.\w+)?|dataset_\w+\.json"
    r"|.*\.(ids|xml|scores|md|ya?ml|dtd)(\.(gz|bz2|xz|zst))?"
)
_SHARD_NUMBER = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|\d{4,}")
_TABLE_SUFFIXES = {suffix for one in FORMATS if one.has_columns for suffix in one.suffixes}
_ANY = Wanted((ID, "left_text", "right_text"))


@dataclass
class Found:
    """The files of all inputs, by path and in the order in which they were given."""

    files: dict[str, InputFile] = field(default_factory=dict)
    named: set[str] = field(default_factory=set)  # those that were given on their own
    results: dict[str, Result] = field(default_factory=dict)  # of those that hetann wrote
    inputs: dict[str, int] = field(default_factory=dict)  # the number of the input of each

    def add(self, spark: SparkSession, location: Location, encoding: str | None, at: int) -> None:
        files = input_files(spark, location, encoding)
        if not files or not (system := files[0].system):
            raise InputError(f"{location.name} holds no files. Check the path.")
        result = result_at(system, location.root) if location.is_folder else None
        result = result or result_around(system, files[0].path)
        if result and location.is_single_file and moses.is_side(files[0]):
            stem = moses.stem_and_ending(files[0].path)[0]
            beside = input_files(spark, locate(spark, result.folder), encoding)
            files = [one for one in beside if one.path.startswith(stem)]
        elif result and location.root.rstrip("/") == result.folder.rstrip("/"):
            files = [one for one in files if result.holds(one.path)]
        elif location.is_single_file:
            self.named.add(files[0].path)
        else:
            files = ARROW.files_in(files) or files
        for file in files:
            self.files.setdefault(file.path, file)
            self.inputs.setdefault(file.path, at)
            if result and result.holds(file.path):
                self.results[file.path] = result

    def depths(self) -> dict[str, int]:
        """For each path, how many of its last parts tell it from all others."""
        ends = {path: [*_ends(path)] for path in self.files}
        counts = Counter(end for own in ends.values() for end in own)
        return {path: 1 + sum(counts[end] > 1 for end in own) for path, own in ends.items()}


def _ends(path: str) -> Iterator[str]:
    parts = path.split("/")
    return ("/".join(parts[-depth:]) for depth in range(1, len(parts) + 1))


def check_form(name: str | None) -> None:
    names = [TMX, MOSES, TABLE, *(name for one in FORMATS if one.has_columns for name in one.names)]
    if name and name not in names:
        raise SettingsError(
            f"{name!r} is not a form of parallel corpora. Choose from {', '.join(sorted(names))}."
        )


def file_parts(reading: Reading, found: Found) -> Iterator[tuple[int, Part]]:
    """Each with the number of its input."""
    groups: dict[tuple[str, str], list[InputFile]] = defaultdict(list)
    forms: dict[str, str] = {}  # shards have the form of the first
    for path, file in found.files.items():
        name = base_name(path)
        key = path.removesuffix(name) + _SHARD_NUMBER.sub("0", name)
        if file.size or moses.is_side(file):
            forms[key] = form = forms.get(key) or _form(replace(file), reading.settings)
            groups[form, "" if form in (TMX, MOSES, _OTHER) else key].append(file)
    unread = [one for one in groups.pop((_OTHER, ""), []) if one.path not in found.results]
    if names := [base_name(file.path) for file in unread]:
        reading.notes.append(f"These files hold no pairs and were left out: {some_of(names, 5)}.")
    for (form, _), files in groups.items():
        table = None if form in (TMX, MOSES, _TABBED) else format_named(form)
        if not table or table.is_text:
            copies = [replace(file) for file in files]  # which spares the memory their heads
            reading.notes.extend(assumed_encoding(files[0].path, copies))
        if table is JSON_LINES or table is DELIMITED:
            check_early(files)
        parts: Sequence[tuple[str, Part | None]]
        if form == TMX:
            parts = [(one.name, one) for one in tmx_parts(reading, files)]
        elif form == MOSES:
            parts = [
                (own[0].path, moses.moses_part(reading, own, _ids_file(own[0], found)))
                for own in moses.partners(files, found.named, reading.notes)
            ]
        else:
            part = file_part(reading, files, table) if table else moses.tabbed_part(reading, files)
            parts = [(files[0].path, part)]
        for path, part in parts:
            if part and (part.languages or part.sample):
                yield found.inputs[path], _as_reported(part, found.results.get(path))


def _form(file: InputFile, settings: Settings) -> str:
    named, suffix = settings.input_format, suffix_of(file.path)
    if _ABOUT_THE_DATA.fullmatch(base_name(file.path)) and not is_tmx(file):
        return _OTHER
    if named in (TMX, MOSES):
        return named
    if not named and is_tmx(file):
        return TMX
    is_side = suffix not in _TABLE_SUFFIXES and moses.is_side(file)
    if not named and is_side:
        return MOSES
    form = format_named(named) or sniff(file, _ANY)
    if form in (JSON, JSON_LINES):  # people say either for both
        return next((one for one in (JSON_LINES, JSON) if one.fits(file, _ANY)), form).name
    if form in (DELIMITED, BUCC, LINES, BITEXTOR):
        first = next(filter(str.strip, file.head_lines), "")
        headers = (cells for one in DELIMITERS if (cells := split_line(first, one))[1:])
        if any(text_columns(cells, settings) for cells in headers):
            return DELIMITED.name
        if moses.is_tabbed(file) and not names_columns(settings):
            return _TABBED
        return DELIMITED.name if named or suffix in _TABLE_SUFFIXES else MOSES
    if not form.has_columns:
        raise InputError(
            f"{file.path} holds whole documents, not pairs of sentences. Find those first, with "
            "hetann match --sentences or hetann align."
        )
    return form.name


def _ids_file(left: InputFile, found: Found) -> InputFile | None:
    """Only ours is read. That of OPUS has other columns."""
    path = moses.stem_and_ending(left.path)[0] + "ids"
    return found.files.get(path) if path in found.results else None


def _as_reported(part: Part, result: Result | None) -> Part:
    """With the languages of its report, where the files of a result do not name them."""
    if not result:
        return part
    left, *rights = languages = result.languages()
    if all(part.languages) and part.languages:
        return replace(part, sample=None)
    if LABELS in part.rows.columns or len(rights) == 1:
        return replace(part, languages=languages, sample=None)
    return replace(part, languages=[left, ""])
