"""Files of pairs: gold pairs, known pairs and dictionaries, with or without a header."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from hetann_spark.errors import InputError
from hetann_spark.files.cells import from_cells
from hetann_spark.files.locations import some_of
from hetann_spark.readers.collection import Collection
from hetann_spark.readers.columns import ID, ORIGIN, PROBLEM
from hetann_spark.readers.sources import read_source
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.tables.delimited import (
    DELIMITED,
    DELIMITERS,
    HEADER_LINES,
    header_layout,
    likely_delimiter,
    split_line,
)
from hetann_spark.readers.tables.delimited_cells import Layout
from hetann_spark.readers.wanted import Wanted, plain_name

Columns = tuple[pa.Array, pa.Array]

LABEL = "label"

_KNOWN = "known pairs"
_NAMED = (
    ("left", "right"),
    ("source", "target"),
    ("src", "trg"),
    ("src", "tgt"),
    ("ltable", "rtable"),
)
_LABELS = ("label", "is_match", "is_duplicate")
_LATE_LABELS = ("match", "matching", "duplicate", "gold")  # in second place they may head ids
_YES, _NO = r"(?i)^\s*(1(\.0*)?|true|yes)\s*$", r"(?i)^\s*((0|-1)(\.0*)?|false|no)\s*$"
_BAD_LABEL = "has a label that is not 1, 0, true, false, yes or no"
_ID_WORDS = {"id", "ids", "idx", "url"}
_HEADER_WORDS = re.compile(
    "ids?|idx|left|right|ltable|rtable|source|target|src|trg|tgt|url|key|doc|document|word|term"
    "|text|name|match|translation"
    "|english|german|french|italian|spanish|russian|japanese|chinese|deutsch"
)
_CODE = re.compile(r"(?=.*\d)[0-9a-f-]+", re.IGNORECASE)
_VALUE = re.compile(r".*\d.*|na|nan|null|none|true|false|inf", re.IGNORECASE)
_LANGUAGE_CODES = re.compile("ar|cs|de|en|es|fr|hi|it|ja|ko|nl|pl|pt|ru|sv|th|tr|uk|zh")


class _UnexpectedLabelsError(InputError):
    pass


@dataclass(frozen=True)
class _WantedPair(Wanted):
    names: tuple[str, ...] = ("left_id", "right_id")
    content: str = "categorical"
    is_dictionary: bool = False
    notes_probability: bool = False

    def is_among(self, columns: Iterable[str]) -> bool:
        return _by_name(list(columns)) is not None

    def find_layout(self, file: InputFile) -> Layout | None:
        return find_pair_layout(file, self.is_dictionary, self)

    def pick(self, available: Sequence[str], where: str) -> list[int]:
        picked = _pair_columns(available, where, self.is_dictionary)
        if self.notes_probability and len(picked) == 3 and "probability" in available:
            picked.append(list(available).index("probability"))
        if len(picked) != len(self.names):
            raise _UnexpectedLabelsError(
                f"Of {where} and the files beside it, only some have a label column, or only "
                "some a probability beside it."
            )
        return picked


def frame_pairs(frame: DataFrame, name: str) -> DataFrame:
    """A caller's DataFrame as `read_labels` gives a file. `name` is that of the argument."""
    picked = _pair_columns(frame.columns, name, name == "dictionary")
    plain = frame.toDF(*(f"column_{at}" for at in range(len(frame.columns))))
    left, right, *labels = (F.col(f"column_{at}").cast("string") for at in picked)
    for label in labels:
        plain = plain.where(~_is_blank(label))
        for (value,) in plain.where(~_is_label(label)).select(label).take(1):
            raise InputError(f"A row of {name} {_BAD_LABEL}: {value!r}. Mend or drop the column.")
    return plain.select(left, right, *(one.rlike(_YES).alias(LABEL) for one in labels)).dropna()


def collect_pairs(pairs: DataFrame, most: int) -> Columns:
    """A bounded choice of the pairs that does not depend on their order."""
    rows = pairs.distinct().orderBy(F.xxhash64(*pairs.columns)).limit(most).collect()
    return pa.array([r[0] for r in rows], pa.string()), pa.array([r[1] for r in rows], pa.string())


