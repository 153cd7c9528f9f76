"""The steps of a batch of tries on Spark. `core.batches` holds the loop that calls them."""

from dataclasses import dataclass, field, replace
from functools import partial

from pyspark.sql import DataFrame

from hetann_spark.console.progress import Progress
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.features.stems import Features
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.labels import Labels
from hetann_spark.core.odds.recall import FoundPairs
from hetann_spark.core.planning.setup import SearchSetup
from hetann_spark.core.scoring.pruning import Pruning
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.search.ordering import Ordering
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.shuffle import Messages
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.corpus import Corpus
from hetann_spark.stages.kinds import (
    EDGES,
    LINKS,
    NEW,
    Edges,
    Links,
)
from hetann_spark.stages.tries import trace
from hetann_spark.stages.tries.rare import collect_queries, join_pairs
from hetann_spark.stages.tries.score import COUNTS, score_pairs
from hetann_spark.stages.tries.tries import Pool, drain_pool, fill_pool, run_tries
from hetann_spark.stages.tries.weigh import weigh
from hetann_spark.store.trace import PACKED


@dataclass
class Search:
    """Once the batches have run, take its `edges`, or its `candidates` as messages of links."""

    space: Workspace
    corpus: Corpus
    scorer: Scorer
    pruning: Pruning
    ordering: Ordering
    setup: SearchSetup
    settings: Settings
    progress: Progress
    list_candidates: bool = False

    _pool: Pool = field(init=False)
    _edges: int = 0  # that the next step has to weigh or select among
    # The checkpoints that later steps read, by name. Each batch replaces those of the one before.
    _scored: dict[str, Messages[object]] = field(default_factory=dict)
    _weighed: dict[str, Messages[object]] = field(default_factory=dict)
    _traced: dict[str, DataFrame] = field(default_factory=dict)  # what earlier batches compared
    _live: set[str] = field(default_factory=set)

    @staticmethod
    def of(
        space: Workspace,
        corpus: Corpus,
        fitted: Fitted,
        features: Features,
        ordering: Ordering,
        setup: SearchSetup,
        settings: Settings,
        progress: Progress,
        labels: Labels | None = None,
        list_candidates: bool = False,
    ) -> "Search":
        scorer = Scorer.of(features, fitted.lexicon, fitted.scoring)
        pruning = Pruning.of(
            settings, fitted.calibration.for_documents(corpus.documents), corpus.entries[0]
        )
        pruning = replace(pruning, labels=labels or Labels())
        how = ordering, setup, settings, progress
        return Search(space, corpus, scorer, pruning, *how, list_candidates)

    def __post_init__(self) -> None:
        with self.progress.stage("project", "Turning features into coordinates"):
            self._pool = fill_pool(self.space, self.corpus, self.scorer)
        self._retire_the_rest()

    @property
    def documents(self) -> tuple[int, int]:
        return self._pool.documents

    @property
    def vectors(self) -> Messages[Vectors]:
        """The messages of the documents that are still searched."""
        return self._pool.messages

    @property
    def edges(self) -> Messages[Edges]:
        """All so far, once they are weighed, addressed to their left blocks."""
        return shuffle.union([*self._weighed.values()] or [self._pool.of(0)]).only(EDGES)

    @property
    def has_run(self) -> bool:
        return bool(self._weighed)

    @property
    def edge_count(self) -> int:
        return self._edges

    def candidates(self) -> Messages[Links]:
        return shuffle.union(list(self._scored.values())).only(LINKS)

    def trace(self, selected: DataFrame, revised: Messages[object] | None = None) -> DataFrame:
        """`revised` has all `EDGES` after an encoder, and the pairs that are `NEW` with it."""
        batches = [*self._scored.values(), *([revised] if revised else [])]
        edges = revised.only(EDGES) if revised else self.edges
        rows = trace.trace_rows(self.corpus, edges, [one.only(NEW) for one in batches], selected)
        return shuffle.stacked([rows, *self._traced.values()])

    def try_and_score(self, tries: range, calibration: Calibration) -> int:
        pool, right_starts = self._pool, self.corpus.starts[1]
        join, name = None if self._scored else self.setup.join, f"scored-{tries.stop}"

        def build() -> Messages[object]:
            step, reach = self.settings.tries_per_stage, self.setup.reach
            pairs = [
                run_tries(pool, self.ordering, tries[at : at + step], first, reach, right_starts)
                for at in range(0, len(tries), step)
            ]
            if join:
                queries = collect_queries(self.space, pool, join)
                pairs.append(join_pairs(pool, join, queries, right_starts, self.corpus.blocks))
            pruning = self.pruning.for_batch(calibration, pool.documents[0])
            how = self.scorer.for_pairs(), first, pruning, self.list_candidates
            earlier = list(self._scored.values())[-1:]
            return score_pairs(pool, pairs, earlier, self.edges, self.corpus.starts, *how)

        first, documents = (
            tries.start,
            pool.documents[0] if pool.is_mirrored else sum(pool.documents),
        )
        steps = ["the join on rare features"] * bool(join)
        steps += [f"tries {first + 1} to {tries.stop}"] * bool(tries)
        text = f"{' and '.join(steps).capitalize()} on {documents:,} documents"
        with self.progress.stage("tries", text):
            scored = self.space.checkpoint(name, build)
            notes = [note.content for note in self.space.notes(name, COUNTS)]
            if not self.list_candidates:
                self._trace_earlier_batch()
            self._scored[name], self._weighed = scored, {}
            self._retire_the_rest()
        self._edges = sum(edges for _, edges in notes)
        return sum(new for new, _ in notes)

    def weigh(self, tries: range, calibration: Calibration, settle: bool) -> FoundPairs:
        edges, starts = list(self._scored.values())[-1].only(EDGES), self.corpus.starts
        how = calibration, self.pruning.top_k, tries, settle, str(tries.stop)
        with self.progress.stage("weigh", "Weighing the pairs against their rivals"):
            self._weighed, found = weigh(self.space, edges, self._edges, starts, *how)
            self._retire_the_rest()
        return found

    def remove_settled(self, tries: range, pairs: int, sides: tuple[int, ...]) -> None:
        name, remaining = f"pool-{tries.stop}", max(sum(self.documents) - pairs * len(sides), 0)
        (*_, settled), blocks = self._weighed.values(), self.corpus.blocks
        with self.progress.stage("weigh", f"Setting {pairs:,} settled pairs aside"):
            self._pool = drain_pool(self.space, name, self._pool, settled, sides, remaining, blocks)
            self._retire_the_rest()

    def _trace_earlier_batch(self) -> None:
        """Only its share of the trace is still needed, which is far smaller than its checkpoint."""
        for name in list(self._scored):
            rows = partial(trace.rows_of, self.corpus, self._scored.pop(name).only(NEW))
            step = f"{name}-trace"
            self._traced[step] = self.space.checkpoint_rows(step, rows, PACKED)

    def _retire_the_rest(self) -> None:
        live = {*self._pool.steps, *self._scored, *self._weighed, *self._traced}
        self.space.retire(sorted(self._live - live), live)
        self._live = live
