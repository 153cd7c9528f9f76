"""The final search: batches of tries, until the recall target or the given number is reached."""

import math
from dataclasses import dataclass, field
from functools import partial

from pyspark.sql import DataFrame

from hetann_spark.kernels.calibration import Calibration
from hetann_spark.kernels.lexicon import Lexicon
from hetann_spark.kernels.ordering import Ordering
from hetann_spark.kernels.recall import Findings, batch_size, estimate_recall
from hetann_spark.kernels.scored import Demand
from hetann_spark.progress import Progress
from hetann_spark.settings import Settings
from hetann_spark.stages import mail
from hetann_spark.stages.corpus import Corpus
from hetann_spark.stages.scoring import score_pairs
from hetann_spark.stages.selection import select_pairs, select_top, weigh
from hetann_spark.stages.tries import Pool, drain_pool, fill_pool, run_tries
from hetann_spark.stages.workspace import Workspace


@dataclass
class Search:
    """Create it, `run` it, and take its `matches` or `candidates` as letters of links."""

    space: Workspace
    corpus: Corpus
    lexicon: Lexicon
    calibration: Calibration
    ordering: Ordering
    settings: Settings
    progress: Progress
    list_candidates: bool = False

    tries: int = 0
    comparisons: int = 0
    estimated_recall: float | None = None
    stopped: str = "nothing_to_search"
    findings: Findings = field(default_factory=Findings)
    _settled: Findings = field(default_factory=Findings)
    _scored: list[DataFrame] = field(default_factory=list)
    _weighed: list[DataFrame] = field(default_factory=list)

    def run(self, planned_tries: int) -> None:
        with self.progress.stage("project", "Turning features into coordinates"):
            projections = [self.lexicon.projection(side) for side in (0, 1)]
            pool = fill_pool(self.space, self.corpus, projections)
        while min(pool.documents):
            tries = self._next_tries(pool)
            text = f"Tries {tries[0] + 1} to {tries[-1] + 1} on {sum(pool.documents):,} documents"
            with self.progress.stage("tries", text):
                size = self._try_and_score(pool, tries)
            with self.progress.stage("weigh", "Weighing the pairs against their rivals"):
                settled = self._weigh(pool, tries, size)
                if reason := self._reason_to_stop(planned_tries):
                    self.stopped = reason
                    return
                if settled:
                    remaining = sum(pool.documents) - 2 * settled
                    name, blocks = f"pool-{self.tries}", self.corpus.blocks
                    pool = drain_pool(self.space, name, pool, self._weighed[-1], remaining, blocks)
            self.stopped = "all_matched"

    def matches(self) -> DataFrame | None:
        size, starts = self.findings.open_edges, self.corpus.starts
        if not self._weighed:
            return None
        if self.settings.top_k:
            return select_top(self._weighed[-1], size, starts, self.settings.top_k)
        return select_pairs(self.space, self._weighed, size, starts)

    def candidates(self) -> DataFrame | None:
        return mail.only(mail.union(self._scored), "links") if self._scored else None

    def _next_tries(self, pool: Pool) -> range:
        size = batch_size(sum(pool.documents) * self.settings.window, self.tries)
        greedy_left = len(self.ordering.heads) - self.tries
        remaining = (self.settings.tries or self.settings.max_tries) - self.tries
        if greedy_left > 0:  # the estimate of recall needs a batch of random tries on its own
            remaining = min(remaining, greedy_left)
        if remaining < 2 * size:  # and no stub of a batch at the end
            size = remaining if remaining <= size * 1.5 else math.ceil(remaining / 2)
        return range(self.tries, self.tries + size)

    def _try_and_score(self, pool: Pool, tries: range) -> int:
        """Returns the number of new edges."""
        settings, (left_starts, right_starts) = self.settings, self.corpus.starts

        def build() -> DataFrame:
            stage = partial(run_tries, pool, self.ordering, first=tries[0], window=settings.window)
            step = settings.tries_per_stage
            pairs = [
                stage(tries=tries[at : at + step], right_starts=right_starts)
                for at in range(0, len(tries), step)
            ]
            return score_pairs(
                pool,
                pairs,
                self._scored[-1:],
                left_starts,
                self.lexicon.weights,
                self.calibration,
                tries[0],
                Demand(settings.top_k or 0, settings.min_probability),
                self.list_candidates,
            )

        self._scored.append(self.space.keep(f"scored-{tries.stop}", build))
        notes = [note.content for note in mail.collect(self._scored[-1], "note")]
        self.tries = tries.stop
        self.comparisons += sum(new for new, _ in notes)
        return sum(edges for _, edges in notes)

    def _weigh(self, pool: Pool, tries: range, new_edges: int) -> int:
        """Returns the number of pairs that are now settled."""
        edges, size = [self._scored[-1], *self._weighed[-1:]], new_edges + self.findings.open_edges
        settle = not (self.settings.tries or self.settings.top_k)
        build = partial(weigh, edges, size, self.corpus.starts, self.calibration, tries, settle)
        self._weighed.append(self.space.keep(f"weighed-{tries.stop}", build))
        notes = [note.content for note in mail.collect(self._weighed[-1], "note")]
        settled = sum((of_settled for of_settled, _ in notes), Findings())
        self._settled += settled
        self.findings = sum((of_open for _, of_open in notes), self._settled)
        batch = sum((of_open for _, of_open in notes), settled)
        if tries[0] >= len(self.ordering.heads):
            self.estimated_recall = estimate_recall(
                self.findings.pairs, batch, tries, min(pool.documents)
            )
        if self.estimated_recall is not None:
            found, recall = self.findings.pairs, self.estimated_recall
            self.progress.say(f"  about {found:,.0f} true pairs so far, an estimated {recall:.1%}")
        return settled.edges

    def _reason_to_stop(self, planned_tries: int) -> str | None:
        settings, recall = self.settings, self.estimated_recall
        if settings.tries:
            return "tries" if self.tries >= settings.tries else None
        if self.tries >= planned_tries:
            if recall is not None and recall >= settings.recall:
                return "recall"
            if self.findings.pairs < 0.5 and self.tries > len(self.ordering.heads):
                return "no_likely_pairs"
        return "max_tries" if self.tries >= settings.max_tries else None
