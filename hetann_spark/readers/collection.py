"""An input's rows, with what it takes to read them well: in how many tasks, and which are new."""

import math
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass, field

from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.readers.bad_rows import row_hash
from hetann_spark.readers.columns import FILE, LANGUAGE, PROBLEM, is_identified, kept_names
from hetann_spark.readers.stored.input_file import InputFile

_SHARED_BYTES, _TASK_BYTES = 4 << 20, 64 << 20


@dataclass(frozen=True)
class Snapshot:
    versions: dict[str, str]  # by file; a version changes with the file's rows
    rows_of: Callable[[Set[str]], DataFrame]
    # Whether it is still true, given the sum of the hashes of the rows that were taken for it.
    holds: Callable[[int], bool]


@dataclass(frozen=True)
class Collection:
    """As it is, it serves a DataFrame or a table, of which only the rows tell a change."""

    rows: DataFrame
    recipe: str = ""  # all that decides how a file becomes rows, beyond the columns
    sizes: dict[str, int] = field(default_factory=dict)  # of the files, if they are known
    assets: int = 0  # the files of a mirrored site that were passed over for their names
    form: str = ""  # the name of its format, if it is no DataFrame
    notes: Sequence[str] = ()  # for the user: what was assumed or left out while reading
    stamp: str | None = None  # of the files' sizes and times, for a later command to compare
    text_files: Sequence[InputFile] = ()  # those that are read line by line
    has_lines: bool = False  # whether it is one file, with a document on each line

    def tasks(self, partitions: int, files: Set[str] | None = None) -> int:
        """How many should share the rows; 0 if the tasks that read them are enough.

        Few files may be few tasks: one for a gzip file or a Parquet file of one row group.
        """
        if not self.sizes:
            return partitions if max(len(self.rows.inputFiles()), 1) < partitions else 0
        sizes = [size for file, size in self.sizes.items() if files is None or file in files]
        wanted = max(partitions, math.ceil(sum(sizes) / _TASK_BYTES))
        return wanted if 2 * len(sizes) <= wanted and sum(sizes) > _SHARED_BYTES else 0

    def snapshot(self) -> Snapshot:
        try:
            return _by_content(self.rows.withColumn(FILE, F.input_file_name()))
        except AnalysisException:  # rows of a join come from no one file
            return _by_content(self.rows)


def _by_content(rows: DataFrame) -> Snapshot:
    labels = [PROBLEM, *kept_names(rows)]
    labels += [LANGUAGE] * (LANGUAGE in rows.columns and not is_identified(rows))
    hashes = row_hash(rows), F.xxhash64(row_hash(rows), F.to_json(F.struct(*labels)))
    sums = (F.sum(one.cast("decimal(20,0)")) for one in hashes)
    found = rows.groupBy(FILE).agg(F.count("*"), *sums).collect()
    total = sum(int(row[2]) for row in found) % 2**64
    return Snapshot(
        {file: f"{count} {labelled}" for file, count, _, labelled in found},
        lambda files: rows.where(F.col(FILE).isin(*files)) if len(files) < len(found) else rows,
        lambda digest: digest == total,
    )
