"""Carry input columns into a result. They are joined to it at the end, from the table."""

from collections.abc import Iterator, Mapping, Sequence

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.errors import InputError
from hetann_spark.readers.columns import ID, LACKING, kept_names, with_spelt_types
from hetann_spark.readers.wanted import KEPT, plain_name
from hetann_spark.settings.declared import Settings


def lacking_columns(inputs: Sequence[DataFrame], settings: Settings) -> Iterator[str]:
    """A warning for each column that one input lacks. It is an error if all do."""
    for at, name in enumerate(settings.keep_columns):
        reasons = [rows.schema[f"{KEPT}{at}"].metadata.get(LACKING) for rows in inputs]
        if all(reasons):
            raise InputError(str(reasons[0]))
        for reason in filter(None, reasons):
            yield f"Only one side's {name!r} is kept. {reason}"


def with_kept(frame: DataFrame, key: str, documents: DataFrame, prefix: str) -> DataFrame:
    """The kept columns of the documents whose ids are in `key`, each behind `prefix`."""
    own = [F.col(name).alias(prefix + name) for name in kept_names(documents)]
    if not own:
        return frame
    # Texts are far larger than their files, and Spark might broadcast a whole side.
    rows = documents.select(F.col(ID).cast("string").alias("key"), *own).hint("merge")
    return frame.join(rows, F.col(key).cast("string") == F.col("key"), "left").drop("key")


def stored_with_names(
    space: Workspace, frame: DataFrame, sides: Mapping[str, int], settings: Settings
) -> DataFrame:
    """After `with_kept` for the prefixes in `sides`: write it once, and name the columns."""
    if not settings.keep_columns:
        return frame
    stored = space.checkpoint_rows("kept", lambda: frame, frame.schema)
    return named(with_spelt_types(stored, frame), sides, settings)


def named(frame: DataFrame, sides: Mapping[str, int], settings: Settings) -> DataFrame:
    """`sides` has the side of each prefix. The id is there already, and other names give way."""
    columns = {name: F.col(name) for name in frame.columns if KEPT not in name}
    for at, name in enumerate(settings.keep_columns):
        for prefix, side in sides.items():
            is_id = plain_name(name) == ID == plain_name(settings.columns(side)["id_column"])
            if (field := f"{prefix}{KEPT}{at}") in frame.columns and not is_id:
                is_taken = (prefix + name).lower() in map(str.lower, columns)
                columns[prefix + name + "_kept" * is_taken] = F.col(field)
    return frame.select(*(column.alias(name, metadata={}) for name, column in columns.items()))
