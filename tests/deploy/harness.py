"""Start the product as its users do: in processes of its own, outside the checkout."""

import csv
import json
import os
import subprocess
import sys
import sysconfig
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pyspark

ROOT = Path(__file__).parents[2]
PATIENCE = 900  # seconds; a first run compiles the kernels in every process

# Enough work to reach every stage, learning included.
SHORT_RUN = ("--rounds", "1", "--tries", "8", "--format", "tsv")


def environment(**added):
    """Without anything that could lead Python to the checkout, or Spark to another set-up."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PYTHON", "PYSPARK", "SPARK", "HADOOP", "NUMBA", "AIRFLOW", "MAKE"))
    }
    added = {name: str(value) for name, value in added.items()}
    quick = "-XX:TieredStopAtLevel=1"  # these JVMs end before their optimiser pays off
    return kept | {"SPARK_LOCAL_IP": "127.0.0.1", "JAVA_TOOL_OPTIONS": quick} | added


class Process:
    def __init__(self, child, log):
        self.child, self._log = child, log

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def descendants(self):
        return psutil.Process(self.child.pid).children(recursive=True)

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
        if child.poll() is None:
            for one in (*process.descendants(), child):
                with suppress(psutil.NoSuchProcess):
                    one.kill()
            child.wait()


def run(command, folder, succeeds=True, **variables):
    with started(command, folder, **variables) as process:
        return process.finish(succeeds)


def new_python(folder, install=None):
    """An environment that borrows our dependencies, but has the package only from `install`."""
    python = folder / "bin" / "python"
    run([sys.executable, "-m", "venv", "--without-pip", folder], folder.parent)
    if install:
        pip = [sys.executable, "-m", "pip", "--python", python]
        run([*pip, "install", "--no-deps", install], folder.parent)
    # Python reads no further .pth files in a folder added like this, so the editable install of
    # the checkout stays out of sight.
    (packages,) = folder.glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return python


def origin(python, module, folder):
    """The file from which this Python would import the module, or None."""
    code = f"import importlib.util as u; print(getattr(u.find_spec({module!r}), 'origin', ''))"
    found = run([python, "-c", code], folder).strip()
    return Path(found) if found else None


def spark_home(folder):
    """A Spark installation of links, since a local cluster's workers write into theirs."""
    home = folder / "spark"
    home.mkdir()
    for name in ("bin", "jars", "python"):
        (home / name).symlink_to(Path(pyspark.__file__).with_name(name))
    (home / "RELEASE").touch()
    return home


def events(folder, kind):
    """The events of one kind in the only event log of the folder."""
    (log,) = folder.glob("[!.]*")
    parsed = map(json.loads, log.read_text().splitlines())
    return [event for event in parsed if event["Event"].endswith(kind)]


def rows(out):
    with (out / "matches.tsv").open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def pairs(out):
    return {(int(row["left_id"]), int(row["right_id"])) for row in rows(out)}
