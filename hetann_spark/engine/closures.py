"""Run a function on a DataFrame's Arrow batches, however much it holds."""

import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, cast
from weakref import WeakKeyDictionary

import pyarrow as pa
from pyspark import cloudpickle
from pyspark.sql import DataFrame
from pyspark.sql.types import StructType

from hetann_spark.files.resolve import is_connect

Work = Callable[[Iterable[pa.RecordBatch]], Iterable[pa.RecordBatch]]

_LARGE_BYTES = 4 << 20
_sent: WeakKeyDictionary[Any, set[str]] = WeakKeyDictionary()  # by session


def map_in_arrow(frame: DataFrame, work: Work, schema: StructType | str) -> DataFrame:
    """Spark Connect sends a whole plan in one message of 128 MB at most, so there a large function
    travels as a file. A classic session broadcasts it by itself.
    """
    spark = frame.sparkSession
    if is_connect(spark) and len(pickled := cloudpickle.dumps(work)) > _LARGE_BYTES:
        name, sent = f"hetann-{hashlib.sha256(pickled).hexdigest()}", _sent.setdefault(spark, set())
        if name not in sent:
            with tempfile.TemporaryDirectory() as folder:
                with open(path := os.path.join(folder, name), "wb") as file:
                    file.write(pickled)
                spark.addArtifacts(path, file=True)
            sent.add(name)
        work = partial(_from_file, name)
    return frame.mapInArrow(cast(Any, work), schema)


def _from_file(name: str, batches: Iterable[pa.RecordBatch]) -> Iterable[pa.RecordBatch]:
    from pyspark import SparkFiles

    with open(SparkFiles.get(name), "rb") as file:
        return pickle.load(file)(batches)
