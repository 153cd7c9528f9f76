"""Lists of integers straight from local Parquet files.

Spark takes a quarter of a microsecond to hand each element over, and PyArrow a twentieth of that.
So Spark reads the other columns and each row's `PLACE`, and the task fetches the lists.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyspark.sql import Column
from pyspark.sql import functions as F

from hetann_spark.core.arrays.ragged import run_offsets
from hetann_spark.files.address import plain
from hetann_spark.readers.columns import PLACE


def place(column: str) -> Column:
    where = F.struct("_metadata.file_path", "_metadata.row_index")
    return where.alias(PLACE, metadata={"column": column})


def with_lists(batches: Iterable[pa.RecordBatch], column: str) -> Iterator[pa.RecordBatch]:
    """The batches with their content in place of the fields of `PLACE`."""
    cursor = None
    for batch in batches:
        paths, rows = batch["file_path"], batch["row_index"]
        others = [name for name in batch.schema.names if name not in ("file_path", "row_index")]
        files = pc.dictionary_encode(paths).indices.to_numpy().astype(np.int64)
        runs = run_offsets((files << 40) + rows.to_numpy() - np.arange(len(rows))).tolist()
        for start, stop in pairwise(runs):
            path, row = plain(unquote(paths[start].as_py())), rows[start].as_py()
            if cursor is None or (cursor.path, cursor.row) != (path, row):
                cursor = _Cursor(path, column, row)
            for lists in cursor.take(stop - start):
                own, start = batch.slice(start, len(lists)), start + len(lists)
                content = {"content_0": lists.cast(pa.list_(pa.int64()))}
                yield pa.record_batch({name: own[name] for name in others} | content)


class _Cursor:
    def __init__(self, path: str, column: str, row: int) -> None:
        file = pq.ParquetFile(path)
        groups = range(file.num_row_groups)
        starts = np.cumsum([0, *(file.metadata.row_group(at).num_rows for at in groups)])
        first = int(np.searchsorted(starts, row, side="right")) - 1
        self.path, self.row, self._rest = path, int(starts[first]), pa.array([])
        self._batches = file.iter_batches(8192, groups[first:], [column], use_threads=False)
        for _ in self.take(row - self.row):
            pass

    def take(self, count: int) -> Iterator[pa.Array]:
        while count:
            self._rest = self._rest if len(self._rest) else next(self._batches)[0]
            lists, self._rest = self._rest[:count], self._rest[count:]
            count, self.row = count - len(lists), self.row + len(lists)
            yield lists
