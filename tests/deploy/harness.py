"""Start the product as its users do: in processes of its own, outside the checkout."""

import json
import os
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[2]
PATIENCE = 600  # seconds; a first run compiles the kernels in every process

SHORT_LIVED = "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=128m"  # for a JVM
# Enough work to reach every stage, learning included.
SHORT_RUN = ("--rounds", "1", "--tries", "8", "--format", "tsv")
# A tiny job spends most of its time on making code, and on texts of its plans that nobody reads.
FOR_TINY_JOBS = {
    "spark.sql.artifact.isolation.enabled": "false",
    "spark.sql.codegen.cache.maxEntries": "5000",
    "spark.sql.codegen.wholeStage": "false",
    "spark.sql.constraintPropagation.enabled": "false",
    "spark.sql.maxPlanStringLength": "100",
    "spark.sql.ui.explainMode": "simple",
    "spark.python.sql.dataFrameDebugging.enabled": "false",
}
# Spark settings that fit the cluster of the tests.
SMALL = FOR_TINY_JOBS | {
    "spark.driver.memory": "1g",
    "spark.executor.memory": "1g",
    "spark.executor.cores": "1",
    "spark.default.parallelism": "2",
    "spark.sql.shuffle.partitions": "3",
    "spark.ui.enabled": "false",
}


def environment(**added):
    """Without anything that could lead Python to the checkout, or Spark to another set-up."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PYTHON", "PYSPARK", "SPARK", "HADOOP", "NUMBA", "AIRFLOW", "MAKE"))
    }
    added = {name: str(value) for name, value in added.items()}
    return kept | {"SPARK_LOCAL_IP": "127.0.0.1", "JAVA_TOOL_OPTIONS": SHORT_LIVED} | added


class Process:
    def __init__(self, child, log):
        self.child, self._log = child, log

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def descendants(self):
        return psutil.Process(self.child.pid).children(recursive=True)

    def kill(self):
        if self.child.poll() is None:
            for one in (*self.descendants(), self.child):
                with suppress(psutil.NoSuchProcess):
                    one.kill()
            self.child.wait()

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert self.child.poll() is None, f"It ended too soon:\n{self.output[-6000:]}"
            assert time.monotonic() < deadline, f"It is stuck:\n{self.output[-6000:]}"
            time.sleep(0.1)

    def finish(self, succeeds=True):
        status = self.child.wait(PATIENCE)
        assert (status == 0) == succeeds, f"Exit status {status}:\n{self.output[-6000:]}"
        return self.output


@contextmanager
def started(command, folder, **variables):
    log = Path(folder, f"output-{time.monotonic_ns()}.log")
    with log.open("wb") as stream:
        child = subprocess.Popen(
            list(map(str, command)),
            cwd=folder,
            env=environment(**variables),
            stdin=subprocess.DEVNULL,
            stdout=stream,
            stderr=subprocess.STDOUT,
        )
    process = Process(child, log)
    try:
        yield process
    finally:
        process.kill()


def run(command, folder, succeeds=True, **variables):
    with started(command, folder, **variables) as process:
        return process.finish(succeeds)


def origin(python, module, folder):
    """The file from which this Python would import the module, or None."""
    code = f"import importlib.util as u; print(getattr(u.find_spec({module!r}), 'origin', ''))"
    found = run([python, "-c", code], folder).strip()
    return Path(found) if found else None


def events(folder, kind):
    """The events of one kind in the latest event log of the folder."""
    log = max(folder.glob("[!.]*"), key=os.path.getmtime)
    parsed = map(json.loads, log.read_text().split("\n")[:-1])  # a killed driver cuts the last
    return [event for event in parsed if event["Event"].endswith(kind)]


def pairs(text):
    """Of a matches.tsv."""
    return {tuple(map(int, line.split("\t")[:2])) for line in text.splitlines()[1:]}
