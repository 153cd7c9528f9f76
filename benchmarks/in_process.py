"""The product's kernels back to back in one process, to show what Spark adds to their time.

    python -m benchmarks.in_process LEFT RIGHT OUT.parquet

Both sides are Parquet with `id` and `features`. The steps and their sizes are those of the default
job, but nothing is checked, packed, shuffled or checkpointed, and the model is not written.
"""

import sys
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.batches import Batches
from hetann_spark.core.features.bags import Bags
from hetann_spark.core.features.documents import Documents, DocumentsWithIds
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.learning.estimation import estimate_lexicon
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.learning.rounds import Learner
from hetann_spark.core.learning.sample import Sampler, sample_shares
from hetann_spark.core.scoring import graph
from hetann_spark.core.scoring.recall import FoundPairs
from hetann_spark.core.scoring.scores import Pruning, score
from hetann_spark.core.search.candidates import search
from hetann_spark.core.search.ordering import Ordering
from hetann_spark.plan import make_plan
from hetann_spark.settings import Settings

DEFAULTS = Settings(features_column="features")


def read(path: str) -> DocumentsWithIds:
    batches = ds.dataset(path).to_batches(columns=["id", "features"], use_threads=False)
    named = DocumentsWithIds.join(
        [DocumentsWithIds.of(featurise([b["features"]], "features"), b["id"]) for b in batches]
    )
    return named.distinct(np.arange(len(named.bags)))


def learn(sides: list[Documents], settings: Settings) -> Fitted:
    words = Vocabulary.merge([Vocabulary.of(one.bags, side) for side, one in enumerate(sides)])
    sizes, no_links = (len(sides[0]), len(sides[1])), np.empty((0, 2), np.int64)
    how = settings.exponent_form, False, settings.seed
    shares = sample_shares([len(one.bags.features) for one in sides], sizes)
    if min(shares) < 1:
        prior = estimate_lexicon(words, sizes, (Bags.empty(), Bags.empty()), no_links, False)
        choose = Sampler.of(prior, *how, shares).chooser()
        sides = [one.take(np.flatnonzero(choose(side, one))) for side, one in enumerate(sides)]
    left, right = (replace(one, numbers=np.arange(len(one), dtype=np.uint32)) for one in sides)
    learner = Learner((left, right), words, sizes, np.empty(0, np.uint64), no_links, *how)
    last = learner.learn(settings.rounds)
    return Fitted(settings.content, (), last.lexicon, last.calibration, (), tuple(last.confident))


class InProcess:
    """The `Steps` of a batch, on arrays in memory."""

    def __init__(
        self, sides: list[Documents], fitted: Fitted, ordering: Ordering, settings: Settings
    ) -> None:
        projections = map(fitted.lexicon.projection, (0, 1))
        self.pool = [p.apply(one).searchable() for p, one in zip(projections, sides, strict=True)]
        self.calibration, self.ordering, self.settings = fitted.calibration, ordering, settings
        self.edges, self.chosen = np.empty(0, graph.EDGE), []

    @property
    def documents(self) -> tuple[int, int]:
        return len(self.pool[0]), len(self.pool[1])

    def try_and_score(self, tries: range) -> int:
        found = search(self.ordering, tries, *self.pool, self.settings.window)
        pruning = Pruning(min_probability=self.settings.min_probability)
        new = score(found, *self.pool, self.calibration, pruning).edges(self.pool[0], tries[0])
        self.edges = graph.join([self.edges, new])
        return len(found.pairs)

    def weigh(self, tries: range, settle: bool) -> tuple[FoundPairs, FoundPairs]:
        edges = graph.apply(graph.weigh_batch(self.calibration, settle), self.edges)
        self.chosen.append(edges[edges["taken"] > 0])
        self.edges = edges[edges["taken"] == 0]
        return FoundPairs.of(edges, tries)

    def remove_settled(self, tries: range, pairs: int) -> None:
        for side, vectors in enumerate(self.pool):
            is_gone = np.isin(vectors.documents, graph.ends(self.chosen[-1], side))
            self.pool[side] = vectors.take(np.flatnonzero(~is_gone))


def match(sides: list[Documents], settings: Settings) -> Array:
    fitted = learn(sides, settings)
    plan, ordering = make_plan(fitted, fitted.lexicon.documents, settings)
    steps = InProcess(sides, fitted, ordering, settings)
    Batches(settings, 0).run(steps, plan.tries)
    return graph.join([*steps.chosen, graph.select(steps.edges)])


def main(left: str, right: str, out: str) -> None:
    named = [read(left), read(right)]
    sides = [one.documents() for one in named]
    edges = match(sides, DEFAULTS)
    edges = edges[graph.probabilities(edges) >= DEFAULTS.min_probability]
    ids = [one.ids.take(one.id_offsets[graph.ends(edges, side)]) for side, one in enumerate(named)]
    columns = [*ids, edges["score"].astype(float), graph.probabilities(edges)]
    pq.write_table(pa.table(columns, ["left_id", "right_id", "score", "probability"]), out)


if __name__ == "__main__":
    main(*sys.argv[1:])