def read_pairs(
    spark: SparkSession, location: str, *, what: str, encoding: str | None = None
) -> DataFrame:
    """`left` and `right` as strings, repeats included. One job checks that every row is a pair.

    `what` is "gold", "pairs" or "dictionary". Rows that are labelled false are left out.
    """
    rows = _read(spark, location, what, encoding)
    return rows.where(LABEL).drop(LABEL) if LABEL in rows.columns else rows


def read_labels(spark: SparkSession, location: str, encoding: str | None = None) -> DataFrame:
    """Known pairs likewise, and their `LABEL` if they have one. Rows where it is empty go."""
    return _read(spark, location, _KNOWN, encoding)


def _read(spark: SparkSession, location: str, what: str, encoding: str | None) -> DataFrame:
    def read(*names: str) -> Collection:
        wanted = _WantedPair(
            names, is_dictionary=what == "dictionary", notes_probability=what == _KNOWN
        )
        return read_source(spark, location, wanted, encoding=encoding, tables_only=True)

    names = ["left_id", "right_id", LABEL, "probability"][: 3 + (what == _KNOWN)]
    for width in range(2, len(names) + 1):
        try:
            source = read(*names[:width])
            break
        except _UnexpectedLabelsError:
            if width == len(names):
                raise
    rows, label = source.rows, F.col("content_1") if width > 2 else F.lit("1")
    if what == _KNOWN:
        rows = rows.where(F.col(PROBLEM).isNotNull() | ~_is_blank(label))
    left, right = F.col(ID).cast("string"), F.col("content_0")
    if what == "dictionary":
        left, right = F.trim(left), F.trim(right)
    is_half = (F.coalesce(F.trim(left), F.lit("")) == "") | (
        F.coalesce(F.trim(right), F.lit("")) == ""
    )
    fault = F.when(is_half, "lacks one of its two values").when(~_is_label(label), _BAD_LABEL)
    problem = F.coalesce(F.col(PROBLEM), fault)
    bad = rows.select(ORIGIN, problem.alias(PROBLEM)).where(F.col(PROBLEM).isNotNull())
    for origin, reason in bad.orderBy(F.length(ORIGIN), ORIGIN).take(1):
        raise InputError(f"{origin}: {reason}. Each row of the {what} file must hold one pair.")
    if width == 4 and source.form == DELIMITED.name:  # one of ours, such as review.tsv
        form = "csv" if location.lower().endswith(".csv") else "tsv"
        left, right = (from_cells(one, form) for one in (left, right))
    labels = [label.rlike(_YES).alias(LABEL)] * (width > 2)
    return rows.select(left.alias("left"), right.alias("right"), *labels)


def find_pair_layout(
    file: InputFile, is_dictionary: bool, wanted: Wanted | None = None
) -> Layout | None:
    lines = file.head_lines[:HEADER_LINES]
    if not any(line.strip() for line in lines):
        return None
    delimiter, width = likely_delimiter(lines, DELIMITERS)
    if width < 2 or (is_dictionary and sum(delimiter in one for one in lines) < len(lines) / 2):
        spaced = likely_delimiter(lines, " ")
        delimiter, width = spaced if spaced[1] > 1 else (delimiter, width)
    rows = [split_line(line, delimiter) for line in lines]
    filled = [at for at, row in enumerate(rows) if sum(bool(cell.strip()) for cell in row) > 1]
    filled = [at for at in filled if not re.match(r"#\s|sep=.\s*$", lines[at])]
    if not filled:
        raise InputError(
            f"{file.path} should have two values on each line, with a tab, comma, semicolon, "
            f"pipe or space between them, but starts with {''.join(lines).strip()[:60]!r}."
        )
    named = [at for at in filled[:5] if _by_name(rows[at]) and "_" in plain_name(lines[at])]
    start = named[0] if named else filled[0]
    if named or _is_header(rows[start], [rows[at] for at in filled[1:]], is_dictionary):
        wanted = wanted or _WantedPair(is_dictionary=is_dictionary)
        return header_layout(file, start, delimiter, wanted)
    if width == 3 and not is_dictionary and _has_false_labels([rows[at] for at in filled]):
        raise InputError(
            f"{file.path} has no header, and its third column may mark false pairs. Start it with "
            "the names left_id, right_id and label, or remove that column."
        )
    # Without a header, a line with one value is a broken pair unless it is plainly a remark.
    skip = next(at for at, line in enumerate(lines) if not re.match(r"#\s|sep=|\s*$", line))
    is_padded = delimiter == " " or all(delimiter + " " in lines[at] for at in filled)
    return Layout(delimiter, skip, max(width, 2), (0, 1), is_padded=is_padded)


