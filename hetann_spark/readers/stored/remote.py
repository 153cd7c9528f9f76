"""Bring remote files to the tasks that parse them. Python in a task reaches only local files."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.files.streaming import rejoined
from hetann_spark.readers.stored.input_file import InputFile


def whole_files(batches: Iterable[pa.RecordBatch], encoding: str | None) -> Iterator[InputFile]:
    """From rows of a path and the file's content."""
    for batch in batches:
        for path, content in zip(*batch.columns, strict=True):
            yield InputFile(unquote(path.as_py()), 0, None, encoding, content.as_py())


def streamed_files(batches: Iterable[pa.RecordBatch], encoding: str | None) -> Iterator[InputFile]:
    """From the rows of `stored_lines`. Each file is valid until the next one is taken.

    Parsers read a file's start several times, so it is copied to the executor's disk. The copy has
    no name, and so goes with the process however that ends.
    """
    folder = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")[0] or None
    for (path, size), runs in groupby(_runs(batches), itemgetter(0)):
        with tempfile.TemporaryFile(dir=folder) as copy:
            copy.writelines(rejoined((lines for _, lines in runs), size))
            yield InputFile(unquote(path), size, None, encoding, copy=copy)


def _runs(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[tuple[str, int], list[bytes]]]:
    """The lines of each batch, file by file, with the file's path and size."""
    for batch in batches:
        start = 0
        for end in pc.run_end_encode(batch["path"]).run_ends.to_pylist():
            file = batch["path"][start].as_py(), batch["size"][start].as_py()
            yield file, batch["line"][start:end].to_numpy(zero_copy_only=False).tolist()
            start = end
