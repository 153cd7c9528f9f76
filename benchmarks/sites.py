"""What addresses add, and what untranslated copies cost. It runs in one process, without Spark.

python -m benchmarks.sites CORPORA
"""

import random
import sys
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa

from benchmarks.dataset import PAIR, SIDES, Dataset
from benchmarks.in_process import match, named_texts
from benchmarks.quality import judge
from hetann_spark.settings.declared import Settings

WITH_PATHS = ("site-gimp-en-ja", "site-office-en-el", "man-en-de")
WITH_COPIES = ("news-en-de", "site-office-en-el", "lanka-army-en-ta", "mining-oci-es")

Figures = dict[str, float]


def by_ids(corpus: Dataset) -> dict[str, Figures]:
    """With opaque ids, with the paths of `meta.tsv.gz`, and with each side's paths shuffled."""
    meta, draw = pd.read_csv(corpus.folder / "meta.tsv.gz", sep="\t"), random.Random(0)
    shuffled = meta.groupby("side").path.transform(lambda own: draw.sample(list(own), len(own)))
    ids = {"opaque": meta.id, "paths": meta.path, "shuffled": shuffled}
    return {
        name: _renamed(corpus, dict(zip(meta.id, own, strict=True))) for name, own in ids.items()
    }


def with_copies(corpus: Dataset) -> Figures:
    """The right side also holds the left text of every other true pair."""
    left, right = (corpus.table(side).to_pandas() for side in SIDES)
    copies = left[left.id.isin(corpus.gold()[PAIR[0]].to_pylist()[::2])]
    return _judged([left, pd.concat([right, copies.assign(id="copy-" + copies.id)])], corpus.gold())


def _renamed(corpus: Dataset, names: Mapping[str, str]) -> Figures:
    sides = [corpus.table(side).to_pandas() for side in SIDES]
    gold = corpus.gold().to_pandas().map(names.get)
    return _judged([one.assign(id=one.id.map(names)) for one in sides], pa.table(gold))


def _judged(sides: list[pd.DataFrame], gold: pa.Table) -> Figures:
    named = [named_texts(pa.array(one.id), pa.array(one.text)) for one in sides]
    return judge(match(named, Settings(min_probability=0))[0], gold)


def main(folder: str) -> None:
    for name in WITH_PATHS:
        print(name, by_ids(Dataset(Path(folder, name))), flush=True)
    for name in WITH_COPIES:
        print(name, "with copies", with_copies(Dataset(Path(folder, name))), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
