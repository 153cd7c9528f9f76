"""The benchmark's datasets by name. Each is made on first use and then kept."""

import json
import random
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from pyarrow import parquet

from benchmarks import composed, debian
from benchmarks.dataset import SIDES, Dataset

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
# A name that ends in a number is a corpus in which only that percentage keeps its partner.
CRAWLS = (
    "lanka-army-en-ta",
    "lanka-hiru-en-si",
    "lanka-hiru-en-ta",
    "lanka-newsfirst-en-ta",
    "mining-hsb-de",
    "mining-oci-es",
    "flores-am-en",
    "news-en-ar",
    "wikipedia-arz-ar",
    "site-office-en-el",
    "site-gimp-en-ja",
    "man-en-de",
    "bible-en-es-20",
    "flores-am-en-50",
    "handbook-en-de-20",
    "handbook-en-de-5",
    "news-en-ar-20",
    "news-en-de-20",
    "office-en-de-20",
    "packages-en-it-5",
)
# Nothing is spelt alike. A corpus whose folder has a file `dictionary` is matched with it.
STARTS = (
    "bible-en-zh",
    "bible-en-zh-20",
    "office-en-de-respelt",
    "tatoeba-zh-en-cedict",
    "mining-zh-en-cedict",
)
LARGE = (
    "europarl-1m",
    "europarl-300k",
    "europarl-300k-10",
    "europarl-speeches",
    "kyoto-paragraphs",
)
SHORTENED = {"europarl-30k": 30_000, "europarl-100k": 100_000}  # the first pairs of europarl-300k
SIZES = (*SHORTENED, "europarl-300k", "europarl-1m")
GENERATED = {  # the kind, and the documents on each side
    "flat-100k": ("flat", 100_000),
    "flat-1m": ("flat", 1_000_000),
    "zipf-1m": ("zipf", 1_000_000),
    "text-1m": ("text", 1_000_000),
    "text-500k-5": ("text", 500_000),
    "flat-5m": ("flat", 5_000_000),
}
# A day's documents against a collection, with a model that was learned on other documents.
DAILY, DAILY_TRAINING = "text-daily", "text-earlier"
_RECIPES = {
    DAILY: ("--kind", "text", "--documents", "2000", "--right-documents", "500000"),
    DAILY_TRAINING: ("--kind", "text", "--documents", "50000"),
}
IN_FILES = {
    f"{form}-in-{n}-files": (form, n) for form in ("jsonl", "parquet") for n in (20, 20_000)
}


@dataclass(frozen=True)
class Data:
    cache: Path
    corpora: Path | None = None

    def has(self, name: str) -> bool:
        """A corpus that is not in Debian counts only if the user brings it."""
        whole = "europarl-300k" if name in SHORTENED else _thinned_from(name)[0]
        is_made = name in GENERATED | _RECIPES | IN_FILES or name.startswith(debian.SOURCES)
        return is_made or any(self._ready(one) is not None for one in (name, whole))

    def dataset(self, name: str) -> Dataset:
        if ready := self._ready(name):
            return Dataset(ready)
        print(f"Making {name}", flush=True)
        partial = self.cache / f"{name}.partial"
        shutil.rmtree(partial, ignore_errors=True)
        whole, share = _thinned_from(name)
        if name in GENERATED:
            kind, documents = GENERATED[name]
            flags = ["--kind", kind, "--documents", str(documents), "--paired", str(share)]
            command = [*HETANN, "generate", "-o", str(partial), *flags]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        elif name in _RECIPES:
            command = [*HETANN, "generate", "-o", str(partial), *_RECIPES[name]]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        elif name in IN_FILES:
            write_in_files(self.dataset(DAILY_TRAINING), *IN_FILES[name], partial)
        elif name in SHORTENED:
            write_shortened(self.dataset("europarl-300k"), SHORTENED[name], partial)
        elif share < 1:
            write_thinned(self.dataset(whole), share, partial)
        elif name.endswith("-respelt"):
            write_respelt(self.dataset(name.removesuffix("-respelt")), partial)
        elif name.endswith("-loose"):
            write_loose(self.dataset(name.removesuffix("-loose")), partial)
        elif name.endswith("-retold"):
            composed.write_retold(self.dataset(name.removesuffix("-retold")), partial)
        elif name.endswith("-families"):
            composed.write_families(self.dataset(name.removesuffix("-families")), partial)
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


