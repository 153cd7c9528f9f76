"""The stored bytes of a large remote file, a piece at a time, with the DataFrame API alone.

Spark's `binaryFile` source holds a whole file in the heap. Its text source holds one line, and
leaves the bytes as they are. Compressed data has a line feed in every 256 bytes or so. Hadoop's
PassthroughCodec keeps the source from unpacking a file and from splitting it, so one task gets all
lines of a file in their order.
"""

from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from hetann_spark.files.base import base_name

WHOLE_BYTES = 32 << 20  # a file up to this size is fetched in one piece


def streamable_suffix(path: str) -> str:
    """With its dot, or '' if the file cannot be streamed.

    Hadoop chooses the codec by the suffix, and its releases treat capital letters differently.
    """
    _, dot, suffix = base_name(path).rpartition(".")
    return dot + suffix if dot and suffix == suffix.lower() else ""


def stored_lines(spark: SparkSession, paths: list[str], suffix: str) -> DataFrame:
    """`path`, `size` and `line`: the bytes between the line feeds of files with this suffix."""
    options = {
        "io.compression.codecs": "org.apache.hadoop.io.compress.PassthroughCodec",
        "io.compress.passthrough.extension": suffix,
        # The same key, as Hadoop's shaded client jar in Spark's own builds spells it.
        "org.apache.hadoop.shaded.io.compress.passthrough.extension": suffix,
        "lineSep": "\n",
        "recursiveFileLookup": "true",  # folder names are no columns
    }
    lines = spark.read.options(**options).text(paths)
    return lines.select(
        F.col("_metadata.file_path").alias("path"),
        F.col("_metadata.file_size").alias("size"),
        F.col("value").cast("binary").alias("line"),
    )


def rejoined(batches: Iterable[list[bytes]], size: int) -> Iterator[bytes]:
    """A file of `size` bytes from the batches of its lines, less any UTF-8 byte-order mark.

    The text source drops that mark and a final line feed. The size tells which were there.
    """
    missing, separator = size, b""
    for lines in filter(None, batches):
        chunk, separator = separator + b"\n".join(lines), b"\n"
        missing -= len(chunk)
        yield chunk
    if missing in (1, len(BOM_UTF8) + 1):
        yield b"\n"
    elif missing not in (0, len(BOM_UTF8)):
        raise OSError(f"{size - missing:,} bytes arrived where {size:,} were listed")
