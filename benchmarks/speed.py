"""Our time beside that of another way to do the same job."""

from benchmarks.data import DAILY
from benchmarks.formats import figure, mark, seconds, table
from benchmarks.jobs import (
    DEFAULT_JOB,
    ENCODER_JOB,
    INDEX_JOB,
    KERNELS_JOB,
    MLLIB_JOB,
    ROWS_JOB,
    TYPICAL_MLLIB_JOB,
)
from benchmarks.store import Entry

# The data, the other way, our job and the other's.
COMPARISONS = (
    ("packages-de-fr", "A multilingual encoder on the CPU", DEFAULT_JOB, ENCODER_JOB),
    ("packages-de-fr", "MLlib, five tables, a median seed", DEFAULT_JOB, TYPICAL_MLLIB_JOB),
    ("packages-de-fr", "MLlib, five tables, its quickest seed", DEFAULT_JOB, MLLIB_JOB),
    ("zipf-1m", "`sparse_dot_topn`", "ours-zipf-1m", "topn-zipf-1m"),
    ("flat-1m", "`sparse_dot_topn`", "ours-flat-1m", "topn-flat-1m"),
    ("flat-5m", "`sparse_dot_topn`", "ours-flat-5m", "topn-flat-5m"),
    ("flat-1m", "Our own kernels without Spark", "ours-flat-1m", KERNELS_JOB),
)


def fixed_costs(results: dict[str, Entry]) -> str:
    daily = "2,000 new texts against 500,000 and a saved model, with and without a built `--index`"
    timed = {daily: [INDEX_JOB, f"ours-{DAILY}"]}
    for form in ("jsonl", "parquet"):
        jobs = [f"ours-{form}-in-{n}-files" for n in (20, 20_000)]
        timed[f"100,000 texts in 20 and in 20,000 files of {form}"] = jobs
    rows = []
    for what, jobs in timed.items():
        if all(job in results for job in jobs):
            first, second = (results[job] for job in jobs)
            ratio = f"{second['seconds'] / first['seconds']:.2f}"
            rows.append([f"Seconds for {what}", seconds(first), seconds(second), ratio])
    if ROWS_JOB in results:
        few, many = (sum(results[ROWS_JOB]["rows"][blocks]) for blocks in ("256", "2560"))
        what = "Shuffle rows of an exchange among 256 and 2,560 blocks, both hops together"
        rows.append([what, f"{few:,}", f"{many:,}", f"{many / few:.2f}"])
    return table(["Measure", "First", "Second", "Ratio"], rows)


def speed(results: dict[str, Entry]) -> str:
    rows = []
    for data, way, *jobs in COMPARISONS:
        if all(job in results for job in jobs):
            ours, other = (results[job] for job in jobs)
            ratio = f"{ours['seconds'] / other['seconds']:.2f}{mark(other)}"
            recalls = (figure(entry, "recall") or "not measured" for entry in (ours, other))
            rows.append([data, way, seconds(ours), ratio, " / ".join(recalls)])
    return table(
        ["Data", "Beside", "Our seconds", "Our time ÷ theirs", "Recall, ours / theirs"], rows
    )