def _thinned_from(name: str) -> tuple[str, float]:
    whole, _, percent = name.rpartition("-")
    return (whole, int(percent) / 100) if percent.isdigit() else (name, 1)


def write_thinned(corpus: Dataset, share: float, out: Path) -> None:
    """The pairs beyond `share` lose their left and their right document in turn."""
    out.mkdir(parents=True)
    pairs = [tuple(row.values()) for row in corpus.gold().to_pylist()]
    random.Random(0).shuffle(pairs)
    whole = round(len(pairs) * share / (2 - share))
    for side, name in enumerate(SIDES):
        gone = {pair[side] for pair in pairs[whole + side :: 2]}
        rows = corpus.table(name).to_pylist()
        kept = {row["id"]: row["text"] for row in rows if row["id"] not in gone}
        debian.write_documents(kept, out / f"{name}.jsonl.gz")
    debian.write_gold(pairs[:whole], out)


def write_shortened(corpus: Dataset, pairs: int, out: Path) -> None:
    out.mkdir(parents=True)
    gold = [tuple(row.values()) for row in corpus.gold().slice(0, pairs).to_pylist()]
    for side, name in enumerate(SIDES):
        texts = {row["id"]: row["text"] for row in corpus.table(name).to_pylist()}
        debian.write_documents(
            {one[side]: texts[one[side]] for one in gold}, out / f"{name}.jsonl.gz"
        )
    debian.write_gold(gold, out)


def write_respelt(corpus: Dataset, out: Path) -> None:
    """The right side letter by letter in another script, digits too, and without punctuation."""
    out.mkdir(parents=True)
    texts = {
        row["id"]: "".join(
            chr(0x1401 + ord(one) % 256) if one.isalnum() else " " for one in row["text"].lower()
        )
        for row in corpus.table("right").to_pylist()
    }
    shutil.copyfile(corpus.path("left"), out / "left.jsonl.gz")
    debian.write_documents(texts, out / "right.jsonl.gz")
    debian.write_gold([tuple(row.values()) for row in corpus.gold().to_pylist()], out)


def write_loose(corpus: Dataset, out: Path) -> None:
    """Each text loses two in five of its sentences, and gains one or two from anywhere."""
    out.mkdir(parents=True)
    draw = random.Random(0)
    for side in SIDES:
        rows = corpus.table(side).to_pylist()
        parts = [re.split(r"(?<=[.!?。])\s*(?=\D)|\n", row["text"]) for row in rows]
        texts = {}
        for row, own in zip(rows, parts, strict=True):
            kept = [one for one in own if draw.random() > 0.4] or own[:1]
            strays = [draw.choice(draw.choice(parts)) for _ in range(draw.randint(1, 2))]
            texts[row["id"]] = " ".join(kept + strays[: len(own) // 3])
        debian.write_documents(texts, out / f"{side}.jsonl.gz")
    debian.write_gold([tuple(row.values()) for row in corpus.gold().to_pylist()], out)


def write_unpaired(corpus: Dataset, out: Path) -> None:
    """The corpus without the right partner of any gold pair, so that every match is false."""
    out.mkdir(parents=True)
    partners = set(corpus.gold()["right_id"].to_pylist())
    rows = corpus.table("right").to_pylist()
    kept = {row["id"]: row["text"] for row in rows if row["id"] not in partners}
    shutil.copyfile(corpus.path("left"), out / "left.jsonl.gz")
    debian.write_documents(kept, out / "right.jsonl.gz")
    debian.write_gold([], out)


def write_in_files(corpus: Dataset, form: str, files: int, out: Path) -> None:
    """Half of the files for each side."""
    shutil.copytree(corpus.path("gold"), out / "gold")
    for side in SIDES:
        (out / side).mkdir()
        rows = corpus.table(side).combine_chunks()
        size = len(rows) // (files // 2)
        for start in range(0, len(rows), size):
            path, own = out / side / f"{start:07}.{form}", rows.slice(start, size)
            if form == "parquet":
                parquet.write_table(own, path)
            else:
                path.write_text("".join(json.dumps(row) + "\n" for row in own.to_pylist()))
