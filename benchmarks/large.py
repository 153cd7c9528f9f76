"""The large real corpora: our runs, and our time beside the translating peer's at equal recall."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from benchmarks.data import LARGE, SIZES
from benchmarks.formats import figure, gigabytes, mark, seconds, table
from benchmarks.jobs import FEW_TRIES, PEER_SLACK
from benchmarks.store import Entry
from benchmarks.tables import Results


class Race(NamedTuple):
    corpus: str
    aim: str  # of the peer's setting
    theirs: Entry
    ours: Entry  # the quickest of our runs that finds as much, or else the one that finds most


def runs(results: Results) -> str:
    header = ["Corpus", "Documents", "Recall", "Estimated", "F1", "Forecast tries", "Tries"]
    return table(
        [*header, "Seconds", "Peak GB", "Driver's Python GB"],
        (
            [
                name,
                "{:,} × {:,}".format(*entry["documents"]),
                *(figure(entry, key) for key in ("recall", "estimated_result_recall", "f1")),
                *(figure(entry, key, ",") for key in ("forecast_tries", "tries")),
                seconds(entry),
                *(gigabytes(entry[key]) for key in ("peak_bytes", "driver_bytes")),
            ]
            for name in LARGE
            if (entry := results.get(f"ours-{name}"))
        ),
    )


def races(results: Results) -> Iterator[Race]:
    for name in SIZES:
        jobs = [f"ours-{name}", *(f"ours-{name}-{tries}-tries" for tries in FEW_TRIES)]
        ours = [results[job] for job in jobs if job in results]
        for aim in PEER_SLACK:
            if ours and (theirs := results.get(f"translated-{aim}-{name}")):
                least = min(theirs["recall"], max(one["recall"] for one in ours))
                enough = (one for one in ours if one["recall"] >= least)
                yield Race(name, aim, theirs, min(enough, key=lambda one: one["seconds"]))


def beside_translation(results: Results) -> str:
    header = ["Corpus", "Peer's setting", "Recall: ours / theirs", "Our tries"]
    return table(
        [*header, "Seconds: ours / theirs", "Times as fast"],
        (
            [
                name,
                aim,
                " / ".join(figure(one, "recall") + mark(one) for one in (ours, theirs)),
                figure(ours, "tries", ","),
                " / ".join(map(seconds, (ours, theirs))),
                f"{theirs['seconds'] / ours['seconds']:.2f}{mark(theirs)}",
            ]
            for name, aim, theirs, ours in races(results)
        ),
    )


def draw(results: Results, path: Path) -> bool:
    """Time against size, each point with its recall. Returns whether there was anything to draw."""
    if not (found := list(races(results))):
        return False
    drawing = Figure(figsize=(8, 3.6), layout="constrained")
    for axes, aim in zip(
        drawing.subplots(1, len(PEER_SLACK), sharey=True), PEER_SLACK, strict=True
    ):
        own = [one for one in found if one.aim == aim]
        sizes = [min(one.ours["documents"]) for one in own]
        for label, entries in (
            ("hetann", [one.ours for one in own]),
            ("translation and sparse_dot_topn", [one.theirs for one in own]),
        ):
            axes.plot(sizes, [one["seconds"] for one in entries], marker="o", label=label)
            for size, one in zip(sizes, entries, strict=True):
                text, point = f"{one['recall']:.2f}", (size, one["seconds"])
                axes.annotate(text, point, (-4, 6), textcoords="offset points", ha="right", size=8)
        axes.set(title=f"The peer's {aim} setting", xlabel="documents a side", ylabel="seconds")
        axes.set(xscale="log", yscale="log")
        axes.margins(0.12)
        axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    drawing.savefig(path, dpi=110)
    return True
