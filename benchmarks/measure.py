"""Wall time and peak memory of a command and all the processes under it."""

import os
import subprocess
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[1]

_SAMPLE_SECONDS = 0.2


def measure(
    command: Sequence[object],
    log: Path,
    environment: Mapping[str, str] | None = None,
    folder: Path | None = None,
) -> dict[str, float]:
    """Memory is summed RSS. PSS would be a little lower, but reading it stalls a large JVM."""
    peaks, seen = {"peak_bytes": 0, "driver_bytes": 0}, set[psutil.Process]()
    done = threading.Event()

    def watch(root: psutil.Process) -> None:
        while not done.is_set():
            with suppress(psutil.Error):  # the command has just ended
                own, children = root.memory_info().rss, root.children(recursive=True)
                seen.update(children)
                peaks["driver_bytes"] = max(peaks["driver_bytes"], own)
                peaks["peak_bytes"] = max(peaks["peak_bytes"], own + _resident(children))
            done.wait(_SAMPLE_SECONDS)

    with log.open("wb") as file:
        started = time.perf_counter()
        with subprocess.Popen(
            list(map(str, command)),
            cwd=folder or ROOT,
            env={**os.environ, **(environment or {})},
            stdout=file,
            stderr=subprocess.STDOUT,
        ) as process:
            watcher = threading.Thread(
                target=watch, args=[psutil.Process(process.pid)], daemon=True
            )
            watcher.start()
            process.wait()
        seconds = time.perf_counter() - started
    done.set()
    watcher.join()
    _let_end(seen)
    if process.returncode:
        last = "\n".join(log.read_text(errors="replace").splitlines()[-5:])
        raise OSError(f"Exit code {process.returncode}. {log} ends with:\n{last}")
    return {"seconds": round(seconds, 2), **peaks}


def _resident(processes: Sequence[psutil.Process]) -> int:
    """The JVM starts helpers by vfork. Until exec they show all its memory, so count it once."""
    sizes = set()
    for process in processes:
        with suppress(psutil.Error):
            memory = process.memory_info()
            sizes.add((memory.rss, memory.vms))
    return sum(resident for resident, _ in sizes)


def _let_end(processes: set[psutil.Process]) -> None:
    """A JVM outlives its driver by a moment, which the next job must not pay for."""
    deadline = time.monotonic() + 10
    for process in processes:
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.05)
