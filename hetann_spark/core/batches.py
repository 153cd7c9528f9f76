"""The loop of a search: batches of tries, until the recall target or the given number is reached.

Where the work of a batch is done is up to its `Steps`: on Spark, or in one process for experiments.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from hetann_spark.core.scoring.recall import FoundPairs, batch_size, estimate_recall
from hetann_spark.settings import Settings


class Steps(Protocol):
    @property
    def documents(self) -> tuple[int, int]:
        """How many of each side are still searched."""

    def try_and_score(self, tries: range) -> int:
        """Returns the number of new comparisons."""

    def weigh(self, tries: range, settle: bool) -> tuple[FoundPairs, FoundPairs]:
        """Returns the pairs that are settled by this batch, and those that are still open."""

    def remove_settled(self, tries: range, pairs: int) -> None:
        """Take the documents of the pairs just settled out of the search."""


@dataclass
class Batches:
    settings: Settings
    greedy_tries: int
    say: Callable[[str], None] = lambda text: None

    tries: int = 0
    comparisons: int = 0
    estimated_recall: float | None = None
    stopped: str = "nothing_to_search"
    found_pairs: FoundPairs = field(default_factory=FoundPairs)
    _settled: FoundPairs = field(default_factory=FoundPairs)

    def run(self, steps: Steps, planned_tries: int) -> None:
        settle = not (self.settings.tries or self.settings.top_k)
        while min(steps.documents):
            tries = self._next_tries(sum(steps.documents))
            self.comparisons += steps.try_and_score(tries)
            self.tries = tries.stop
            settled, still_open = steps.weigh(tries, settle)
            self._settled += settled
            self.found_pairs = self._settled + still_open
            self._estimate(settled + still_open, tries, min(steps.documents))
            if reason := self._reason_to_stop(planned_tries):
                self.stopped = reason
                return
            if settled.edges:
                steps.remove_settled(tries, settled.edges)
            self.stopped = "all_matched"

    def _next_tries(self, documents: int) -> range:
        size = batch_size(documents * self.settings.window, self.tries)
        greedy_left = self.greedy_tries - self.tries
        remaining = (self.settings.tries or self.settings.max_tries) - self.tries
        if greedy_left > 0:  # the estimate of recall needs a batch of random tries on its own
            remaining = min(remaining, greedy_left)
        if remaining < 2 * size:  # and no stub of a batch at the end
            size = remaining if remaining <= size * 1.5 else math.ceil(remaining / 2)
        return range(self.tries, self.tries + size)

    def _estimate(self, batch: FoundPairs, tries: range, documents: int) -> None:
        found = self.found_pairs.pairs
        if tries[0] >= self.greedy_tries:
            self.estimated_recall = estimate_recall(found, batch, tries, documents)
        if (recall := self.estimated_recall) is not None:
            self.say(f"  about {found:,.0f} true pairs so far, an estimated {recall:.1%}")

    def _reason_to_stop(self, planned_tries: int) -> str | None:
        settings, recall = self.settings, self.estimated_recall
        if settings.tries:
            return "tries" if self.tries >= settings.tries else None
        if self.tries >= planned_tries:
            if recall is not None and recall >= settings.recall:
                return "recall"
            if self.found_pairs.pairs < 0.5 and self.tries > self.greedy_tries:
                return "no_likely_pairs"
        return "max_tries" if self.tries >= settings.max_tries else None
