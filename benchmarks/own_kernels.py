"""The product's kernels back to back in one process, to show what Spark adds to their time.

    python -m benchmarks.own_kernels LEFT RIGHT OUT.parquet

Both sides are Parquet with `id` and `features`. The steps and their sizes are those of the default
job, but nothing is checked, packed, shuffled or checkpointed, and the model is not written.
"""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from hetann_spark.kernels import edges as graph
from hetann_spark.kernels.bags import Bags
from hetann_spark.kernels.documents import Documents, Named
from hetann_spark.kernels.estimation import estimate_lexicon
from hetann_spark.kernels.features import featurise
from hetann_spark.kernels.learning import Learner, Lesson
from hetann_spark.kernels.ordering import Ordering
from hetann_spark.kernels.ragged import Array
from hetann_spark.kernels.recall import Findings, batch_size, estimate_recall
from hetann_spark.kernels.scored import Demand, score
from hetann_spark.kernels.sightings import search
from hetann_spark.kernels.slicing import Slicing, sample_shares
from hetann_spark.kernels.vocabulary import Vocabulary
from hetann_spark.settings import Settings

DEFAULTS = Settings()


def read(path: str) -> Named:
    batches = ds.dataset(path).to_batches(columns=["id", "features"], use_threads=False)
    named = Named.join([Named.of(featurise([b["features"]], "features"), b["id"]) for b in batches])
    return named.distinct(np.arange(len(named.bags)))


def learn(sides: list[Documents]) -> Lesson:
    words = Vocabulary.merge([Vocabulary.of(one.bags, side) for side, one in enumerate(sides)])
    sizes, no_links = (len(sides[0]), len(sides[1])), np.empty((0, 2), np.int64)
    prior = estimate_lexicon(words, sizes, (Bags.empty(), Bags.empty()), no_links, False)
    shares = sample_shares([len(one.bags.features) for one in sides], sizes)
    choose = Slicing.of(prior, "sparse", False, 0, shares).chooser()
    left, right = (one.take(np.flatnonzero(choose(side, one))) for side, one in enumerate(sides))
    sample = [replace(one, numbers=np.arange(len(one), dtype=np.uint32)) for one in (left, right)]
    no_pairs = np.empty(0, np.uint64)
    learner = Learner((sample[0], sample[1]), words, sizes, no_pairs, no_links, "sparse", False, 0)
    lesson = learner.begin()
    while lesson.is_growing and len(lesson.confident) <= DEFAULTS.rounds:
        lesson = learner.advance(lesson)
    return lesson


def match(sides: list[Documents], lesson: Lesson) -> Array:
    calibration, ordering = lesson.calibration, Ordering.of(lesson.lexicon, 0, "sparse", False, 0)
    pool = [
        lesson.lexicon.projection(side).apply(one).searchable() for side, one in enumerate(sides)
    ]
    steps = [(graph.LEFT, graph.merge_repeats), *graph.weighing(calibration)]
    steps += graph.selection_round(partial(graph.is_beyond_doubt, calibration))
    demand = Demand(min_probability=DEFAULTS.min_probability)
    edges, chosen, settled, tries = np.empty(0, graph.EDGE), [], Findings(), range(0)
    while tries.stop < DEFAULTS.max_tries and min(map(len, pool)):
        tries = range(tries.stop, tries.stop + batch_size(sum(map(len, pool)), tries.stop))
        seen = search(ordering, tries, pool[0], pool[1], 1)
        new = score(seen, pool[0], pool[1], calibration, demand).edges(pool[0], tries[0])
        edges = graph.apply(steps, graph.join([edges, new]))
        taken, still_open = Findings.of(edges, tries)
        settled += taken
        found = (settled + still_open).pairs
        recall = estimate_recall(found, taken + still_open, tries, min(map(len, pool)))
        chosen.append(edges[edges["taken"] > 0])
        edges = edges[edges["taken"] == 0]
        if recall is None or recall >= DEFAULTS.recall:
            break
        for side, vectors in enumerate(pool):
            is_gone = np.isin(vectors.documents, graph.ends(chosen[-1], side))
            pool[side] = vectors.take(np.flatnonzero(~is_gone))
    return graph.join([*chosen, graph.select(edges)])


def main(left: str, right: str, out: str) -> None:
    named = [read(left), read(right)]
    sides = [one.documents() for one in named]
    edges = match(sides, learn(sides))
    edges = edges[graph.probabilities(edges) >= DEFAULTS.min_probability]
    ids = [one.ids.take(one.id_offsets[graph.ends(edges, side)]) for side, one in enumerate(named)]
    columns = [*ids, edges["score"].astype(float), graph.probabilities(edges)]
    pq.write_table(pa.table(columns, ["left_id", "right_id", "score", "probability"]), out)


if __name__ == "__main__":
    main(*sys.argv[1:])
