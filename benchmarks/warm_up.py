"""Tiny runs that fill Numba's cache, so that no timed job compiles."""

import hashlib
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.quality import select
from hetann_spark import cli

_ROOT = Path(__file__).parents[1]
_RUNS = {
    "flat": [["--features-column", "features"]],
    "text": [["--tokens", "words"], ["--tokens", "characters"]],
}


def ensure_warm(cache: Path) -> None:
    """Numba compiles a file again when its time changes, so only then is this repeated."""
    sources = [*(_ROOT / "hetann_spark").rglob("*.py"), _ROOT / "benchmarks/in_process.py"]
    state = sorted((str(path), path.stat().st_mtime_ns) for path in sources)
    digest, stamp = hashlib.sha256(repr(state).encode()).hexdigest(), cache / "warmed"
    if not stamp.exists() or stamp.read_text() != digest:
        print("Warming Numba's cache", flush=True)
        command = [sys.executable, "-m", "benchmarks.warm_up"]
        subprocess.run(command, cwd=_ROOT, check=True, stdout=subprocess.DEVNULL)
        stamp.write_text(digest)


def warm_selection() -> None:
    select(*np.zeros((3, 1), np.int64))


def main(folder: Path) -> None:
    for kind, runs in _RUNS.items():  # in one process, so that they share a JVM
        data = folder / kind
        _hetann("generate", "-o", data, "--kind", kind, "--documents", 1000, "--paired", 0.8)
        for at, flags in enumerate(runs):
            out = folder / f"{kind}-{at}"
            _hetann("match", data / "left", data / "right", "-o", out, "--quiet", *flags)
    sys.argv[1:] = [str(folder / name) for name in ("flat/left", "flat/right", "kernels.parquet")]
    runpy.run_module("benchmarks.in_process", run_name="__main__")


def _hetann(*arguments: object) -> None:
    if code := cli.main(list(map(str, arguments))):
        sys.exit(code)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
