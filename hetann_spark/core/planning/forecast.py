"""The course of a search, told ahead: its batches, what each finds and costs, and where it ends.

A search follows the same course, and has it told anew after each batch from what has happened.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.lexicon import Lexicon
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.weighing import finds_to_settle, leaving_sides
from hetann_spark.core.planning.costs import Costs, Sizes
from hetann_spark.core.planning.spread import Spread
from hetann_spark.core.search.candidates import MOST_TRIES
from hetann_spark.settings.declared import Settings

# Tries pay while a tenth more time for the whole run brings a hundredth more pairs. A brief run
# counts as longer by so many seconds, since nobody minds waiting for a few more.
_LEAST_RETURN, _PATIENCE = 0.1, 100
_MOST_UNPAID = 200  # tries
_FEWEST_TRIES, _MOST_AT_FIRST = 4, 64  # of a batch
# A block has so many documents of a side at most, and its pairs of one batch must fit in memory.
BLOCK_DOCUMENTS, _BLOCK_KEYS = 500_000, 8_000_000
_SETTLING_SHARE = 0.92  # of the pairs that were found often enough, the share that is beyond doubt


class Searched(Protocol):
    """What the tries are planned from: a learned model, or the similarity of duplicates."""

    @property
    def lexicon(self) -> Lexicon: ...

    @property
    def calibration(self) -> Calibration: ...

    @property
    def spread(self) -> Spread: ...

    @property
    def columns(self) -> tuple[str, ...]:
        """The categorical ones, if those are the content."""

    @property
    def heads(self) -> tuple[Array, ...]:
        """The trained orders of the greedy strategy."""

    @property
    def has_keywords(self) -> bool:
        """Whether some tries should see only the keywords of a text."""


class State(NamedTuple):
    """Of a search, between two batches."""

    tries: int
    pairs: float  # the true ones among the candidates
    total: float  # with those that are not
    searched: Sizes
    seconds: float  # of one core, for a run that ends here
    surprise: float = 1.0  # what the latest tries found, over what was forecast for them

    @property
    def recall(self) -> float:
        return min(self.pairs / max(self.total, 1e-9), 1)


@dataclass(frozen=True)
class Forecast:
    settings: Settings
    costs: Costs
    spread: Spread
    predicted_tries: float  # the paper's T
    calibration: Calibration
    greedy_tries: int

    @staticmethod
    def of(
        model: Searched, documents: tuple[int, int], predicted_tries: float, settings: Settings
    ) -> "Forecast":
        costs = Costs.of(model.lexicon, documents, settings.window, model.has_keywords)
        calibration = model.calibration.for_documents(documents, settings.pairing)
        greedy = len(model.heads) * (settings.strategy == "greedy")
        return Forecast(settings, costs, model.spread, predicted_tries, calibration, greedy)

    @property
    def start(self) -> State:
        total = self.calibration.share * self.calibration.seekers
        return State(0, 0, total, self.costs.documents, self.costs.outside_search)

    @property
    def planned_tries(self) -> int:
        """By n0 tries the forest has cost more than comparing all pairs, so no more are planned."""
        most = min(self.predicted_tries, self.settings.max_tries, max(self.costs.documents))
        return self.settings.tries or max(math.ceil(most), 1)

    @property
    def least_tries(self) -> int:
        """The planned ones run whatever they find, up to a point: T may be infinite."""
        return self.settings.tries or min(self.planned_tries, _MOST_UNPAID)

    @property
    def settles(self) -> bool:
        return not (self.settings.tries or self.settings.partners)

    def met(self, tries: float) -> float:
        """The share of the pairs that so many tries bring up."""
        return 1 - self.spread.missed(tries * self.settings.window, self.predicted_tries)

    def end(self, state: State) -> State:
        """Where the search will stop if it goes on from here."""
        while not self._is_over(state) and self._is_needed(state, after := self.following(state)):
            state = after
        return state

    def course(self, state: State, tries: int) -> Iterator[State]:
        """After each batch up to so many tries, whether or not they pay."""
        while state.tries < tries:
            yield (state := self.following(state, tries))

    def next_tries(self, state: State, last: int = 0) -> range:
        """Each batch has its fixed costs, so they grow. Between them, settled pairs leave."""
        done, free = state.tries, self.costs.free_tries(state.searched)
        # The first is long enough to settle most pairs, so that those are verified only once, and
        # longer if few documents have a partner and could leave.
        finds = math.ceil(finds_to_settle(self.calibration)) * self.settles
        first = min(
            max(math.ceil(3 * finds / max(self.calibration.share, 0.01)), free), _MOST_AT_FIRST
        )
        is_ample = not done and state.pairs > 0 and state.recall >= self.settings.recall  # the join
        wanted = _FEWEST_TRIES if is_ample else max(2 * done, first, _FEWEST_TRIES)
        sides = zip(state.searched, self.costs.documents, strict=True)
        block = max(now * min(BLOCK_DOCUMENTS / max(all_, 1), 1) for now, all_ in sides)
        fitting = max(int(_BLOCK_KEYS / max(block * self.settings.window, 1)), _FEWEST_TRIES)
        size = min(wanted, fitting, MOST_TRIES * 2 // 3)
        remaining = (last or self.settings.tries or self.settings.max_tries) - done
        if self.greedy_tries > done:  # the estimate of recall needs a batch of random tries alone
            remaining = min(remaining, self.greedy_tries - done)
        if remaining < 2 * size:  # and no stub of a batch at the end
            size = remaining if remaining <= size * 1.5 else math.ceil(remaining / 2)
        return range(done, done + size)

    def following(self, state: State, last: int = 0) -> State:
        tries = self.next_tries(state, last)
        gain = (self.met(tries.stop) - self.met(tries.start)) * state.surprise * state.total
        finds = max(finds_to_settle(self.calibration), 1)
        gone = (
            (self.met(tries.stop / finds) - self.met(tries.start / finds))
            * state.total
            * _SETTLING_SHARE
        )
        leaving = leaving_sides(self.settings.pairing) if self.settles else ()
        left, right = (max(n - gone * (at in leaving), 1) for at, n in enumerate(state.searched))
        seconds = state.seconds + self.costs.batch(tries, state.searched)
        pairs = state.pairs + gain
        return State(tries.stop, pairs, state.total, (left, right), seconds, state.surprise)

    def _is_over(self, state: State) -> bool:
        return state.tries >= (self.settings.tries or self.settings.max_tries)

    def _is_needed(self, state: State, after: State) -> bool:
        if state.tries < self.least_tries or state.tries <= self.greedy_tries:
            return True
        if state.recall >= self.settings.recall:
            return False
        growth = after.pairs / max(state.pairs, 1e-9) - 1
        cost = (after.seconds - state.seconds) / (state.seconds + _PATIENCE)
        return growth >= _LEAST_RETURN * cost or state.tries < (self.settings.min_tries or 0)
