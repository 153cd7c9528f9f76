"""Our time beside that of another way to do the same job."""

from benchmarks.formats import figure, mark, seconds, table
from benchmarks.jobs import DEFAULT_JOB, ENCODER_JOB, KERNELS_JOB, MLLIB_JOB, TYPICAL_MLLIB_JOB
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
