"""What Python's calls are given: a session for it, and the way from pandas and back."""

import os
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, TypeAlias, TypeGuard

import pandas as pd
import pyarrow as pa
from pyspark.errors import PySparkRuntimeError
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import types as T

from hetann_spark.engine.preflight import require_distutils
from hetann_spark.engine.session import start_session
from hetann_spark.errors import InputError
from hetann_spark.readers.tables.typed import spark_type
from hetann_spark.readers.wanted import outer_names, plain_name
from hetann_spark.settings.declared import Settings
from hetann_spark.settings.values import Unnamed

Frame: TypeAlias = DataFrame | pd.DataFrame
Path = str | os.PathLike
Input: TypeAlias = Frame | Path | list[Any]  # of paths


def is_paths(given: Any) -> TypeGuard[list[Path]]:
    """A list of texts is no input, and would be taken for one of paths that do not exist."""
    if not isinstance(given, list) or not given or not all(isinstance(one, Path) for one in given):
        return False
    return os.path.exists(given[0]) or "/" in os.fspath(given[0]).partition(" ")[0]


def session_for(**frames: Any) -> SparkSession:
    """That of the first Spark DataFrame, else the active one, else a new local one."""
    require_distutils()
    given = {name: one for name, one in frames.items() if one is not None or name != "right"}
    given = {
        name: one for name, one in given.items() if not (isinstance(one, Path) or is_paths(one))
    }
    for name, frame in given.items():
        _require_frame(frame, name)
    for frame in given.values():
        if not isinstance(frame, pd.DataFrame):
            return frame.sparkSession
    with suppress(PySparkRuntimeError):
        return SparkSession.active()
    return start_session(
        None, is_brief=len(given) == sum(one is not None for one in frames.values())
    )


def side_frame(
    spark: SparkSession, frame: Frame, name: str, side: int, settings: Settings
) -> DataFrame:
    """Only the columns that the run reads are copied. Without an id column, the index serves."""
    if not isinstance(frame, pd.DataFrame):
        return frame
    columns = settings.columns(side)
    id_column = columns["id_column"]
    if not outer_names(id_column) & {plain_name(str(one)) for one in frame.columns}:
        if plain_name(id_column) in (plain_name(str(one)) for one in frame.index.names if one):
            frame = frame.reset_index()
        elif isinstance(id_column, Unnamed) and frame.index.nlevels == 1:
            warnings.warn(
                f"The {name} DataFrame has no column 'id', so its index gives the ids.",
                stacklevel=2,
            )
            frame = frame.assign(id=frame.index)
    labels = filter(None, columns["labels"].values())
    return spark_frame(
        spark, frame, name, [id_column, *columns["content_columns"], *labels, *columns["kept"]]
    )


def spark_frame(
    spark: SparkSession, frame: Any, name: str, wanted: Sequence[str] = ()
) -> DataFrame:
    """Columns that are not `wanted` come empty, for messages to list."""
    _require_frame(frame, name)
    if not isinstance(frame, pd.DataFrame):
        return frame
    needed = {one for column in wanted for one in outer_names(column)}
    schema, columns = T.StructType(), []
    for label, series in frame.items():
        is_needed = not wanted or plain_name(str(label)) in needed
        kind, values = (
            _column(series, str(label), name)
            if is_needed
            else (T.StringType(), [None] * len(frame))
        )
        schema.add(str(label), kind)
        columns.append(values)
    return spark.createDataFrame(list(zip(*columns, strict=True)), schema, verifySchema=False)


def like(result: DataFrame, *inputs: Input | None) -> Any:
    """In pandas if all inputs are, and then in the order of the command's text formats."""
    if not all(isinstance(one, pd.DataFrame | None) for one in inputs):
        return result
    if "left_sentences" in result.columns[:4]:  # they are in order already
        links: Any = result.toPandas()
        return links.assign(**{name: links[name].map(_numbers) for name in links.columns[2:4]})
    order = {
        "score": False,
        "left_id": True,
        "right_id": True,
        "cluster": True,
        "keep": False,
        "id": True,
    }
    own = [name for name in order if name in result.columns[:4]]
    rows: Any = result.toPandas()
    return rows.sort_values(own, ascending=[order[name] for name in own], ignore_index=True)


def _numbers(values: Iterable[Any]) -> list[int]:
    """Spark gives lists or arrays, by its settings."""
    return list(map(int, values))


def _require_frame(frame: Any, name: str) -> None:
    if not isinstance(frame, pd.DataFrame) and not hasattr(type(frame), "sparkSession"):
        raise InputError(
            f"{name} is a {type(frame).__name__}. Pass a path, or a pandas or Spark DataFrame, as "
            "from pandas.DataFrame({'text': texts})."
        )


def _column(series: pd.Series, label: str, name: str) -> tuple[T.DataType, list[Any]]:
    try:
        values = pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError, UnicodeError) as error:
        if not all(map(pd.api.types.is_scalar, series)):
            raise InputError(
                f"The column {label!r} of {name} has values of unlike kinds ({error})."
            ) from None
        spelt = (None if pd.isna(one) else str(one).encode(errors="replace") for one in series)
        values = pa.array(spelt, pa.string())  # such as texts among numbers
    return spark_type(values.type, label, name), values.to_pylist()
