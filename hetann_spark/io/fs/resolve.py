"""Which file system holds a path. For a local one PySpark is never imported."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING, Any

from hetann_spark.io.fs.base import FileSystem, escape_glob
from hetann_spark.io.fs.local import LocalFileSystem

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# For Spark's writers, where the folder is ours and counts only once it is whole. Hadoop's default
# committer moves each file twice, and an object store copies it each time. A committer that the
# cluster has set up for its store takes no notice.
COMMIT_ONCE = {"mapreduce.fileoutputcommitter.algorithm.version": "2"}

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")


def is_connect(spark: SparkSession) -> bool:
    return ".connect." in type(spark).__module__


def filesystem(spark: SparkSession | None, path: str) -> FileSystem:
    """The file system that holds `path`. `spark` may be None for a local path."""
    if is_local(spark, path):
        return LocalFileSystem()
    if spark is None:
        raise OSError(f"{path} is not a local path, so it takes a Spark session to reach it")
    # These import PySpark.
    from hetann_spark.io.fs.connect import ConnectFileSystem
    from hetann_spark.io.fs.hadoop import HadoopFileSystem

    if classic := _classic(spark):
        return HadoopFileSystem(*classic, os.fspath(path))
    return ConnectFileSystem(spark)


def is_local(spark: SparkSession | None, path: str) -> bool:
    """Whether plain Python reaches the path. One without a scheme follows the session's default."""
    path = os.fspath(path)
    if _SCHEME.match(path):
        return path.startswith("file:")
    classic = _classic(spark)
    return classic is None or classic[1].get("fs.defaultFS", "file:///").startswith("file:")


def spark_path(spark: SparkSession | None, path: str) -> str:
    """The absolute path for Spark's writers; the JVM's working folder need not be ours."""
    system = filesystem(spark, path)
    return ("file://" if system.is_local else "") + system.absolute(path)


def literal_path(spark: SparkSession | None, path: str) -> str:
    """The absolute path for Spark's readers, which would expand glob characters."""
    return escape_glob(spark_path(spark, path))


def _classic(spark: SparkSession | None) -> tuple[Any, Any] | None:
    """The JVM and the Hadoop settings of a classic session; None for Spark Connect."""
    if spark is None or is_connect(spark):
        return None
    return spark._jvm, spark._jsparkSession.sessionState().newHadoopConf()
