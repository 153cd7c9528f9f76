"""Redraw the marked regions of docs/benchmarks.md, and nothing else of it."""

from pathlib import Path

from benchmarks import large, plots, tables
from benchmarks.data import CRAWLS, EXTRA, REAL, STARTS
from benchmarks.formats import NOTHING
from benchmarks.speed import fixed_costs, speed
from benchmarks.store import Entry

MACHINE = "machine"

_SIZES_IMAGE = "images/benchmark-sizes.png"
_COMPARED = {"real": REAL, "generated": ("flat-1m", "zipf-1m", "flat-5m")}


def render(results: tables.Results, page: Path) -> None:
    regions = {
        "machine": _machine(results[MACHINE]) if MACHINE in results else NOTHING,
        "large": large.runs(results),
        "translated": large.beside_translation(results),
        "speed": speed(results),
        "fixed-costs": fixed_costs(results),
        "crawls": tables.crawls(results, CRAWLS),
        "starts": tables.crawls(results, STARTS),
        "encoder": tables.with_encoder(results),
        "shapes": tables.shapes(results),
        "duplicates": tables.duplicates(results),
        "quality": tables.quality(results, (*REAL, *EXTRA)),
        "unpaired": tables.unpaired(results),
        "scale": tables.scale(results),
        "shuffle": tables.shuffle(results),
    }
    if large.draw(results, page.parent / _SIZES_IMAGE):
        regions["translated"] += f"\n\n![Time against the number of documents]({_SIZES_IMAGE})"
    for name, datasets in _COMPARED.items():
        image, text = f"images/benchmark-{name}.png", tables.side_by_side(results, datasets)
        if plots.draw(results, datasets, page.parent / image):
            text = f"![Recall against time on the {name} data]({image})\n\n{text}"
        regions[f"peers-{name}"] = text
    page.write_text(fill(page.read_text(encoding="utf-8"), regions), encoding="utf-8")


def fill(text: str, regions: dict[str, str]) -> str:
    for name, content in regions.items():
        begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
        before, _, rest = text.partition(begin)
        _, found, after = rest.partition(end)
        if not found:
            raise ValueError(f"The page needs the line {begin} and, after it, {end}.")
        text = f"{before}{begin}\n\n{content}\n\n{end}{after}"
    return text


def _machine(machine: Entry) -> str:
    memory, versions = machine["memory_bytes"] / 1e9, ", ".join(machine["versions"])
    return (
        f"{machine['processor']}, {machine['cores']} cores, {memory:.0f} GB, {machine['system']}, "
        f"with Spark in local mode.\n{versions}."
    )
