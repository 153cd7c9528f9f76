"""What a format is asked, and what it answers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pyspark.sql import DataFrame, SparkSession

from hetann_spark.files.locations import Location
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.wanted import Wanted


@dataclass(frozen=True)
class Request:
    spark: SparkSession
    location: Location
    files: list[InputFile]  # at least one
    wanted: Wanted
    urls: Mapping[str, InputFile] = field(default_factory=dict)  # by the path of their documents
    memo: dict[str, Any] = field(default_factory=dict)  # shared by all requests for one input


class Raw(NamedTuple):
    rows: DataFrame  # as `columns` describes them
    notes: Sequence[str] = ()
    has_lines: bool = True  # whether a row's position tells it from the others of its file


def _never(*_: Any) -> bool:
    return False


@dataclass(frozen=True)
class Format:
    """Without `has_columns`, the rows have an id, one text and perhaps a language."""

    names: tuple[str, ...]
    read: Callable[[Request], Raw]
    suffixes: tuple[str, ...] = ()
    has_mark: Callable[[InputFile], bool] = _never  # in its first bytes
    fits: Callable[[InputFile, Wanted], bool] = _never  # a file of text
    # For a folder that is laid out in a way of its own, the files with the rows; else none.
    files_in: Callable[[list[InputFile]], list[InputFile]] = lambda files: []
    # The file of URLs that goes with each of those, among all that were found.
    urls_in: Callable[[list[InputFile]], Mapping[str, InputFile]] = lambda files: {}
    is_text: bool = True
    has_columns: bool = True
    is_numbered: bool = False  # its ids are always the numbers of the lines
    is_crawl: bool = False
    overrules_suffix: bool = False  # whether `fits` counts for more than another format's suffix

    @property
    def name(self) -> str:
        return self.names[0]
