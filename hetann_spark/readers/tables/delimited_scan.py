"""Large CSV and TSV files through Spark's text reader, which shares one file among many tasks."""

import re

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from hetann_spark.readers.columns import FILE, POSITION, PROBLEM, is_utf8
from hetann_spark.readers.scans import LINE, line_position, scan_lines
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.tables.delimited_cells import Layout
from hetann_spark.readers.wanted import Wanted

_QUOTED = '"(?:[^"]++|"")*+"'


def scan_rows(
    spark: SparkSession, files: list[InputFile], layout: Layout, wanted: Wanted
) -> DataFrame | None:
    """None unless each line is one well-formed row."""
    delimiter = re.escape(layout.delimiter)
    cell = f'(?:{_QUOTED}|(?!")[^{delimiter}]*+)'
    lines, line = scan_lines(spark, files), F.col(LINE)
    is_blank = line.rlike(rf'\A(?:[{delimiter} \t\xa0\x1a]|""(?!"))*+\z')
    is_row = line.rlike(rf"\A{cell}(?:{delimiter}{cell}){{{layout.width - 1}}}\z")
    if not lines.where(~(is_utf8(line) & (is_row | is_blank))).select(FILE).isEmpty():
        return None

    def unquoted(text: Column) -> Column:
        inner = F.regexp_replace(text.substr(F.lit(2), F.length(text) - 2), '""', '"')
        return F.when(text.startswith('"'), inner).otherwise(text)

    dropped = is_blank
    if layout.header:
        names = (re.escape(name.replace('"', '""')) for name in layout.header)
        dropped |= line.rlike(r"\A" + delimiter.join(f'"?{name}"?' for name in names) + r"\z")
    cells = [
        F.regexp_extract(line, rf"\A(?:{cell}{delimiter}){{{at}}}({cell})", 1).alias(name)
        for at, name in zip(layout.picked, wanted.fields, strict=True)
    ]
    rows = lines.select(*cells, FILE, "block", "order", dropped.alias("dropped"))
    return (
        rows.withColumn(POSITION, line_position())
        .where(~F.col("dropped"))
        .select(
            *(unquoted(F.col(name)).alias(name) for name in wanted.fields),
            FILE,
            POSITION,
            F.lit(None).cast("string").alias(PROBLEM),
        )
    )
