"""Which side asks for neighbours, and whether a join on rare coordinates comes before the tries."""

from dataclasses import dataclass

from hetann_spark.core.odds.calibration import ONE_TO_ONE
from hetann_spark.core.odds.weighing import finds_to_settle
from hetann_spark.core.planning.costs import Costs
from hetann_spark.core.planning.forecast import Searched
from hetann_spark.core.search.neighbours import Reach
from hetann_spark.core.search.rare import RareJoin
from hetann_spark.settings.declared import Settings

_LOPSIDED = 4  # from this ratio of the sides on, only the smaller asks
_WIDER = 4  # and for so many times the neighbours, since nobody asks for it
_JOIN_TRIES = 32  # the join finds about as much as so many, and is not run where those are free
# With more documents on the smaller side, a model has had to leave its rarest features out, and
# the queries would not fit a task.
_MOST_QUERIES = 4_000_000


@dataclass(frozen=True)
class SearchSetup:
    reach: Reach
    join: RareJoin | None = None
    joins_first: bool = False  # whether the join's pairs are set aside before the first try

    @staticmethod
    def of(model: Searched, documents: tuple[int, int], settings: Settings) -> "SearchSetup":
        """A given number of tries is run on its own."""
        reach, side = reach_of(documents, settings), int(documents[1] < documents[0])
        costs, is_lopsided = Costs.of(model.lexicon, documents, 1, False), 0 in reach
        is_dear = costs.free_tries(documents) < _JOIN_TRIES
        if (
            settings.tries
            or not (is_lopsided or is_dear)
            or not 0 < documents[side] <= _MOST_QUERIES
        ):
            return SearchSetup(reach)
        join = RareJoin.of(model.lexicon, documents, side)
        if not (is_lopsided or join.is_telling):
            return SearchSetup(reach)
        # The join finds a pair once, which settles it only where look-alikes are rare.
        saves_much = costs.free_tries((documents[side], 0)) < _JOIN_TRIES
        return SearchSetup(reach, join, saves_much and finds_to_settle(model.calibration) <= 1)


def reach_of(documents: tuple[int, int], settings: Settings) -> Reach:
    """The left side always asks if each of its documents is to get partners."""
    window, (left, right) = settings.window, documents
    wide = max(_WIDER * window, min(settings.partners, 32))
    if right > _LOPSIDED * left:
        return wide, 0
    if left > _LOPSIDED * right and settings.pairing == ONE_TO_ONE and not settings.partners:
        return 0, wide
    return window, window
