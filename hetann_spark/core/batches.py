"""The loop of a search: batches of tries, for as long as the revised forecast asks for them.

Where the work of a batch is done is up to its `Steps`: on Spark, or in one process for experiments.
"""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Protocol

from hetann_spark.core.odds.calibration import MANY_TO_ONE, Calibration
from hetann_spark.core.odds.recall import Contribution, Estimates, FoundPairs
from hetann_spark.core.odds.weighing import leaving_sides
from hetann_spark.core.planning.costs import BATCH
from hetann_spark.core.planning.forecast import Forecast, State

FURTHER = 4  # times the tries, for saying what is within reach
_MANY_TRIES = 64


class Steps(Protocol):
    @property
    def documents(self) -> tuple[int, int]:
        """How many of each side are still searched."""

    def try_and_score(self, tries: range, calibration: Calibration) -> int:
        """Returns the number of new comparisons. The first batch includes the join, if any."""

    def weigh(self, tries: range, calibration: Calibration, settle: bool) -> FoundPairs:
        """Weigh all pairs so far against their rivals."""

    def remove_settled(self, tries: range, pairs: int, sides: tuple[int, ...]) -> None:
        """Take the documents of the settled pairs out of these sides; so many are still in."""


@dataclass
class Batches:
    forecast: Forecast
    joins_first: bool = False
    say: Callable[[str], None] = lambda text: None

    calibration: Calibration = field(init=False)  # its paired share follows what is found
    state: State = field(init=False)
    comparisons: int = 0
    estimates: Estimates = field(default_factory=Estimates)
    stopped: str = "nothing_to_search"
    found_pairs: FoundPairs = field(default_factory=FoundPairs)
    last_tries: range = range(0)
    _estimated_by: range = range(0)  # the tries that the `estimates` go by
    _removed: list[int] = field(default_factory=lambda: [0, 0])  # settled documents of each side

    def __post_init__(self) -> None:
        self.calibration, self.state = self.forecast.calibration, self.forecast.start

    @property
    def tries(self) -> int:
        return self.state.tries

    def run(self, steps: Steps) -> None:
        if self.joins_first and self.forecast.settles and min(steps.documents):
            self._run_batch(steps, range(0))
            self._set_aside(steps, range(0))
            if not min(steps.documents):  # as after tries that had nothing left to find
                self._estimate(range(3), self.calibration)
        while min(steps.documents):
            tries = self.forecast.next_tries(self.state._replace(searched=steps.documents))
            self._run_batch(steps, tries)
            if reason := self._reason_to_stop():
                self.stopped = reason
                return
            self._set_aside(steps, tries)

    def decided(
        self, found: FoundPairs, calibration: Calibration, contributions: Sequence[Contribution]
    ) -> "Batches":
        """How the search stands once all pairs are weighed with further evidence, and `found`."""
        after, settings = copy(self), self.forecast.settings
        unreached = math.prod(1 - one.reach(found.pairs) for one in contributions)
        given = calibration, self._estimated_by, settings.min_probability, unreached
        after.estimates = Estimates.of(found, 0, *given)
        if any(one.is_partial for one in contributions):
            after.estimates = after.estimates.bounded_by(self.estimates)
        after.calibration, after.found_pairs = calibration, found
        after.comparisons += sum(one.new for one in contributions)
        is_enough = (after.estimates.recall or 0) >= settings.recall
        if is_enough and self.stopped in ("low_yield", "max_tries", "no_likely_pairs"):
            after.stopped = "recall"
        return after

    def within_reach(self) -> dict[str, float] | None:
        """What `FURTHER` times the tries would bring, if the search ended short of its target."""
        if self.stopped not in ("no_gain", "low_yield", "max_tries") or not self.estimates.recall:
            return None
        *_, end = self.forecast.course(self.state, FURTHER * self.tries)
        ratio = round(end.seconds / self.state.seconds, 2)
        return {"tries": end.tries, "recall": end.recall, "time_ratio": ratio}

    def _run_batch(self, steps: Steps, tries: range) -> None:
        forecast, weighed_by, documents = self.forecast, self.calibration, steps.documents
        self.comparisons += steps.try_and_score(tries, weighed_by)
        self.last_tries = tries
        self.found_pairs = found = steps.weigh(tries, weighed_by, forecast.settles)
        self.calibration = found.recalibrated(weighed_by)
        if tries and tries.start >= forecast.greedy_tries:
            self._estimate(tries, weighed_by)
        total = self._total_pairs()
        late = (forecast.met(tries.stop) - forecast.met(tries.stop // 2)) * total
        left, right = (count - self._leaving(side) for side, count in enumerate(documents))
        seconds = self.state.seconds + forecast.costs.batch(tries, documents)
        surprise = self._late_pairs(tries) / max(late, 1e-9)
        self.state = State(tries.stop, found.pairs, total, (left, right), seconds, surprise)

    def _total_pairs(self) -> float:
        """Without an estimate, half of them count as missing, as far as there are documents."""
        found, recall = self.found_pairs.pairs, self.estimates.recall
        return found / recall if recall else min(2 * found, max(self.calibration.most_pairs, found))

    def _late_pairs(self, tries: range) -> float:
        """In a large family every try finds new pairs, but they only push earlier ones out."""
        found = self.found_pairs
        if self.calibration.pairing != MANY_TO_ONE or not tries.start or tries.stop < _MANY_TRIES:
            return found.late_pairs
        growth = max(found.pairs - self.state.pairs, 0)
        return min(found.late_pairs, growth * tries.stop / 2 / len(tries))

    def _leaving(self, side: int) -> int:
        is_leaving = side in leaving_sides(self.forecast.settings.pairing)
        return (self.found_pairs.settled - self._removed[side]) * is_leaving

    def _set_aside(self, steps: Steps, tries: range) -> None:
        """Taking a few documents out of a large side costs more than searching them on."""
        sides = tuple(side for side in (0, 1) if self._pays_to_remove(side, steps.documents[side]))
        if sides:
            steps.remove_settled(tries, min(map(self._leaving, sides)), sides)
        for side in sides:
            self._removed[side] = self.found_pairs.settled
        self.stopped = "all_matched"

    def _pays_to_remove(self, side: int, documents: int) -> bool:
        """Writing the rest of the side anew costs about as much as two tries on it."""
        cost = 2 * self.forecast.costs.one_try((documents, 0)) - BATCH / 20
        saving = self.forecast.costs.one_try((self._leaving(side), 0))
        return self._leaving(side) > 0 and saving * len(self.forecast.next_tries(self.state)) > cost

    def _estimate(self, tries: range, weighed_by: Calibration) -> None:
        shift = self.calibration.prior() - weighed_by.prior()
        cut, self._estimated_by = self.forecast.settings.min_probability, tries
        self.estimates = Estimates.of(self.found_pairs, shift, self.calibration, tries, cut)

    def _reason_to_stop(self) -> str | None:
        forecast, settings, found = self.forecast, self.forecast.settings, self.found_pairs
        recall, end = self.estimates.recall, forecast.end(self.state)
        if recall is not None:
            rest = f"; {end.tries} tries are now forecast" * (end.tries > self.tries)
            self.say(
                f"  about {found.pairs:,.0f} true pairs so far, an estimated {recall:.1%}{rest}"
            )
        if settings.tries:
            return "tries" if self.tries >= settings.tries else None
        if self.tries >= forecast.least_tries and (recall or 0) >= settings.recall:
            return "recall"
        if end.tries > self.tries:
            return None
        if found.pairs < 0.5:
            return "no_likely_pairs"
        if self.tries >= settings.max_tries:
            return "max_tries"
        return "no_gain" if (self.estimates.likely_recall or 0) >= settings.recall else "low_yield"
