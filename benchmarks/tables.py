"""The tables of measurements, as Markdown."""

from collections.abc import Sequence

from benchmarks.data import GENERATED
from benchmarks.formats import METHODS, NOTHING, figure, gigabytes, mark, seconds, setting, table
from benchmarks.jobs import DUPLICATES, EVENTS_JOB, JOBS, LABSE, SHAPES, UNPAIRED_JOB, Job
from benchmarks.store import Entry

Results = dict[str, Entry]

_SMALL_SHARE = 0.02
_STAGE_SUMS = ("tasks", "task_seconds", "shuffle_bytes")
_STEPS = {  # by the work file that a stage leads to
    "read": "Reading",
    "corpus": "Features",
    "vocabulary": "Features",
    "sample": "Sample",
    "vectors": "Coordinates",
    "pool": "Coordinates",
    "scored": "Tries and scores",
    "sifted": "Weighing",
    "weighed": "Weighing",
    "selection": "Selection",
    "result": "Selection",
}


def measured(results: Results, dataset: str) -> list[tuple[Job, Entry]]:
    jobs = (
        job
        for job in JOBS
        if job.dataset == dataset and job.group not in ("events", "baseline", SHAPES, DUPLICATES)
    )
    return [(job, results[job.name]) for job in jobs if job.name in results]


def quality(results: Results, corpora: Sequence[str]) -> str:
    header = ["Corpus", "Documents", "True pairs", "Recall", "F1", "Probability − precision"]
    header += ["Estimated recall", "Among candidates", "Tries", "Comparisons a document", "Seconds"]
    return table(
        header,
        (
            [
                name,
                "{:,} × {:,}".format(*entry["documents"]),
                figure(entry, "true_pairs", ","),
                figure(entry, "recall"),
                figure(entry, "f1"),
                figure(entry, "overconfidence", "+.3f"),
                figure(entry, "estimated_recall"),
                figure(entry, "candidate_recall"),
                figure(entry, "tries", ","),
                _comparisons(entry),
                seconds(entry),
            ]
            for name in corpora
            if (entry := results.get(f"ours-{name}"))
        ),
    )


def crawls(results: Results, corpora: Sequence[str]) -> str:
    header = ["Corpus", "Documents", "Recall", "F1", "Probability − precision"]
    header += ["Paired share: estimated / true", "Result's recall: estimated / true"]
    return table(
        header,
        (
            [
                name,
                "{:,} × {:,}".format(*entry["documents"]),
                figure(entry, "recall"),
                figure(entry, "f1"),
                figure(entry, "overconfidence", "+.3f"),
                _beside(
                    entry["estimated_paired_share"], entry["true_pairs"] / min(entry["documents"])
                ),
                _beside(entry["estimated_result_recall"], entry["recall"]),
            ]
            for name in corpora
            if (entry := results.get(f"ours-{name}"))
        ),
    )


def with_encoder(results: Results) -> str:
    """Each corpus without the encoder, and then with it."""
    own, rows = [job for job in JOBS if job.group == LABSE and job.name in results], []
    for name in dict.fromkeys(job.dataset for job in own):
        names = [f"ours-{name}", *(job.name for job in own if job.dataset == name)]
        for at, entry in enumerate(results[one] for one in names if one in results):
            used = entry.get("encoder")
            texts = f"{used['texts']:,} of {sum(entry['documents']):,}" if used else "no encoder"
            quality = [figure(entry, "recall"), figure(entry, "f1")]
            quality.append(figure(entry, "overconfidence", "+.3f"))
            rows.append(
                [
                    name * (not at),
                    texts,
                    figure(used or {}, "contrast", ".1f"),
                    *quality,
                    seconds(entry),
                ]
            )
    header = ["Corpus", "Documents encoded", "Contrast", "Recall", "F1", "Probability − precision"]
    return table([*header, "Seconds"], rows)


def shapes(results: Results) -> str:
    """A row for each job and for each of its sites or languages."""
    rows = []
    for job in (job for job in JOBS if job.group == SHAPES and job.name in results):
        entry = results[job.name]
        how = f"`{' '.join([job.method, *job.flags])}`"
        how = f"MinHash LSH, {setting(job, entry)}" if job.method == "minhash" else how
        rows.append([job.name, how, figure(entry, "recall"), figure(entry, "f1"), seconds(entry)])
        for name, part in entry.get("parts", {}).items():
            rows.append(["", name, figure(part, "recall"), figure(part, "f1"), ""])
    return table(["Job", "Setting, or part", "Recall", "F1", "Seconds"], rows)


