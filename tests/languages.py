"""Two made-up languages with no letter in common, whose words come in overlapping subjects."""

import random
import string

import numpy as np
import pyarrow as pa

from benchmarks.in_process import match, named_texts
from hetann_spark.core.features.documents import DocumentsWithIds
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.odds import graph
from hetann_spark.settings.declared import Settings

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


def matched(left, right, **settings):
    """The likely pairs of two lists of texts, by their positions, found without Spark."""
    settings, sides = Settings(**settings), [list(left), list(right)]
    named = [named_texts(pa.array(range(len(one))), pa.array(one)) for one in sides]
    found = match(named, settings)[0].to_pandas().query("probability >= @settings.min_probability")
    return set(zip(found.left_id, found.right_id, strict=True))


def made_up_words(count, seed):
    draw = random.Random(seed)
    return [
        "".join(draw.choices(string.ascii_lowercase, k=draw.randint(4, 9))) for _ in range(count)
    ]


def same(count):
    return {(number, number) for number in range(count)}


def right_and_wrong(edges):
    """Of the likely pairs, given that documents with the same number belong together."""
    chosen = graph.select(edges[edges["odds"] > 0])
    right = int((graph.ends(chosen, 0) == graph.ends(chosen, 1)).sum())
    return right, len(chosen) - right
