"""The project's speed and memory targets, beside what was measured."""

from collections.abc import Callable
from typing import NamedTuple

from benchmarks.formats import figure, gigabytes, mark, table
from benchmarks.jobs import DEFAULT_JOB, ENCODER_JOB, KERNELS_JOB, MLLIB_JOB, TYPICAL_MLLIB_JOB
from benchmarks.store import Entry


class Target(NamedTuple):
    measure: str
    target: str
    aim: str
    jobs: tuple[str, ...]  # ours first
    describe: Callable[..., str]


def _share(ours: Entry, other: Entry) -> str:
    return f"{ours['seconds'] / other['seconds']:.2f}"


def _speed_up(ours: Entry, other: Entry) -> str:
    return _share(other, ours)


def _peak(ours: Entry) -> str:
    return f"{gigabytes(ours['peak_bytes'])} GB"


def _peak_and_driver(large: Entry, small: Entry) -> str:
    drivers = (gigabytes(entry["driver_bytes"]) for entry in (large, small))
    return "{}; driver {} GB against {}".format(_peak(large), *drivers)


_FLAT = "ours-flat-1m"
TARGETS = (
    Target(
        "packages-de-fr, default job: our time ÷ MLlib's with five tables, its quickest seed",
        "≤ 0.75",
        "0.4",
        (DEFAULT_JOB, MLLIB_JOB),
        _share,
    ),
    Target("With MLlib's median seed", "≤ 0.75", "0.4", (DEFAULT_JOB, TYPICAL_MLLIB_JOB), _share),
    Target(
        "The same job: the encoder's time ÷ ours",
        "≥ 35, at higher recall",
        "70",
        (DEFAULT_JOB, ENCODER_JOB),
        _speed_up,
    ),
    Target(
        "flat-1m: `sparse_dot_topn`'s time ÷ ours",
        "≥ 1.5, at recall 0.99",
        "3",
        (_FLAT, "topn-flat-1m"),
        _speed_up,
    ),
    Target("flat-1m: our time ÷ our kernels' alone", "≤ 2.5", "1.5", (_FLAT, KERNELS_JOB), _share),
    Target(
        "Our time on flat-1m ÷ on flat-100k",
        "≤ 12, at recall 0.97",
        "10",
        (_FLAT, "ours-flat-100k"),
        _share,
    ),
    Target(
        "zipf-1m: our time ÷ `sparse_dot_topn`'s",
        "none, at recall 0.99",
        "2",
        ("ours-zipf-1m", "topn-zipf-1m"),
        _share,
    ),
    Target("text-1m, with learning: peak memory", "≤ 12 GB", "6 GB", ("ours-text-1m",), _peak),
    Target(
        "flat-5m: peak memory, and the driver's Python against flat-1m",
        "≤ 16 GB; about the same",
        "",
        ("ours-flat-5m", _FLAT),
        _peak_and_driver,
    ),
)


def ratios(results: dict[str, Entry]) -> str:
    rows = []
    for target in TARGETS:
        cells = ["not measured", ""]
        if all(job in results for job in target.jobs):
            entries = [results[job] for job in target.jobs]
            recalls = (figure(entry, "recall", ".4f") or "not measured" for entry in entries)
            cells = [target.describe(*entries) + mark(*entries), " / ".join(recalls)]
        rows.append([target.measure, target.target, target.aim, *cells])
    return table(["Measure", "Target", "Aim", "Measured", "Recall, ours / other"], rows)
