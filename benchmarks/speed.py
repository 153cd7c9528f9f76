"""Our time beside that of another way to do the same job."""

from benchmarks.data import DAILY, HEADLINE
from benchmarks.formats import METHODS, figure, mark, seconds, table
from benchmarks.jobs import (
    BESIDE_BASELINE,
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


def baseline(results: dict[str, Entry]) -> str:
    jobs = [(name, f"ours-{name}", f"baseline-{name}") for name in BESIDE_BASELINE]
    jobs.insert(1, (f"{DAILY}, with a built `--index`", INDEX_JOB, f"baseline-{DAILY}"))
    rows = []
    for name, *both in jobs:
        if all(job in results for job in both):
            ours, old = entries = [results[job] for job in both]
            each = (f"{one['comparisons'] / min(one['documents']):,.0f}" for one in entries)
            row = [
                name,
                " / ".join(map(seconds, entries)),
                f"{ours['seconds'] / old['seconds']:.2f}",
            ]
            rows.append([*row, " / ".join(figure(one, "f1") for one in entries), " / ".join(each)])
    return table(["Data", "Seconds", "Ratio", "F1", "Comparisons a left document"], rows)


def fixed_costs(results: dict[str, Entry]) -> str:
    rows = []
    for form in ("jsonl", "parquet"):
        few, many = (results.get(f"ours-{form}-in-{n}-files") for n in (20, 20_000))
        if few and many:
            what = f"Seconds for 100,000 texts in 20 and in 20,000 files of {form}"
            rows.append(
                [what, seconds(few), seconds(many), f"{many['seconds'] / few['seconds']:.2f}"]
            )
    if ROWS_JOB in results:
        few, many = (sum(results[ROWS_JOB]["rows"][blocks]) for blocks in ("256", "2560"))
        what = "Shuffle rows of an exchange among 256 and 2,560 blocks, both hops together"
        rows.append([what, f"{few:,}", f"{many:,}", f"{many / few:.2f}"])
    return table(["Measure", "Few", "Many", "Ratio"], rows)


def core_hours(results: dict[str, Entry]) -> str:
    """All cores count for the whole time. The small corpus mostly pays for the start."""
    jobs = [("ours", name, f"ours-{name}") for name in ("flat-1m", "text-1m", "text-500k-5")]
    jobs += [("ours", HEADLINE, DEFAULT_JOB), ("encoder", HEADLINE, ENCODER_JOB)]
    rows = []
    for method, name, job in jobs:
        counted = results.get(job if method == "ours" else DEFAULT_JOB)
        if job in results and counted and "machine" in results:
            hours = results[job]["seconds"] * results["machine"]["cores"] / 3600
            cost = f"{hours / sum(counted['documents']) * 1e6:.3g}{mark(results[job])}"
            rows.append([METHODS[method], name, cost])
    return table(["Method", "Data", "Core-hours for a million documents"], rows)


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
