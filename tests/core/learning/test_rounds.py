import random
from dataclasses import replace

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.threads import threaded_map
from hetann_spark.core.features.documents import DocumentsWithIds
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.learning.rounds import Learner
from hetann_spark.core.scoring import scores


def test_threads_learn_the_same_as_one_core(monkeypatch):
    monkeypatch.setattr(scores, "_PAIRS_AT_ONCE", 97)
    draw = random.Random(5)
    left = [draw.sample(range(600), 20) for _ in range(300)]
    right = [[word if word % 2 else word + 1000 for word in row] for row in left]
    bags = [featurise([pa.array(side)], "features") for side in (left, right)]
    words = Vocabulary.merge([Vocabulary.of(one, side) for side, one in enumerate(bags)])
    sample = tuple(DocumentsWithIds.of(one, pa.array(range(300))).documents() for one in bags)
    no_seeds = np.empty(0, np.uint64), np.empty((0, 2), np.int64)
    learner = Learner(sample, words, (300, 300), *no_seeds, "sparse", False, 0)

    alone = learner.advance(learner.begin())
    with threaded_map() as each:
        learner = replace(learner, each=each)
        together = learner.advance(learner.begin())

    assert len(alone.lexicon) > 550  # spelling alone gives 300
    assert together.lexicon.overlap.tolist() == alone.lexicon.overlap.tolist()
    assert together.edges[["pair", "score"]].tolist() == alone.edges[["pair", "score"]].tolist()
