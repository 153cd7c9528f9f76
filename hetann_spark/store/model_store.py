"""A model as a folder: `model.json`, and Parquet tables that it names.

A table's name holds a checksum of its values. So a new model's tables can be written beside the
old ones, `model.json` switches from one whole model to the other, and damage is noticed.
"""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyspark.sql import SparkSession

from hetann_spark._version import __version__
from hetann_spark.core.features.versions import VERSION
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.errors import InputError, OutputError
from hetann_spark.files.base import FileSystem, base_name, join, writing
from hetann_spark.files.connect import ConnectFileSystem
from hetann_spark.files.resolve import filesystem
from hetann_spark.settings.declared import ENCODER, FILES, RUNNING, SENTENCES, Settings
from hetann_spark.store import migrate, model_format

FORMAT = "hetann-spark model"
DESCRIPTION = "model.json"

_TABLE_FILE = re.compile(rf"({'|'.join(model_format.TABLES)})-[0-9a-f]{{16}}\.parquet")


def save_model(
    spark: SparkSession,
    path: str,
    models: Mapping[str, Fitted],
    settings: Settings,
    overwrite: bool = False,
) -> None:
    """`models` are by right language. One without a language has the key "" instead."""
    tables: dict[str, pa.Table] = {}
    parts = {}
    for language, fitted in models.items():
        own = model_format.tables_of(fitted)
        names = {name: f"{name}-{_checksum(table)}.parquet" for name, table in own.items()}
        tables |= {names[name]: table for name, table in own.items()}
        parts[language] = {**model_format.figures_of(fitted), "tables": names}
    passing = ENCODER, FILES, RUNNING, SENTENCES
    kept = [one.name for one in fields(settings) if one.metadata["group"] not in passing]
    description = {
        "format": FORMAT,
        "format_version": model_format.VERSION,
        "written_by": __version__,
        "settings": {name: getattr(settings, name) for name in kept},
        **parts.get("", {"languages": parts}),
    }
    text = json.dumps(description | {"checksum": _json_checksum(description)}, indent=1)
    with writing(path):
        system = filesystem(spark, path)
        old = _replaceable(system, path, overwrite)
        for name, table in tables.items():
            if isinstance(system, ConnectFileSystem):  # it can only write folders of parts
                writer = spark.createDataFrame(table.to_pandas(), _spark_schema(table)).coalesce(1)
                writer.write.mode("overwrite").parquet(join(path, name))
            else:
                sink = pa.BufferOutputStream()
                pq.write_table(table, sink, compression="zstd", use_dictionary=False)
                system.write_bytes(join(path, name), sink.getvalue().to_pybytes())
        if isinstance(system, ConnectFileSystem):
            writer = spark.createDataFrame([(text,)], "text string").coalesce(1)
            writer.write.mode("overwrite").text(join(path, DESCRIPTION))
        else:
            system.write_bytes(join(path, DESCRIPTION), text.encode())
        for name in set(old) - set(tables):
            system.delete(join(path, name))


def load_model(spark: SparkSession | None, path: str) -> tuple[dict[str, Fitted], Settings]:
    """`path` is a model's folder, or a result folder that holds one."""
    with _opened(spark, path) as (system, folder):
        description = _description(system, folder)
        models = {}
        for language, part in _by_language(description).items():
            files = part["tables"].items()
            tables = {name: _read_table(system, join(folder, file)) for name, file in files}
            models[language] = migrate.model(part, tables, description["format_version"])
        return models, _settings(description)


def load_settings(spark: SparkSession | None, path: str) -> Settings:
    """The model's settings, without reading its tables."""
    with _opened(spark, path) as (system, folder):
        return _settings(_description(system, folder))


def _by_language(description: dict[str, Any]) -> dict[str, dict[str, Any]]:
    parts: dict[str, dict[str, Any]] = description.get("languages", {"": description})
    return parts


def _settings(description: dict[str, Any]) -> Settings:
    """Those that were saved, and the model's way of making features if that is not today's."""
    first = next(iter(_by_language(description).values()))
    version = migrate.features_version(first, description["format_version"])
    saved = Settings.restored(description["settings"])
    return saved if version == VERSION else replace(saved, features_version=version)


@contextmanager
def _opened(spark: SparkSession | None, path: str) -> Iterator[tuple[FileSystem, str]]:
    """The model's own folder. Whatever fails while it is read is reported as damage."""
    system = filesystem(spark, path)
    places = [one for one in (path, join(path, "model")) if system.exists(join(one, DESCRIPTION))]
    if not places:
        raise InputError(
            f"There is no model at {path}. Give a folder that `Model.save` wrote, or the folder "
            "`model` in the result of `hetann match`."
        )
    try:
        yield system, places[0]
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError, pa.ArrowException) as error:
        raise InputError(
            f"The model at {path} is damaged ({error}). Copy it again, or learn a new one."
        ) from error


def _description(system: FileSystem, path: str) -> Any:
    description = json.loads(b"".join(_parts(system, join(path, DESCRIPTION))))
    if description["format"] != FORMAT:
        raise ValueError(f"{DESCRIPTION} is not of this program")
    if description["format_version"] > model_format.VERSION:
        raise InputError(
            f"The model at {path} has format version {description['format_version']}, and "
            f"hetann-spark {__version__} reads up to {model_format.VERSION}. "
            "Upgrade to a newer release."
        )
    if description.pop("checksum") != _json_checksum(description):
        raise ValueError(f"{DESCRIPTION} does not match its checksum")
    return description


def _read_table(system: FileSystem, path: str) -> pa.Table:
    parts = [pq.ParquetFile(pa.BufferReader(part)).read() for part in _parts(system, path)]
    table = pa.concat_tables(parts)
    if not path.endswith(f"-{_checksum(table)}.parquet"):
        raise ValueError(f"{base_name(path)} does not match its checksum")
    return table


def _parts(system: FileSystem, path: str) -> list[bytes]:
    """A file's bytes, or those of the parts in a folder of that name."""
    files = [one.path for one in system.list_files(path) if base_name(one.path)[0] not in "._"]
    if not files:
        raise ValueError(f"{base_name(path)} is missing")
    return [system.read_bytes(file) for file in files]


def _replaceable(system: FileSystem, path: str, overwrite: bool) -> list[str]:
    """The tables of the model that is there now, if it may go."""
    names = system.list_names(path)
    tables = [name for name in names if _TABLE_FILE.fullmatch(name)]
    if DESCRIPTION in names and tables:
        if not overwrite:
            raise OutputError(f"{path} holds a model already. Pass overwrite=True to replace it.")
    elif set(names) - set(tables) or (system.exists(path) and not system.is_dir(path)):
        raise OutputError(f"{path} holds something other than a model. Choose a new folder.")
    return tables


def _checksum(table: pa.Table) -> str:
    digest = hashlib.sha256()
    for name in table.column_names:
        column = table[name].combine_chunks()
        if name == "word":
            whole = pa.LargeListArray.from_arrays([0, len(column)], column.cast(pa.large_string()))
            digest.update(pc.binary_join(whole, pa.scalar("\n", pa.large_string()))[0].as_buffer())
        else:
            digest.update(np.ascontiguousarray(column.to_numpy()).data)
    return digest.hexdigest()[:16]


def _json_checksum(description: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()[:16]


def _spark_schema(table: pa.Table) -> str:
    names = {
        "int32": "int",
        "int64": "long",
        "float": "float",
        "double": "double",
        "large_string": "string",
    }
    return ", ".join(f"`{column.name}` {names[str(column.type)]}" for column in table.schema)
