"""The command's Spark session: spark-submit's as it was set up, or else a quiet local one."""

from __future__ import annotations

import atexit
import logging
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, TYPE_CHECKING, Any, cast

from hetann_spark.errors import SettingsError
from hetann_spark.files.resolve import is_connect
from hetann_spark.machine.resources import GIB, usable_cores, usable_memory

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_TASK_BYTES = 3 * GIB // 2
# By default every large array is mapped afresh, and faulting its pages in costs more than its use.
KEEP_FREED_MEMORY = "glibc.malloc.mmap_threshold=33554432:glibc.malloc.trim_threshold=268435456"
# The JVM copies large arrays, which suit a young generation that holds several. Huge pages are no
# sure gain: where a virtual machine returns its free memory to the host, they are far slower.
_JAVA_OPTIONS = (
    "-XX:+IgnoreUnrecognizedVMOptions -XX:+UseParallelGC -Xmn{young}m -XX:MetaspaceSize=256m "
    "-XX:-UsePerfData "  # else Java leaves a folder among the temporary files
    "-Darrow.enable_unsafe_memory_access=true"  # Spark writes arrays of features value by value
)
# In a brief job the optimising compiler costs more than it saves.
_BRIEF_JAVA_OPTIONS = " -XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=128m"


def is_submitted() -> bool:
    return "PYSPARK_GATEWAY_PORT" in os.environ


def is_debugging() -> bool:
    return bool(os.environ.get("HETANN_DEBUG"))


def start_session(master: str | None, is_brief: bool = False) -> SparkSession:
    from pyspark.sql import SparkSession

    from hetann_spark.engine.preflight import require_distutils

    require_distutils()
    if active := SparkSession.getActiveSession():  # `main` was called from a running program
        return active
    builder = SparkSession.builder
    if "SPARK_REMOTE" in os.environ:
        if master:
            raise SettingsError("SPARK_REMOTE names a Connect server. Unset it, or drop --master.")
        return builder.getOrCreate()
    if is_submitted():
        spark = builder.getOrCreate()
        if master and master != spark.conf.get("spark.master"):
            raise SettingsError("Give --master to spark-submit, before the script's name.")
    else:
        _require_java()
        given = os.environ.get("PYSPARK_SUBMIT_ARGS", "")
        for key, value in _own_settings(master, is_brief).items():
            if key not in given and f"--{key[6:].replace('.', '-')}" not in given:
                builder = builder.config(key, value)
        with _launching():
            spark = builder.getOrCreate()
        if not is_connect(spark):
            atexit.register(_end, spark, cast(Any, spark.sparkContext)._gateway.proc)
    if is_connect(spark):  # by Spark's API mode; it has no context to ask or to quieten
        return spark
    if not is_debugging() and spark.conf.get("spark.log.level", None) is None:
        spark.sparkContext.setLogLevel("ERROR")
    is_local = str(spark.conf.get("spark.master")).startswith("local")
    if is_local and spark.conf.get("spark.sql.shuffle.partitions", None) is None:
        spark.conf.set("spark.sql.shuffle.partitions", 2 * spark.sparkContext.defaultParallelism)
    return spark