def duplicates(results: Results) -> str:
    rows = [
        [
            job.dataset + " and error pages" * (job.settings["input"] != "planted"),
            figure(entry, "documents", ","),
            f"MinHash LSH, {setting(job, entry)}" if job.method == "minhash" else "`dedupe`",
            figure(entry, "copies_gone"),
            figure(entry, "slips_gone"),
            figure(entry, "others_gone", ".4f"),
            seconds(entry),
        ]
        for job in JOBS
        if job.group == DUPLICATES and (entry := results.get(job.name))
    ]
    shares = ["Copies gone", "With typing errors", "Others gone"]
    return table(["Texts", "Documents", "Method", *shares, "Seconds"], rows)


def _beside(estimate: float | None, truth: float) -> str:
    return f"{'none' if estimate is None else format(estimate, '.2f')} / {truth:.2f}"


def unpaired(results: Results) -> str:
    if not (entry := results.get(UNPAIRED_JOB)):
        return NOTHING
    row = ["{:,} × {:,}".format(*entry["documents"]), figure(entry, "kept", ",")]
    row += [f"{entry['kept'] / min(entry['documents']):.1%}", seconds(entry)]
    return table(["Documents", "False matches", "Share of the smaller side", "Seconds"], [row])


def side_by_side(results: Results, datasets: Sequence[str]) -> str:
    return table(
        ["Data", "Method", "Setting", "Recall", "F1", "Seconds", "Peak GB"],
        (
            [
                name,
                METHODS[job.method],
                setting(job, entry),
                *(figure(entry, one) + mark(entry) * (one in entry) for one in ("recall", "f1")),
                seconds(entry),
                gigabytes(entry["peak_bytes"]) + mark(entry),
            ]
            for name in datasets
            for job, entry in measured(results, name)
        ),
    )


def scale(results: Results) -> str:
    header = ["Data", "Setting", "Recall", "Estimated recall", "λ_cut", "Planned tries", "Tries"]
    header += ["Comparisons a document", "Model MB", "Seconds", "Peak GB", "Driver's Python GB"]
    return table(
        header,
        (
            [
                name,
                setting(job, entry),
                figure(entry, "recall"),
                figure(entry, "estimated_recall"),
                figure(entry, "lambda_cut"),
                figure(entry, "planned_tries", ","),
                figure(entry, "tries", ","),
                _comparisons(entry),
                f"{entry['model_bytes'] / 1e6:.1f}",
                seconds(entry),
                gigabytes(entry["peak_bytes"]),
                gigabytes(entry["driver_bytes"]),
            ]
            for name in GENERATED
            for job, entry in measured(results, name)
            if job.name == f"ours-{name}"
        ),
    )


def shuffle(results: Results) -> str:
    if not (entry := results.get(EVENTS_JOB)):
        return NOTHING
    stages, keys = entry["stages"], sum(entry["documents"]) * entry["tries"]
    whole_seconds = sum(one["task_seconds"] for one in stages)

    def row(name: str, own: Sequence[Entry]) -> list[str]:
        tasks, time, size = (sum(one[key] for one in own) for key in _STAGE_SUMS)
        long = [one for one in own if one["task_seconds"] > _SMALL_SHARE * whole_seconds]
        skew = f"{max(one['slowest_to_median'] for one in long):.2f}" if long else ""
        cost = f"{time:.1f}", f"{size / 1e6:,.0f}", f"{size / keys:.1f}"
        return [name, str(len(own)), str(tasks), skew, *cost]

    steps: dict[str, list[Entry]] = {}
    for stage in stages:
        steps.setdefault(_STEPS.get(stage["step"], "Check, collect and write"), []).append(stage)
    rows = [row(name, own) for name, own in (*steps.items(), ("The whole job", stages))]
    header = ["Step", "Stages", "Tasks", "Slowest ÷ median task", "Task seconds", "Shuffle MB"]
    return (
        f"flat-1m with `{' '.join(entry['flags'])}`. The ratio of tasks is the worst among the "
        f"step's stages that take over {_SMALL_SHARE:.0%} of the job's task time.\n\n"
        + table([*header, "Bytes a document and try"], rows)
    )


def _comparisons(entry: Entry) -> str:
    return f"{entry['comparisons'] / sum(entry['documents']):.1f}"
