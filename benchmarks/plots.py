"""Recall against time, one panel for each dataset."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from benchmarks.formats import METHODS
from benchmarks.jobs import Job
from benchmarks.store import Entry
from benchmarks.tables import Results, measured

_STYLES = {
    method: {"color": f"C{at}", "marker": marker, "linestyle": "", "markersize": 7}
    for at, (method, marker) in enumerate(zip(METHODS, "oPs^Dv", strict=True))
}


def draw(results: Results, datasets: Sequence[str], path: Path) -> bool:
    """Returns whether there was anything to draw."""
    panels = {
        name: points
        for name in datasets
        if (points := [one for one in measured(results, name) if "recall" in one[1]])
    }
    if not panels:
        path.unlink(missing_ok=True)
        return False
    columns, rows = min(len(panels), 3), -(-len(panels) // 3)
    figure = Figure(figsize=(max(3.6 * columns, 7), 2.9 * rows + 0.5), layout="constrained")
    for at, (name, points) in enumerate(panels.items(), 1):
        _panel(figure.add_subplot(rows, columns, at), name, points)
    shown = {job.method for points in panels.values() for job, _ in points}
    keys = [Line2D([], [], label=METHODS[one], **_STYLES[one]) for one in METHODS if one in shown]
    figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=110)
    return True


def _panel(axes: Axes, name: str, points: list[tuple[Job, Entry]]) -> None:
    for job, entry in points:
        fill = "none" if "sample" in entry else "full"
        axes.plot(entry["seconds"], entry["recall"], fillstyle=fill, **_STYLES[job.method])
    times, lowest = [one["seconds"] for _, one in points], min(one["recall"] for _, one in points)
    axes.set(title=name, xlabel="seconds", ylabel="recall", xscale="log")
    # A floor of 0.9 at most, so that a difference in the third digit does not fill the panel.
    floor = min(lowest - 0.05, 0.9)
    axes.set(xlim=(min(times) / 2, max(times) * 2), ylim=(floor, 1 + (1 - floor) / 25))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
