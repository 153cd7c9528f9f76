"""Which file system holds a path. For a local one PySpark is never imported."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from hetann_spark.files.address import Address, escape_glob, with_scheme
from hetann_spark.files.base import FileSystem
from hetann_spark.files.local import LocalFileSystem

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def is_connect(spark: SparkSession) -> bool:
    return ".connect." in type(spark).__module__


def filesystem(spark: SparkSession | None, path: str) -> FileSystem:
    """The file system that holds `path`. `spark` may be None for a local path."""
    if is_local(spark, path):
        return LocalFileSystem()
    if spark is None:
        raise OSError(f"{path} is not a local path, so it takes a Spark session to reach it")
    # These import PySpark.
    from hetann_spark.files.connect import ConnectFileSystem
    from hetann_spark.files.hadoop import HadoopFileSystem

    if classic := _classic(spark):
        return HadoopFileSystem(*classic, os.fspath(path))
    return ConnectFileSystem(spark)


def is_local(spark: SparkSession | None, path: str) -> bool:
    """Whether plain Python reaches the path. One without a scheme follows the session's default."""
    if scheme := Address.of(path).scheme:
        return scheme == "file"
    classic = _classic(spark)
    return classic is None or is_local(None, classic[1].get("fs.defaultFS", "file:///"))


def spark_path(spark: SparkSession | None, path: str) -> str:
    """The absolute path for Spark's writers; the JVM's working folder need not be ours."""
    system = filesystem(spark, path)
    return with_scheme(system.absolute(path)) if system.is_local else system.absolute(path)


def literal_path(spark: SparkSession | None, path: str) -> str:
    """The absolute path for Spark's readers, which would expand glob characters."""
    return escape_glob(spark_path(spark, path))


def _classic(spark: SparkSession | None) -> tuple[Any, Any] | None:
    """The JVM and the Hadoop settings of a classic session; None for Spark Connect."""
    if spark is None or is_connect(spark):
        return None
    return spark._jvm, spark._jsparkSession.sessionState().newHadoopConf()
