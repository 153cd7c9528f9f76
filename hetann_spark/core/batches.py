"""The loop of a search: batches of tries, until the recall target or the given number is reached.

Where the work of a batch is done is up to its `Steps`: on Spark, or in one process for experiments.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from hetann_spark.core.approach import Approach
from hetann_spark.core.odds.calibration import MANY_TO_ONE, Calibration
from hetann_spark.core.odds.recall import Estimates, FoundPairs, batch_size
from hetann_spark.core.odds.weighing import leaving_sides
from hetann_spark.core.search.ordering import Ordering
from hetann_spark.settings.declared import Settings

_LEAST_GAIN = 0.01  # of the pairs, from the second half of the tries
# Documents without a partner never leave the search. Among very many, a try no longer pays when it
# adds under one pair for 10,000 documents, and under half a percent of the pairs so far.
_MANY_DOCUMENTS, _LEAST_YIELD, _LEAST_GROWTH = 100_000, 1e-4, 0.005
_LEAST_SETTLED = 0.1  # of such a side
_MANY_TRIES = 64
_FREE_COORDINATES = 500_000


class Steps(Protocol):
    @property
    def documents(self) -> tuple[int, int]:
        """How many of each side are still searched."""

    def try_and_score(self, tries: range) -> int:
        """Returns the number of new comparisons. The first batch includes the join, if any."""

    def weigh(self, tries: range, calibration: Calibration, settle: bool) -> FoundPairs:
        """Weigh all pairs so far against their rivals."""

    def remove_settled(self, tries: range, pairs: int, sides: tuple[int, ...]) -> None:
        """Take the documents of the pairs just settled out of the search, on these sides."""


@dataclass
class Batches:
    settings: Settings
    approach: Approach
    ordering: Ordering
    calibration: Calibration  # its paired share follows the pairs that are found
    say: Callable[[str], None] = lambda text: None

    tries: int = 0
    comparisons: int = 0
    estimates: Estimates = field(default_factory=Estimates)
    stopped: str = "nothing_to_search"
    found_pairs: FoundPairs = field(default_factory=FoundPairs)

    def run(self, steps: Steps, planned_tries: int) -> None:
        if self.approach.joins_first and self._settles and min(steps.documents):
            self._run_batch(steps, range(0))
            self.calibration = self.found_pairs.recalibrated(self.calibration)
            self._set_aside(steps, range(0))
            if not min(steps.documents):  # as after tries that had nothing left to find
                self._estimate(range(3), self.calibration)
        while min(steps.documents):
            tries, weighed_by = self._next_tries(sum(steps.documents)), self.calibration
            before = self.found_pairs.pairs
            self._run_batch(steps, tries)
            self.calibration = self.found_pairs.recalibrated(weighed_by)
            self._estimate(tries, weighed_by)
            if reason := self._reason_to_stop(planned_tries, tries, sum(steps.documents), before):
                self.stopped = reason
                return
            self._set_aside(steps, tries)

    @property
    def greedy_tries(self) -> int:
        return len(self.ordering.heads)

    @property
    def _settles(self) -> bool:
        return not (self.settings.tries or self.settings.partners)

    def _run_batch(self, steps: Steps, tries: range) -> None:
        self.comparisons += steps.try_and_score(tries)
        self.tries = tries.stop
        self.found_pairs = steps.weigh(tries, self.calibration, self._settles)

    def _set_aside(self, steps: Steps, tries: range) -> None:
        """Taking a few documents out of a large side costs more than searching them on."""
        pairs, documents = self.found_pairs.settled, steps.documents
        sides = tuple(
            side
            for side in leaving_sides(self.settings.pairing)
            if documents[side] <= max(_MANY_DOCUMENTS, pairs / _LEAST_SETTLED)
        )
        if pairs and sides:
            steps.remove_settled(tries, pairs, sides)
        self.stopped = "all_matched"

    def _next_tries(self, documents: int) -> range:
        # A try also orders all coordinates, which shows only where they are very many.
        work = max(documents * self.settings.window, len(self.ordering.keys) - _FREE_COORDINATES)
        size = batch_size(work, self.tries)
        greedy_left = self.greedy_tries - self.tries
        remaining = (self.settings.tries or self.settings.max_tries) - self.tries
        if greedy_left > 0:  # the estimate of recall needs a batch of random tries on its own
            remaining = min(remaining, greedy_left)
        if remaining < 2 * size:  # and no stub of a batch at the end
            size = remaining if remaining <= size * 1.5 else math.ceil(remaining / 2)
        return range(self.tries, self.tries + size)

    def _estimate(self, tries: range, weighed_by: Calibration) -> None:
        found, cut = self.found_pairs, self.settings.min_probability
        if tries[0] >= self.greedy_tries:
            shift = self.calibration.prior() - weighed_by.prior()
            self.estimates = Estimates.of(found, shift, self.calibration, tries, cut)
        if (recall := self.estimates.recall) is not None:
            self.say(f"  about {found.pairs:,.0f} true pairs so far, an estimated {recall:.1%}")

    def _reason_to_stop(
        self, planned_tries: int, tries: range, documents: int, pairs_before: float
    ) -> str | None:
        settings, recall = self.settings, self.estimates.recall
        if settings.tries:
            return "tries" if self.tries >= settings.tries else None
        if self.tries >= planned_tries:
            if recall is not None and recall >= settings.recall:
                return "recall"
            is_spent = self.found_pairs.late_share < _LEAST_GAIN
            if is_spent and (self.estimates.likely_recall or 0) >= settings.recall:
                return "no_gain"
            if self.found_pairs.pairs < 0.5 and self.tries > self.greedy_tries:
                return "no_likely_pairs"
            gain, pairs = self.found_pairs.gain(tries), self.found_pairs.pairs
            # In a large family every try finds new pairs, but none for a document that had none.
            is_shared = self.calibration.pairing == MANY_TO_ONE and self.tries >= _MANY_TRIES
            if is_shared and pairs - pairs_before < 1 and self.found_pairs.late_share > _LEAST_GAIN:
                return "no_gain"
            growth = _LEAST_GROWTH / (10 if self.approach.is_lopsided else 1)  # its tries are cheap
            if gain < min(_LEAST_YIELD * documents, growth * pairs) and documents > _MANY_DOCUMENTS:
                return "low_yield"
        return "max_tries" if self.tries >= settings.max_tries else None
