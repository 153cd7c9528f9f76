"""How figures are written. One that was not measured is left empty."""

from collections.abc import Iterable, Sequence

from benchmarks.jobs import Job
from benchmarks.store import Entry

NOTHING = "Not measured."
METHODS = {
    "ours": "hetann",
    "kernels": "hetann's kernels, no Spark",
    "topn": "sparse_dot_topn",
    "mllib": "MLlib MinHashLSH",
    "forest": "datasketch LSH Forest",
    "encoder": "multilingual encoder",
}


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = list(rows)
    lines = (header, ["---"] * len(header), *body)
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) if body else NOTHING


def figure(entry: Entry, name: str, form: str = ".3f") -> str:
    return "" if entry.get(name) is None else format(entry[name], form)


def mark(*entries: Entry) -> str:
    return " †" if any("sample" in entry for entry in entries) else ""


def seconds(entry: Entry) -> str:
    return figure(entry, "seconds", ",.1f" if entry["seconds"] < 100 else ",.0f") + mark(entry)


def gigabytes(size: float) -> str:
    return f"{size / 1e9:.2f}"


def setting(job: Job, entry: Entry) -> str:
    if job.method == "ours":
        return f"`{' '.join(entry['flags'])}`" if entry["flags"] else "defaults"
    words = []
    for name, value in entry.get("settings", {}).items():
        if name == "features":
            words[:0] = [value] * (value != "given")
        elif name == "shared_only":
            words += ["shared features only"] * (value and entry["settings"]["features"] != "given")
        elif value is not None:
            words.append(f"{name} {value:,}")
    return ", ".join(words)