def _pair_columns(available: Sequence[str], where: str, is_dictionary: bool) -> list[int]:
    """The positions of left and right, and of the label if there is one."""
    if len(available) < 2:
        raise InputError(
            f"{where} should have two columns, such as left_id and right_id, "
            f"but has {some_of(list(available))}."
        )
    names = [plain_name(name) for name in available]
    # pandas writes its row numbers in a first column without a name.
    rest = [at for at, name in enumerate(names) if (at or name) and name not in _LABELS]
    pair = _by_name(available) or (rest[:2] if len(rest) > 1 else [0, 1])
    labels = [
        at for at, name in enumerate(names) if name in _LABELS + _LATE_LABELS and at not in pair
    ]
    return pair if is_dictionary else pair + labels[:1]


def _is_blank(label: Column) -> Column:
    """pandas reads an empty cell as NaN."""
    return F.coalesce(F.trim(label), F.lit("")).isin("", "NaN")


def _is_label(label: Column) -> Column:
    return label.isNotNull() & (label.rlike(_YES) | label.rlike(_NO))


def _has_false_labels(rows: list[list[str]]) -> bool:
    """Whether the third cells all read as labels, and not all as true."""
    others = [row[2] for row in rows if len(row) > 2 and not re.match(_YES, row[2])]
    return bool(others) and all(re.match(_NO, cell) for cell in others)


def _by_name(available: Sequence[str]) -> list[int] | None:
    names = [re.sub(r"^id_?|[_.]?(id|url|word)$", "", plain_name(name)) for name in available]
    for left, right in _NAMED:
        if left in names and right in names:
            return [names.index(left), names.index(right)]
    return None


def _is_header(first: list[str], rest: list[list[str]], is_dictionary: bool) -> bool:
    """Whether the first row names its columns: its words are a header's, and no other row's."""
    if _by_name(first) or (len(first) > 2 and any(plain_name(one) in _LABELS for one in first)):
        return True
    cells = [cell.strip() for cell in first[:2]]
    if not cells[0] and len(first) > 2:
        return True
    if is_dictionary:  # `word Wort` is an entry, and so is `document document`
        return cells[0].lower() != cells[1].lower() and any(
            all(pattern.fullmatch(cell.lower()) for cell in cells)
            for pattern in (_HEADER_WORDS, _LANGUAGE_CODES)
        )
    if cells[0] == cells[1] and plain_name(cells[0]).split("_")[-1] not in _ID_WORDS:
        return False
    columns = [[row[at].strip() for row in rest] for at in (0, 1)]
    return all(_names_column(cell, column) for cell, column in zip(cells, columns, strict=True))


def _names_column(cell: str, values: list[str]) -> bool:
    if not re.fullmatch(r"[\w -]+", cell):  # a path or an address
        return False
    words = {word for word in _words(cell) if _HEADER_WORDS.fullmatch(word)}
    if re.search(r"\d", cell):  # `id1` heads a column, unless `id2` is below it
        words &= {"id", "url"} if values else set()
    if words and any(words <= _words(value) for value in values):
        return False
    if words and (words == _words(cell) or _is_column_style(cell, values)):
        return True
    if _LANGUAGE_CODES.fullmatch(cell.lower()):
        return all(len(value) > 2 or value.isdigit() for value in values)
    are_codes = len(values) > 2 and all(map(_CODE.fullmatch, values))
    return are_codes and not _VALUE.fullmatch(cell)


def _is_column_style(cell: str, values: list[str]) -> bool:
    """For a cell with both a header's words and others: `shopId` is a name, `doc-a` an id."""
    if "-" in cell:
        return cell.lower().rpartition("-")[2] in _ID_WORDS
    are_unlike = bool(values) and all(re.search(r"[\d/.:]", value) for value in values)
    return bool(_words(cell) & _ID_WORDS) or are_unlike


def _words(cell: str) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", cell)}
