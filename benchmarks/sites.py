"""What addresses add, what untranslated copies cost, and how sites that differ do. Without Spark.

python -m benchmarks.sites CORPORA
"""

import random
import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from benchmarks.dataset import PAIR, SIDES, Dataset
from benchmarks.in_process import match, named_texts
from benchmarks.quality import judge
from hetann_spark.core.features.documents import DocumentsWithIds
from hetann_spark.core.features.extract import featurise
from hetann_spark.settings.declared import Settings

WITH_PATHS = ("site-gimp-en-ja", "site-office-en-el", "man-en-de")
WITH_COPIES = ("news-en-de", "site-office-en-el", "lanka-army-en-ta", "mining-oci-es")
MIXED = ("bible-en-es", "handbook-en-de", "office-en-de", "news-en-de")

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


def mixed(corpus: Dataset) -> dict[int, Figures]:
    """The true pairs are dealt to two sites, where 5% and 90% of the documents keep a partner."""
    draw, frames = random.Random(0), (corpus.table(side).to_pandas() for side in SIDES)
    texts = [dict(zip(one.id, one.text, strict=True)) for one in frames]
    sides: list[list[tuple[str, str, str]]] = [[], []]
    gold: dict[int, list[list[str]]] = {5: [], 90: []}
    for pair in corpus.gold().to_pandas().values:
        percent = draw.choices(list(gold), (3, 1))[0]
        is_whole = draw.random() < percent / (200 - percent)
        ids = [f"{percent}-{one}" for one in pair]
        for side in (0, 1) if is_whole else (draw.randrange(2),):
            sides[side].append((ids[side], texts[side][pair[side]], str(percent)))
        gold[percent] += [ids] * is_whole
    named = []
    for ids, own, sites in (map(pa.array, zip(*one, strict=True)) for one in sides):
        whole = DocumentsWithIds.of(featurise([own], "words"), ids, sites)
        named.append(whole.distinct(np.flatnonzero(np.diff(whole.bags.offsets))))
    found = match(named, Settings(min_probability=0))[0]
    return {
        percent: judge(
            found.filter(pc.starts_with(found[PAIR[0]], f"{percent}-")),
            pa.table(pd.DataFrame(own, columns=PAIR)),
        )
        for percent, own in gold.items()
    }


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
    for name in MIXED:
        print(name, "on two sites", mixed(Dataset(Path(folder, name))), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
