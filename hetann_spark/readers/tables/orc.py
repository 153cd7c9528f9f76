"""ORC files. PyArrow reads them, since Spark would give nulls for a file that lacks a column."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from hetann_spark.readers.format import Format
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.tables.typed import Opened, read_typed, source_of

# A small stripe may unpack to any size, so few rows are read before they count towards the limit.
_SCAN = {"batch_size": 32, "batch_readahead": 0, "use_threads": False}


@contextmanager
def _open(file: InputFile) -> Iterator[Opened]:
    from pyarrow.dataset import OrcFileFormat  # some builds lack it

    with source_of(file, "an ORC file") as source:
        orc = OrcFileFormat().make_fragment(source)
        yield Opened(orc.physical_schema, lambda names: orc.to_batches(columns=names, **_SCAN))


def _has_mark(file: InputFile) -> bool:
    """A text may start with these letters too, as in `ORCID`."""
    return file.start.startswith(b"ORC") and min(file.start) < ord("\t")


ORC = Format(("orc",), partial(read_typed, opener=_open), has_mark=_has_mark, is_text=False)
