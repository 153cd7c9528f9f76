"""Two made-up languages with no letter in common, whose words come in overlapping subjects."""

import numpy as np
import pyarrow as pa

from hetann_spark.core.features.documents import DocumentsWithIds
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.scoring import graph

WORDS = 500
_LETTERS = "bdfgklmnprstvzaeiou", "აბგდევზთიკლმნოპჟრსტ"


def words(side):
    draw = np.random.default_rng(side)
    return ["".join(draw.choice(list(_LETTERS[side]), 6)) for _ in range(WORDS)]


def parallel(count, seed=0, subjects=0, keep=0.9):
    """Left texts, and their translations in the same order."""
    rates = np.random.default_rng(subjects).gamma(0.15, size=(40, WORDS)) / (np.arange(WORDS) + 20)
    rates /= rates.sum(axis=1, keepdims=True)
    draw, spelt, sides = np.random.default_rng([1, seed]), [words(0), words(1)], ([], [])
    for _ in range(count):
        meanings = draw.choice(WORDS, 22, p=rates[draw.choice(40, 2)].mean(axis=0))
        for side, own in zip(sides, spelt, strict=True):
            side.append(" ".join(own[one] for one in meanings if draw.random() < keep))
    return sides


def documents(texts):
    bags = featurise([pa.array(texts)], "words")
    return DocumentsWithIds.of(bags, pa.array(range(len(bags)))).documents()


def right_and_wrong(edges):
    """Of the likely pairs, given that documents with the same number belong together."""
    chosen = graph.select(edges[edges["odds"] > 0])
    right = int((graph.ends(chosen, 0) == graph.ends(chosen, 1)).sum())
    return right, len(chosen) - right
