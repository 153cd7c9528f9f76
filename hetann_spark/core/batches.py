"""The loop of a search: batches of tries, until the recall target or the given number is reached.

Where the work of a batch is done is up to its `Steps`: on Spark, or in one process for experiments.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from hetann_spark.core.scoring.calibration import Calibration
from hetann_spark.core.scoring.recall import Estimates, FoundPairs, batch_size
from hetann_spark.settings import Settings

_LEAST_GAIN = 0.01  # of the pairs, from the second half of the tries
# Documents without a partner never leave the search. Among very many, a try no longer pays when it
# adds under one pair for 10,000 documents, and under half a percent of the pairs so far.
_MANY_DOCUMENTS, _LEAST_YIELD, _LEAST_GROWTH = 100_000, 1e-4, 0.005


class Steps(Protocol):
    @property
    def documents(self) -> tuple[int, int]:
        """How many of each side are still searched."""

    def try_and_score(self, tries: range) -> int:
        """Returns the number of new comparisons."""

    def weigh(self, tries: range, calibration: Calibration, settle: bool) -> FoundPairs:
        """Weigh all pairs so far against their rivals."""

    def remove_settled(self, tries: range, pairs: int) -> None:
        """Take the documents of the pairs just settled out of the search."""


@dataclass
class Batches:
    settings: Settings
    greedy_tries: int
    calibration: Calibration  # its paired share follows the pairs that are found
    say: Callable[[str], None] = lambda text: None

    tries: int = 0
    comparisons: int = 0
    estimates: Estimates = field(default_factory=Estimates)
    stopped: str = "nothing_to_search"
    found_pairs: FoundPairs = field(default_factory=FoundPairs)

    def run(self, steps: Steps, planned_tries: int) -> None:
        settle = not (self.settings.tries or self.settings.partners)
        while min(steps.documents):
            tries = self._next_tries(sum(steps.documents))
            self.comparisons += steps.try_and_score(tries)
            self.tries = tries.stop
            self.found_pairs = steps.weigh(tries, self.calibration, settle)
            self._estimate(tries)
            if reason := self._reason_to_stop(planned_tries, tries, sum(steps.documents)):
                self.stopped = reason
                return
            if self.found_pairs.settled:
                steps.remove_settled(tries, self.found_pairs.settled)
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

    def _estimate(self, tries: range) -> None:
        found, weighed_by = self.found_pairs, self.calibration
        self.calibration = found.recalibrated(weighed_by)
        if tries[0] >= self.greedy_tries:
            shift, cut = (
                self.calibration.prior() - weighed_by.prior(),
                self.settings.min_probability,
            )
            self.estimates = Estimates.of(found, shift, self.calibration, tries, cut)
        if (recall := self.estimates.recall) is not None:
            self.say(f"  about {found.pairs:,.0f} true pairs so far, an estimated {recall:.1%}")

    def _reason_to_stop(self, planned_tries: int, tries: range, documents: int) -> str | None:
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
            is_poor = gain < min(_LEAST_YIELD * documents, _LEAST_GROWTH * pairs)
            if is_poor and documents > _MANY_DOCUMENTS:
                return "low_yield"
        return "max_tries" if self.tries >= settings.max_tries else None
