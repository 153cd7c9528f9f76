"""What a cluster must offer, checked at the start in place of a stack trace or an empty result."""

import re
import uuid
from contextlib import suppress

from pyspark.errors import PySparkException
from pyspark.sql import SparkSession
from pyspark.sql.pandas.utils import require_minimum_pandas_version

from hetann_spark.errors import SettingsError
from hetann_spark.files.base import join, writing
from hetann_spark.files.resolve import filesystem, is_connect, literal_path, spark_path

_PROBES = 64  # tasks, so that most executors get one


def is_one_machine(spark: SparkSession) -> bool:
    master = "" if is_connect(spark) else str(spark.conf.get("spark.master"))
    return bool(re.fullmatch(r"local(\[.*\])?", master))


def refuse_java(spark_version: str, java: int) -> None:
    if spark_version.startswith("3.") and java > 20:
        raise SettingsError(
            f"Spark {spark_version} does not support Java {java}: it cannot pass Arrow batches "
            "there. Name a Java 17 in JAVA_HOME, or use Spark 4."
        )


def require_distutils() -> None:
    """PySpark 3.5 imports it on the way to any Arrow batch, and Python 3.12 has dropped it."""
    try:
        require_minimum_pandas_version()
    except ModuleNotFoundError as error:
        if error.name != "distutils":
            raise
        raise SettingsError(
            "This PySpark needs the module distutils, which Python no longer has. Run `pip install "
            "setuptools` in the Python of the driver and of the executors, or use Spark 4."
        ) from None


def require_java(spark: SparkSession) -> None:
    if spark.version.startswith("3."):
        query = "SELECT reflect('java.lang.System', 'getProperty', 'java.specification.version')"
        with suppress(PySparkException):  # a shared server may forbid reflection
            refuse_java(spark.version, int(spark.sql(query).collect()[0][0].split(".")[-1]))


def require_shared(spark: SparkSession, folder: str, partitions: int, advice: str) -> None:
    """What executors write to a folder on their own disks, the driver takes for nothing."""
    system = filesystem(spark, folder)
    if is_one_machine(spark) or not system.is_local:
        return
    probe, tasks = join(folder, f"probe-{uuid.uuid4().hex}"), min(partitions, _PROBES)
    with writing(folder):
        spark.range(0, tasks, 1, tasks).write.parquet(spark_path(spark, probe))
    try:
        found = spark.read.schema("id long").parquet(literal_path(spark, probe)).count()
    except Exception:  # an executor lacks a file that the driver sees; the class varies
        found = 0
    system.delete(probe)
    if found != tasks:
        raise SettingsError(f"The driver and the executors do not share {folder}. {advice}")
