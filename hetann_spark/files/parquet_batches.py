"""The rows of a Parquet file, a batch at a time."""

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.parquet as pq


def row_batches(
    file: pq.ParquetFile, rows: int, columns: Sequence[str] | None = None
) -> Iterator[pa.RecordBatch]:
    if file.num_row_groups:  # PyArrow 18 raises for a file without any
        yield from file.iter_batches(rows, columns=columns, use_threads=False)
