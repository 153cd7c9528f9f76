"""How well sentences are aligned, on sets with true links. It runs in one process, without Spark.

python -m benchmarks.sentences [--encoder NAME] SET.jsonl.gz ...

A row of a set has the sentences `left` and `right`, and `gold`: links of two lists of numbers.
"""

import argparse
import gzip
import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.evidence.embeddings import KnownVectors, keys_of
from hetann_spark.core.evidence.translation import Translations
from hetann_spark.core.sentences.align import Aligner
from hetann_spark.core.sentences.encoded import LinkEncoder, doubts, sample_of
from hetann_spark.core.sentences.learn import learn
from hetann_spark.core.sentences.links import sides_of
from hetann_spark.core.sentences.pieces.split import Document
from hetann_spark.core.sentences.pieces.texts import Texts
from hetann_spark.core.sentences.sample import splits
from hetann_spark.encoding import model
from hetann_spark.settings.declared import Settings

Link = tuple[tuple[int, ...], tuple[int, ...]]  # the sentences of both sides, from 0


def links_of(aligner: Aligner, texts: Texts) -> list[dict[Link, float]]:
    """For each pair of documents."""
    links, (left, right) = aligner.links(texts), texts.sides
    found: list[dict[Link, float]] = [{} for _ in left.bounds[1:]]
    for a, b, c, d, probability in zip(*links.span(0), *links.span(1), links.values, strict=True):
        link = tuple((left.numbers[a:b] - 1).tolist()), tuple((right.numbers[c:d] - 1).tolist())
        found[left.owners[a]][link] = float(probability)
    return found


def judge(path: Path, encode: Callable[[list[str]], Array] | None = None) -> dict[str, float]:
    """Strict F1 is Vecalign's measure: a sentence left alone is a link too, for the precision."""
    rows = [json.loads(line) for line in gzip.decompress(path.read_bytes()).splitlines()]
    sides = [
        [
            Document.of_sentences([" ".join(s.split()) or "-" for s in row[n]])
            for n in ("left", "right")
        ]
        for row in rows
    ]
    texts = Texts.of(*splits([(left, right) for left, right in sides]))
    stated, are_right, alone, wanted = [], [], [], 0
    aligner = learn(texts, Translations.empty())
    if encode:
        chosen, doubtful = aligner.links(texts), doubts(texts, aligner.weigh(texts).links)[0]
        asked = [one for own in sides_of(texts, doubtful) for one in own.to_pylist()]
        every = sorted({*sample_of(texts, chosen, Settings.encoder_texts), *asked})
        known = KnownVectors.empty().added(keys_of(every), encode(every))
        aligner = replace(aligner, encoder=LinkEncoder.of(known, texts, chosen))
    for row, found in zip(rows, links_of(aligner, texts), strict=True):
        gold = {(tuple(left), tuple(right)) for left, right in row["gold"]}
        wanted += sum(map(all, gold))
        stated += found.values()
        are_right += [link in gold for link in found]
        for side, name in enumerate(("left", "right")):
            rest = set(range(len(row[name]))).difference(*(link[side] for link in found))
            alone += [((n,), ())[:: 1 - 2 * side] in gold for n in rest]
    precision, recall = np.mean(are_right + alone), sum(are_right) / wanted
    is_sure = np.array(stated) >= 0.99
    return {
        "f1": 2 * precision * recall / (precision + recall),
        "stated": np.mean(stated),
        "right": np.mean(are_right),
        "sure": is_sure.mean(),
        "right_if_sure": np.array(are_right)[is_sure].mean(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", type=Path)
    parser.add_argument("--encoder", metavar="NAME")
    options = parser.parse_args()
    for path in options.sets:
        figures = judge(path, options.encoder and partial(model.encode, options.encoder))
        print(path.name, *(f"{k} {v:.3f}" for k, v in figures.items()), flush=True)
