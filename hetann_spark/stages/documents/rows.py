"""Write an input's rows to the run's table of documents. This is the one place that reads them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import NullType

from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.readers import bad_rows
from hetann_spark.readers.collection import Collection
from hetann_spark.readers.columns import ORIGIN, PLACE

_OUT_OF_MEMORY = re.compile(
    "OutOfMemory|heap space|Too many bytes|Py4J(Network)?Error|Connection ?[Rr]e"
)


def storable(rows: DataFrame, with_origins: bool) -> DataFrame:
    """Without the columns that would cost time for nothing."""
    rows = rows.drop(PLACE, *[ORIGIN] * (not with_origins))
    # Parquet has no type for a column of nothing but nulls.
    for one in (one for one in rows.schema if isinstance(one.dataType, NullType)):
        typed = F.col(one.name).cast("string").alias(one.name, metadata=one.metadata)
        rows = rows.withColumn(one.name, typed)
    return rows


def stored(space: Workspace, name: str, rows: DataFrame, source: Collection) -> DataFrame:
    with reading(source):
        return space.checkpoint_rows(name, lambda: rows, rows.schema)


@contextmanager
def reading(source: Collection) -> Iterator[None]:
    """Round a job that reads this input: name the file that it fails on."""
    try:
        with bad_rows.reading([source.rows]):
            yield
    except Exception as error:
        # Spark's own reader takes a line of any length, and dies without naming the file.
        if _OUT_OF_MEMORY.search(f"{type(error).__name__} {error}"):
            for file in (file for file in source.text_files if file.is_local):
                file.require_bounded()
        raise
