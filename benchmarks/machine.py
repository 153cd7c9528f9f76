"""The hardware and the versions behind a measurement."""

import os
import platform
import re
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import psutil

from benchmarks.store import Entry

_PACKAGES = (
    "hetann-spark",
    "pyspark",
    "numba",
    "numpy",
    "pyarrow",
    "sparse_dot_topn",
    "scikit-learn",
    "datasketch",
    "sentence-transformers",
    "torch",
)


def describe() -> Entry:
    versions = [f"Python {platform.python_version()}"]
    java = Path(home, "bin", "java") if (home := os.environ.get("JAVA_HOME")) else "java"
    with suppress(OSError):
        answer = subprocess.run([java, "-version"], capture_output=True, text=True).stderr
        versions += [f"Java {number}" for number in re.findall(r'version "(.+?)"', answer)]
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{name} {metadata.version(name)}")
    names = []
    with suppress(OSError):
        names = re.findall(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    return {
        "processor": names[0] if names else platform.machine(),
        "cores": os.cpu_count(),
        "memory_bytes": psutil.virtual_memory().total,
        "system": platform.system(),
        "versions": versions,
    }
