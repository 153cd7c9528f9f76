"""JSON Lines through Spark's own parser, which shares one file among many tasks."""

import re
from collections.abc import Sequence
from functools import reduce
from operator import getitem

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark.readers.columns import FILE, POSITION, PROBLEM, is_utf8
from hetann_spark.readers.scans import LINE, line_position, scan_lines
from hetann_spark.readers.stored.decoding import INVALID_BYTES
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.tables.json.items import DEEP, MALFORMED, TOO_DEEP
from hetann_spark.readers.wanted import plain_name

Paths = tuple[tuple[str, ...], ...]

_DEEPEST = 3  # the expression for keys of another case doubles with each level
_OPTIONS = {
    "allowSingleQuotes": "false",
    "allowUnquotedControlChars": "true",
    "maxStringLen": str(2**31 - 1),  # the default refuses a text of 20 MB
}


def can_scan(paths: Paths, types: Sequence[T.DataType]) -> bool:
    """Not row numbers, nor a key that is wanted in two ways, nor keys that Spark confuses."""
    typed = set(zip(paths, types, strict=True))
    outer = {path[:size] for path in paths for size in range(1, len(path))}
    folded = {tuple(key.lower() for key in path) for path in outer | set(paths)}
    return all(0 < len(path) <= _DEEPEST for path in paths) and len(folded) == len(typed) + len(
        outer
    )


def scan_rows(
    spark: SparkSession, files: list[InputFile], paths: Paths, fields: list[T.StructField]
) -> DataFrame:
    item = _struct(dict(zip(paths, (one.dataType for one in fields), strict=True)))
    schema = T.StructType().add("item", item).add("end", "integer").add("corrupt", "string")
    # Spark stops at the end of a line's first object. Wrapped, anything after it is an error.
    line, result = F.col(LINE), F.col("json")
    wrapped = F.concat(F.lit('{"item":'), line, F.lit(',"end":1}'))
    parsed = F.from_json(wrapped, schema, _OPTIONS | {"columnNameOfCorruptRecord": "corrupt"})
    is_whole = result["corrupt"].isNull() & result["item"].isNotNull() & result["end"].isNotNull()
    fault = F.when(F.substring(line, 1, 100_000).rlike(DEEP), TOO_DEEP).otherwise(
        F.concat(F.lit(MALFORMED), F.substring(line, 1, 60))
    )
    # The first test spares nearly every line the second, which copies it.
    is_blank = ~line.startswith("{") & line.rlike(r"\A[ \t\x1a]*\z")
    values = (
        F.coalesce(
            reduce(getitem, path, result["item"]), _loosely(line, path, field.dataType)
        ).alias(field.name)
        for path, field in zip(paths, fields, strict=True)
    )
    rows = (
        scan_lines(spark, files)
        .withColumn("json", parsed)
        .select(
            *values,
            FILE,
            F.when(~is_utf8(line), INVALID_BYTES).when(~is_whole, fault).alias(PROBLEM),
            is_blank.alias("blank"),
            "block",
            "order",
        )
    )
    numbered = rows.withColumn(POSITION, line_position()).where(~F.col("blank"))
    return numbered.select(*(field.name for field in fields), FILE, POSITION, PROBLEM)


def _struct(types: dict[tuple[str, ...], T.DataType]) -> T.StructType:
    struct = T.StructType()
    for key in dict.fromkeys(path[0] for path in types):
        inner = {path[1:]: kind for path, kind in types.items() if path[0] == key}
        struct.add(key, inner.get(()) or _struct(inner))
    return struct


def _loosely(text: Column, path: tuple[str, ...], kind: T.DataType) -> Column:
    """The value under keys that are spelt another way. Only rows that lack the usual ones pay."""
    for key in path:
        entries = F.from_json(text, T.MapType(T.StringType(), T.StringType()), _OPTIONS)
        words = r"[\s_-]+".join(map(re.escape, plain_name(key).split("_")))
        pattern = F.lit(rf"(?iu)(?<![^\x01])\s*{words}\s*(?![^\x01])")
        keys = F.array_join(F.map_keys(entries), "\x01")
        text = F.try_element_at(entries, F.regexp_substr(keys, pattern))
    return F.from_json(text, kind, _OPTIONS) if isinstance(kind, T.ArrayType | T.MapType) else text
