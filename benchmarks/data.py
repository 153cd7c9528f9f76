"""The benchmark's datasets by name. Each is made on first use and then kept."""

import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from benchmarks import debian
from benchmarks.dataset import Dataset

HETANN = (sys.executable, "-m", "hetann_spark")

HEADLINE, PRODUCTS, UNPAIRED = "packages-de-fr", "abt-buy", "packages-de-fr-unpaired"
REAL = ("packages-en-it", HEADLINE, "packages-en-ru", "office-en-de", "office-en-ja", PRODUCTS)
EXTRA = (
    "packages-da-ko",
    "packages-fr-ja",
    "packages-es-pl",
    "packages-pt_BR-uk",
    "office-fr-zh-cn",
    "office-ru-ko",
    "office-fi-el",
)
GENERATED = {  # the kind, and the documents on each side
    "flat-100k": ("flat", 100_000),
    "flat-1m": ("flat", 1_000_000),
    "zipf-1m": ("zipf", 1_000_000),
    "text-1m": ("text", 1_000_000),
    "flat-5m": ("flat", 5_000_000),
}


@dataclass(frozen=True)
class Data:
    cache: Path
    corpora: Path | None = None

    def has(self, name: str) -> bool:
        """The products are not in Debian, so they count only if the user brings them."""
        return name != PRODUCTS or self._ready(name) is not None

    def dataset(self, name: str) -> Dataset:
        if ready := self._ready(name):
            return Dataset(ready)
        print(f"Making {name}", flush=True)
        partial = self.cache / f"{name}.partial"
        shutil.rmtree(partial, ignore_errors=True)
        if name in GENERATED:
            kind, documents = GENERATED[name]
            flags = ["--kind", kind, "--documents", str(documents), "--seed", "0"]
            command = [*HETANN, "generate", "-o", str(partial), *flags]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        elif name == UNPAIRED:
            write_unpaired(self.dataset(HEADLINE), partial)
        else:
            source, left, right = name.split("-", 2)
            debian.build(source, (left, right), partial)
        return Dataset(partial.rename(self.cache / name))

    def run_folder(self, job: str) -> Path:
        return self.cache / "runs" / job

    def _ready(self, name: str) -> Path | None:
        places = (folder / name for folder in (self.corpora, self.cache) if folder)
        return next((place for place in places if place.is_dir()), None)


def write_unpaired(corpus: Dataset, out: Path) -> None:
    """The corpus without the right partner of any gold pair, so that every match is false."""
    out.mkdir(parents=True)
    partners = set(corpus.gold()["right_id"].to_pylist())
    rows = corpus.table("right").to_pylist()
    kept = {row["id"]: row["text"] for row in rows if row["id"] not in partners}
    shutil.copyfile(corpus.path("left"), out / "left.jsonl.gz")
    debian.write_documents(kept, out / "right.jsonl.gz")
    debian.write_gold([], out)
