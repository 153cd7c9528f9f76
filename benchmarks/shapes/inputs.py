"""Inputs of those shapes, made from the other datasets. Each writes Parquet into a folder."""

import random
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from benchmarks.data import Data
from benchmarks.dataset import PAIR, SIDES
from benchmarks.shapes.planting import with_copies

SITES = ("lanka-army-en-ta", "lanka-hiru-en-ta", "lanka-newsfirst-en-ta")
LANGUAGES = ("de", "ja")

_GROUPS, _FILES = 20_000, 8
_ERROR_PAGE = (
    "This page is gone, or it never was here. Try the search box above, start again from the front "
    "page, or tell the people who look after this site how you came to ask for it."
)


def sites(data: Data, _: str, out: Path) -> None:
    for part in (*SIDES, "gold"):
        frames = []
        for name in SITES:
            dataset = data.dataset(name)
            frame = (dataset.gold() if part == "gold" else dataset.table(part)).to_pandas()
            ids = list(PAIR) if part == "gold" else ["id"]
            frame[ids] = name + "/" + frame[ids]
            frames.append(frame.assign(site=name))
        pd.concat(frames).to_parquet(out / part, index=False)


def grouped(data: Data, name: str, out: Path) -> None:
    """Every document must have a partner. A group's size falls as 1 / rank."""
    dataset = data.dataset(name)
    gold, rates = dataset.gold(), 1 / np.arange(1, _GROUPS + 1)
    groups = np.random.default_rng(0).choice(_GROUPS, len(gold), p=rates / rates.sum())
    parquet.write_table(gold, out / "gold")
    for side in SIDES:
        table = dataset.table(side)
        rows = pd.Index(gold[f"{side}_id"].to_numpy()).get_indexer(table["id"].to_numpy())
        table, step = table.append_column("site", pa.array(groups[rows])), len(table) // _FILES
        (out / side).mkdir()
        for start in range(0, len(table), step):
            parquet.write_table(table.slice(start, step), out / side / f"{start}.parquet")


def languages(data: Data, _: str, out: Path) -> None:
    """An English page is the same page in both corpora if its text is."""
    english: dict[str, str] = {}
    rows, gold = [], []
    for language in LANGUAGES:
        dataset = data.dataset(f"office-en-{language}")
        pages = dataset.table("left").to_pylist()
        ids = {one["id"]: english.setdefault(one["text"], f"en/{len(english)}") for one in pages}
        others = dataset.table("right").to_pylist()
        rows += [(f"{language}/{one['id']}", one["text"], language) for one in others]
        pairs = (one.values() for one in dataset.gold().to_pylist())
        gold += [(ids[left], f"{language}/{right}", language) for left, right in pairs]
    rows += [(name, text, "en") for text, name in english.items()]
    pd.DataFrame(rows, columns=["id", "text", "lang"]).to_parquet(out / "left")
    pd.DataFrame(gold, columns=[*PAIR, "site"]).to_parquet(out / "gold")


def copies(data: Data, name: str, out: Path) -> None:
    """Three damaged copies in place of each left document."""
    dataset, draw = data.dataset(name), random.Random(0)
    pages, pairs = dataset.table("left").to_pylist(), dataset.gold().to_pylist()
    rows = [(f"{one['id']}/{n}", _damaged(one["text"], draw)) for one in pages for n in range(3)]
    gold = [(f"{one['left_id']}/{n}", one["right_id"]) for one in pairs for n in range(3)]
    pd.DataFrame(rows, columns=["id", "text"]).to_parquet(out / "left")
    pd.DataFrame(gold, columns=list(PAIR)).to_parquet(out / "gold")
    parquet.write_table(dataset.table("right"), out / "right")


def planted(data: Data, name: str, out: Path) -> None:
    """The left side with lightly edited copies. Its gold tells each row's original."""
    rows = with_copies(data.dataset(name).table("left")["text"].to_pylist())
    (out / "left").mkdir()
    for number in range(_FILES):
        rows[number::_FILES][["id", "text"]].to_parquet(out / f"left/{number}.parquet", index=False)
    rows.drop(columns="text").to_parquet(out / "gold")


def with_family(data: Data, name: str, out: Path, size: int = 100_000) -> None:
    """The left side, and error pages that differ in a request's id."""
    texts, draw = data.dataset(name).table("left")["text"].to_pylist(), random.Random(0)
    pages = [f"{_ERROR_PAGE} Request {draw.getrandbits(64):016x}" for _ in range(size)]
    rows = pd.DataFrame({"text": texts + pages}).rename_axis("id").reset_index()
    rows.to_parquet(out / "left")
    gold = rows[["id"]].assign(original=rows.id.clip(upper=len(texts)), has_slips=False)
    gold.to_parquet(out / "gold")


def with_small_family(data: Data, name: str, out: Path) -> None:
    with_family(data, name, out, 10_000)


def as_it_is(data: Data, name: str, out: Path) -> None:
    parquet.write_table(data.dataset(name).table("left"), out / "left")
    parquet.write_table(data.dataset(name).gold(), out / "gold")


def _damaged(text: str, draw: random.Random) -> str:
    """One word in twenty is lost, and one in twenty loses its last letter."""
    words = ((word, draw.random()) for word in text.split())
    return " ".join(word[:-1] if luck < 0.1 else word for word, luck in words if luck > 0.05)
