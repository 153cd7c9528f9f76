"""The steps of a batch of tries on Spark. `core.batches` holds the loop that calls them."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from pyspark.sql import DataFrame

from hetann_spark.core.approach import Approach
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.stems import Features
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.learning.sample import sure_pairs
from hetann_spark.core.scoring.calibration import ONE_TO_ONE, Calibration
from hetann_spark.core.scoring.recall import FoundPairs
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.scoring.scores import Pruning
from hetann_spark.core.search.ordering import Ordering
from hetann_spark.progress import Progress
from hetann_spark.settings import Settings
from hetann_spark.spark import shuffle
from hetann_spark.spark.checkpoints import Workspace
from hetann_spark.spark.messages import Message
from hetann_spark.spark.stages.decide import select_pairs, select_top, weigh
from hetann_spark.spark.stages.features import Corpus
from hetann_spark.spark.stages.rare import collect_offers, join_pairs
from hetann_spark.spark.stages.score import score_pairs
from hetann_spark.spark.stages.tries import Pool, drain_pool, fill_pool, run_tries


@dataclass
class Search:
    """Once the batches have run, take its `matches` or `candidates` as messages of links."""

    space: Workspace
    corpus: Corpus
    scorer: Scorer
    pruning: Pruning
    ordering: Ordering
    approach: Approach
    settings: Settings
    progress: Progress
    list_candidates: bool = False

    _pool: Pool = field(init=False)
    _edges: int = 0  # that the next step has to weigh or select among
    _scored: list[DataFrame] = field(default_factory=list)
    _weighed: list[DataFrame] = field(default_factory=list)

    @staticmethod
    def of(
        space: Workspace,
        corpus: Corpus,
        fitted: Fitted,
        features: Features,
        ordering: Ordering,
        approach: Approach,
        settings: Settings,
        progress: Progress,
    ) -> "Search":
        scorer = Scorer.of(features, fitted.lexicon, fitted.scoring)
        pruning = Pruning.of(
            settings, fitted.calibration.for_documents(corpus.documents), corpus.entries[0]
        )
        return Search(space, corpus, scorer, pruning, ordering, approach, settings, progress)

    def __post_init__(self) -> None:
        with self.progress.stage("project", "Turning features into coordinates"):
            self._pool = fill_pool(self.space, self.corpus, self.scorer)

    @property
    def documents(self) -> tuple[int, int]:
        return self._pool.documents

    @property
    def vectors(self) -> DataFrame:
        """The messages of the documents that are still searched."""
        return self._pool.messages

    @property
    def edges(self) -> DataFrame:
        """The messages of all edges so far."""
        return shuffle.only(self._weighed[-1] if self._weighed else self._pool.of(0), "edges")

    @property
    def compared(self) -> DataFrame:
        """The messages of all pairs that were compared, each once."""
        return shuffle.only(shuffle.union([self._pool.of(0), *self._scored]), "new")

    @property
    def has_run(self) -> bool:
        return bool(self._weighed)

    def matches(self, calibration: Calibration) -> DataFrame:
        size, starts = self._edges, self.corpus.starts
        if self.settings.partners or calibration.pairing != ONE_TO_ONE:
            return select_top(self._weighed[-1], size, starts, calibration, self.settings.partners)
        return select_pairs(self.space, self._weighed[-1], size, starts, calibration)

    def candidates(self) -> DataFrame:
        return shuffle.only(shuffle.union(self._scored), "links")

    def sure_pairs(self, tries: range, calibration: Calibration, most: int) -> Array:
        """In place of batches: about so many likely pairs at most, from one batch."""
        self.try_and_score(tries)
        share = most / max(self.weigh(tries, calibration, False).pairs, 1)
        chosen = shuffle.transform(
            self.edges,
            lambda own: (Message(0, "pairs", sure_pairs(one.content, share)) for one in own),
        )
        parts = [message.content for message in shuffle.collect(chosen, "pairs")]
        return np.concatenate([np.empty((0, 2), np.int64), *parts])

    def try_and_score(self, tries: range) -> int:
        pool, (left_starts, right_starts) = self._pool, self.corpus.starts
        join, name = None if self._scored else self.approach.join, f"scored-{tries.stop}"

        def build() -> DataFrame:
            step, reach = self.settings.tries_per_stage, self.approach.reach
            pairs = [
                run_tries(pool, self.ordering, tries[at : at + step], first, reach, right_starts)
                for at in range(0, len(tries), step)
            ]
            if join:
                offers = collect_offers(self.space, pool, join)
                pairs.append(join_pairs(pool, join, offers, right_starts, self.corpus.blocks))
            how = self.scorer.for_pairs(), first, self.pruning, self.list_candidates
            return score_pairs(pool, pairs, self._scored[-1:], left_starts, *how)

        first, documents = (
            tries.start,
            pool.documents[0] if pool.is_mirrored else sum(pool.documents),
        )
        steps = ["the join on rare features"] * bool(join)
        steps += [f"tries {first + 1} to {tries.stop}"] * bool(tries)
        text = f"{' and '.join(steps).capitalize()} on {documents:,} documents"
        with self.progress.stage("tries", text):
            self._scored.append(self.space.checkpoint(name, build))
            notes = [note.content for note in self.space.collect(name, "note")]
        self._edges += sum(edges for _, edges in notes)
        return sum(new for new, _ in notes)

    def weigh(self, tries: range, calibration: Calibration, settle: bool) -> FoundPairs:
        edges, starts = [self._scored[-1], *self._weighed[-1:]], self.corpus.starts
        build = partial(weigh, edges, self._edges, starts, calibration, self.pruning, tries, settle)
        with self.progress.stage("weigh", "Weighing the pairs against their rivals"):
            self._weighed.append(self.space.checkpoint(name := f"weighed-{tries.stop}", build))
            notes = [note.content for note in self.space.collect(name, "note")]
        found = sum(notes, FoundPairs())
        self._edges = found.edges
        return found

    def remove_settled(self, tries: range, pairs: int, sides: tuple[int, ...]) -> None:
        name, remaining = f"pool-{tries.stop}", max(sum(self.documents) - pairs * len(sides), 0)
        with self.progress.stage("weigh", f"Setting {pairs:,} settled pairs aside"):
            self._pool = drain_pool(
                self.space,
                name,
                self._pool,
                self._weighed[-1],
                sides,
                remaining,
                self.corpus.blocks,
            )
