"""The columns and the card of a dataset that Hugging Face's `datasets` loads."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark._version import __version__
from hetann_spark.errors import InputError
from hetann_spark.readers.columns import quoted
from hetann_spark.store.sentence_lines import TEXTS
from hetann_spark.store.writers import printable

TRANSLATION = "translation"

_DTYPES = {
    **{"boolean": "bool", "byte": "int8", "short": "int16", "integer": "int32", "long": "int64"},
    **{"float": "float32", "double": "float64", "string": "string", "binary": "binary"},
    **{"date": "date32", "timestamp": "timestamp[us, tz=UTC]", "timestamp_ntz": "timestamp[us]"},
}


def loadable(links: DataFrame) -> DataFrame:
    """A type that `datasets` lacks, such as a map, becomes text. So do invalid bytes in a text."""
    if TRANSLATION in map(str.lower, links.columns):
        raise InputError(
            f"The links have a column {TRANSLATION}, which is the name that the format "
            "huggingface gives to the two texts. Rename or drop it."
        )

    def column(field: T.StructField) -> Column:
        stays = _feature(field.dataType) and not isinstance(field.dataType, T.StringType)
        return quoted(field.name) if stays else printable(field, "tsv").alias(field.name)

    return links.select(*map(column, links.schema))


def with_translation(links: DataFrame, pair: Sequence[str]) -> DataFrame:
    texts = (F.col(name).alias(code) for name, code in zip(TEXTS, pair, strict=True))
    others = (quoted(name) for name in links.columns if name not in TEXTS)
    return links.select(F.struct(*texts).alias(TRANSLATION), *others)


def card(schema: T.StructType, pairs: Mapping[str, Sequence[str]], codes: Sequence[str]) -> str:
    """README.md. `pairs` has the keys of `translation` by folder, the default first."""
    default = next(iter(pairs))
    languages = sorted({one.partition("-")[0] for one in codes} - {"und"})
    lines = ["---", f"language: {_yaml(languages)}", "task_categories: [translation]", "configs:"]
    for name in pairs:
        files = [{"split": "train", "path": f"{name}/*.parquet"}]
        lines += [f"- config_name: {_yaml(name)}", f"  data_files: {_yaml(files)}"]
        lines += ["  default: true"] * (name == default)
    others = [_named(one) for one in schema if one.name not in TEXTS]
    lines.append("dataset_info:")
    for name, pair in pairs.items():
        own = {"name": TRANSLATION, "dtype": {"translation": {"languages": [*pair]}}}
        lines += [f"- config_name: {_yaml(name)}", "  features:"]
        lines += [f"  - {_yaml(one)}" for one in (own, *others)]
    lines += [
        "---\n\n# Sentence pairs\n",
        f"Written by hetann-spark {__version__}, with a config for each pair of languages.\n",
        f'```python\ndatasets.load_dataset("path/to/this/folder", "{default}")\n```\n',
    ]
    return "\n".join(lines)


def _yaml(value: Any) -> str:
    """YAML reads JSON, whose quotes keep Norwegian's `no` from being false."""
    return json.dumps(value, ensure_ascii=False)


def _named(field: T.StructField) -> dict[str, Any] | None:
    feature = _feature(field.dataType)
    return feature and {"name": field.name, **feature}


def _feature(kind: T.DataType) -> dict[str, Any] | None:
    """The type as a card spells it, or None if `datasets` has no such type."""
    if isinstance(kind, T.ArrayType):
        inner = _feature(kind.elementType)
        return inner and {"list": inner.get("dtype") or inner.get("struct") or inner}
    if isinstance(kind, T.StructType):
        fields = [_named(one) for one in kind]
        return {"struct": fields} if fields and all(fields) else None
    if isinstance(kind, T.DecimalType):
        return {"dtype": f"decimal128({kind.precision}, {kind.scale})"}
    return {"dtype": _DTYPES[kind.typeName()]} if kind.typeName() in _DTYPES else None
