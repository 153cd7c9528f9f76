"""Workspaces for runs without a result folder: where they lie, and when they go."""

import atexit
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.files.address import with_scheme
from hetann_spark.files.base import join
from hetann_spark.files.resolve import is_connect


@contextmanager
def temporary_workspace(
    spark: SparkSession, work_dir: str | None, partitions: int | None
) -> Iterator[Workspace]:
    workspace = _new_workspace(spark, work_dir, partitions or cores(spark))
    try:
        workspace.check()
        yield workspace
    finally:
        _remove_quietly(workspace)


def lasting_workspace(spark: SparkSession, work_dir: str | None) -> Workspace:
    """For the files behind a DataFrame that the caller gets. They go when Python exits."""
    workspace = _new_workspace(spark, work_dir, 1)
    atexit.register(_remove_quietly, workspace)
    return workspace


def cores(spark: SparkSession) -> int:
    if not is_connect(spark):
        return spark.sparkContext.defaultParallelism
    (last,) = (
        spark.range(100_000).select(F.spark_partition_id().alias("n")).agg(F.max("n")).collect()
    )
    return last[0] + 1


def _new_workspace(spark: SparkSession, work_dir: str | None, partitions: int) -> Workspace:
    if work_dir is None:
        is_here = not is_connect(spark) and str(spark.conf.get("spark.master")).startswith("local")
        warehouse = str(spark.conf.get("spark.sql.warehouse.dir"))
        work_dir = with_scheme(tempfile.gettempdir()) if is_here else warehouse
    return Workspace(spark, join(work_dir, f"hetann-work-{uuid.uuid4().hex}"), partitions)


def _remove_quietly(workspace: Workspace) -> None:
    with suppress(Exception):  # the session may be gone, and this must not hide the run's error
        workspace.remove()
