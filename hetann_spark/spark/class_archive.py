"""Java's archive of the classes that a local run loads, with which Spark starts in half the time.

The first run lists its classes, and has the archive made in the background when it ends. Java
passes over an archive that does not fit, and the folder may be deleted at any time.
"""

import atexit
import hashlib
import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

_RETRY_SECONDS = 24 * 3600
_MAKE = """import os, subprocess, sys
os.nice(19)
subprocess.run(sys.argv[3:], check=True)
os.replace(*sys.argv[1:3])
"""


class ClassArchive:
    def __init__(self, java: str, spark_home: str) -> None:
        self._java = os.path.realpath(java)
        key = [(one, os.stat(one).st_mtime_ns) for one in (self._java, spark_home)]
        cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        name = "classes-" + hashlib.sha256(repr(key).encode()).hexdigest()[:16]
        self._archive = Path(cache, "hetann-spark", f"{name}.jsa")
        self._list, self._is_listing = self._archive.with_suffix(".txt"), False

    def java_options(self) -> str:
        if not re.fullmatch(r"/[\w./-]+", str(self._archive)):  # Spark would split the path
            return ""
        if self._archive.exists():
            return f" -XX:SharedArchiveFile={self._archive} -Xlog:cds=off -Xlog:class+path=off"
        with suppress(OSError):  # no home to write to, or another run is at it
            self._list.parent.mkdir(parents=True, exist_ok=True)
            if self._list.exists() and time.time() - self._list.stat().st_mtime > _RETRY_SECONDS:
                self._list.unlink()
            self._list.touch(exist_ok=False)
            self._is_listing = True
        return f" -XX:DumpLoadedClassList={self._list}" * self._is_listing

    def make_at_exit(self, class_path: str) -> None:
        if self._is_listing:
            atexit.register(self._make, class_path)

    def _make(self, class_path: str) -> None:
        partial = self._archive.with_suffix(".partial")
        dump = [self._java, "-Xshare:dump", "-XX:+UseParallelGC", "-cp", class_path]
        dump += [f"-XX:SharedClassListFile={self._list}", f"-XX:SharedArchiveFile={partial}"]
        with suppress(OSError):
            if b"ParquetFileWriter" not in self._list.read_bytes():
                return self._list.unlink()  # the run ended before it did any work
            subprocess.Popen(
                [sys.executable, "-c", _MAKE, partial, self._archive, *dump],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,
            )
