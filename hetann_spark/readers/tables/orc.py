"""ORC files. PyArrow reads them, since Spark would give nulls for a file that lacks a column."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import pyarrow as pa

from hetann_spark.errors import InputError
from hetann_spark.readers.format import Format
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.tables import stated_sizes
from hetann_spark.readers.tables.typed import Opened, read_typed, source_of


@contextmanager
def _open(file: InputFile) -> Iterator[Opened]:
    from pyarrow.orc import ORCFile  # some builds lack it

    try:
        with source_of(file) as source:
            orc = ORCFile(source)
            stripes = range(orc.nstripes)
            yield Opened(
                orc.schema,
                lambda names: (orc.read_stripe(at, names) for at in stripes),
                partial(stated_sizes.of_orc, orc.reader.serialized_file_tail()),
            )
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"Cannot read {file.path} as an ORC file ({error}). Copy or write it again."
        ) from error


def _has_mark(file: InputFile) -> bool:
    """A text may start with these letters too, as in `ORCID`."""
    return file.start.startswith(b"ORC") and min(file.start) < ord("\t")


ORC = Format(("orc",), partial(read_typed, opener=_open), has_mark=_has_mark, is_text=False)
