"""Problems whose coordinates and statistics are learned without labels, as in a real run."""

import gzip
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from experiments.generated import gold_of
from experiments.measures import Problem
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.bags import Bags
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.features.stems import Features
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.learning.rounds import Learner, Round
from hetann_spark.core.search.neighbours import pack
from hetann_spark.core.start.links import Start
from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.rows import side_rows

CORPORA = ("packages-de-fr", "packages-en-ru")
FILES = ("left.jsonl.gz", "right.jsonl.gz", "gold.tsv.gz")
_ROUNDS = 4


@dataclass(frozen=True)
class Learned:
    problem: Problem
    learner: Learner
    latest: Round


def from_corpus(folder: Path) -> Learned:
    """From a folder with `FILES`: records with `id` and `text`, and pairs of ids under a header."""
    bags, rows = [], []
    for name in FILES[:2]:
        with gzip.open(folder / name, "rt", encoding="utf-8") as lines:
            records = [json.loads(line) for line in lines]
        bags.append(featurise([pa.array([record["text"] for record in records])], "words"))
        rows.append({str(record["id"]): row for row, record in enumerate(records)})
    with gzip.open(folder / FILES[2], "rt", encoding="utf-8") as lines:
        ids = [line.split("\t") for line in lines.read().splitlines()[1:]]
    left, right = (np.array([rows[side][pair[side]] for pair in ids]) for side in (0, 1))
    return _learn(bags, np.sort(pack(left, right)), by_column=False)


def from_recipe(recipe: Recipe) -> Learned:
    """From generated columns."""
    bags = []
    for side in ("left", "right"):
        table = side_rows(recipe, side).drop_columns("id")
        columns = [column.combine_chunks() for column in table.columns]
        bags.append(featurise(columns, "categorical", table.column_names))
    return _learn(bags, gold_of(recipe), by_column=True)


def _learn(bags: Sequence[Bags], gold: Array, by_column: bool) -> Learned:
    """The whole collections are the learner's sample. It never sees `gold`."""
    left, right = (
        Documents(
            one,
            np.arange(len(one), dtype=np.uint32),
            one.fingerprints(),
            np.ones(len(one), np.uint32),
            np.zeros(len(one), np.uint64),
        )
        for one in bags
    )
    tokens = Vocabulary.merge([Vocabulary.of(one, side) for side, one in enumerate(bags)])
    learner = Learner(
        sample=(left, right),
        features=Features.of(
            tokens, (len(left), len(right)), "categorical" if by_column else "words"
        ),
        known=np.empty(0, np.uint64),
        start=Start(),
        exponent="exact" if by_column else "sparse",
        by_column=by_column,
        seed=0,
    )
    latest = learner.learn(_ROUNDS)
    ordering = learner.ordering(latest.lexicon, 0)
    return Learned(Problem(*learner.vectors(latest.lexicon), gold, ordering), learner, latest)