def _own_settings(master: str | None, is_brief: bool) -> dict[str, str]:
    memory = usable_memory()
    cores = max(min(usable_cores(), memory // _TASK_BYTES), 1)
    settings = {
        "spark.app.name": "hetann",
        "spark.master": master or f"local[{cores}]",
        "spark.ui.showConsoleProgress": "false",
    }
    if settings["spark.master"].startswith("local"):
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        # The JVM only moves bytes; the arrays live in Python's workers, which need the rest.
        heap = max(min(GIB + cores * GIB // 2, memory // 3), GIB)
        settings |= {
            "spark.driver.memory": f"{heap >> 20}m",
            "spark.ui.enabled": "false",
            "spark.shuffle.compress": "false",  # keys and hashes do not shrink
            "spark.sql.adaptive.enabled": "false",  # the stages choose their own partitions
            "spark.sql.artifact.isolation.enabled": "false",  # it slows every class lookup
            "spark.driver.extraJavaOptions": _JAVA_OPTIONS.format(young=heap // 3 >> 20)
            + _BRIEF_JAVA_OPTIONS * is_brief,
            "spark.executorEnv.GLIBC_TUNABLES": KEEP_FREED_MEMORY,
            "spark.buffer.size": str(1 << 20),  # for the large rows to and from Python
            "spark.sql.execution.arrow.maxBytesPerBatch": "2m",  # copies stay in the CPU's cache
            "spark.sql.parquet.columnarReaderBatchSize": "512",  # likewise
            "spark.python.sql.dataFrameDebugging.enabled": "false",  # it slows every column call
            "spark.sql.classic.shuffleDependency.fileCleanup.enabled": "true",  # after each step
            # These guard against a network's faults and against tasks that do not repeat exactly.
            "spark.shuffle.checksum.enabled": "false",
            "spark.sql.shuffle.orderIndependentChecksum.enabled": "false",
            "spark.sql.shuffle.orderIndependentChecksum.enableFullRetryOnMismatch": "false",
        }
    return settings


def _end(spark: SparkSession, jvm: subprocess.Popen[bytes] | None) -> None:
    """The JVM stops when its input is closed. Left alone, it would do so after Python has gone."""
    with suppress(Exception):  # the JVM may be what has failed
        spark.stop()  # else PySpark's threads print tracebacks when their connections break
    # Py4J's thread may still be releasing objects, and would log the broken connection as an error.
    logging.getLogger().addFilter(lambda record: "py4j" not in record.pathname)
    with suppress(subprocess.TimeoutExpired, OSError):
        if jvm and jvm.stdin:
            jvm.stdin.close()
            jvm.wait(30)


def _require_java() -> None:
    """Refuse a Java that Spark cannot use."""
    import pyspark

    from hetann_spark.engine.preflight import refuse_java

    least = 17 if int(pyspark.__version__.split(".")[0]) >= 4 else 8
    advice = (
        f"Spark {pyspark.__version__} needs Java {least} or newer. Install a JDK, such as "
        "OpenJDK 17, and put it on the PATH or name its folder in JAVA_HOME."
    )
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=os.path.join(home, "bin") if home else None)
    if java is None:
        where = f"in JAVA_HOME ({home})" if home else "on the PATH"
        raise SettingsError(f"There is no Java {where}. {advice}")
    answer = subprocess.run([java, "-version"], capture_output=True, text=True, errors="replace")
    version = re.search(r'version "(?:1\.)?(\d+)', answer.stderr + answer.stdout)
    if answer.returncode or (version and int(version[1]) < least):
        found = f"is Java {version[1]}" if version else "does not run"
        raise SettingsError(f"{java} {found}. {advice}")
    refuse_java(pyspark.__version__, int(version[1]) if version else least)


@contextmanager
def _launching() -> Iterator[None]:
    """Give the JVM a file for its standard error, since some of its noise obeys no log level."""
    if is_debugging():
        yield
        return
    sys.stderr.flush()
    ours = os.dup(2)
    with tempfile.TemporaryFile() as log:
        os.dup2(log.fileno(), 2)
        try:
            yield
        except Exception as error:
            raise SettingsError(
                f"Spark did not start: {_cause(error, log)} Check --master, or set HETANN_DEBUG=1 "
                "to see Spark's log."
            ) from error
        finally:
            os.dup2(ours, 2)
            os.close(ours)


def _cause(error: Exception, log: IO[bytes]) -> str:
    log.seek(0)
    causes = re.findall(
        r"(?:Exception|Error): (.+)", f"{log.read().decode(errors='replace')}{error}"
    )
    return (causes[0] if causes else str(error).splitlines()[0]).rstrip(".") + "."
