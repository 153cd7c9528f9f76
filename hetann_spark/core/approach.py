"""Which side asks for neighbours, and whether a join on rare coordinates comes before the tries."""

from dataclasses import dataclass

from hetann_spark.core.coordinates.lexicon import Lexicon
from hetann_spark.core.odds.calibration import ONE_TO_ONE
from hetann_spark.core.search.neighbours import Reach
from hetann_spark.core.search.rare import RareJoin
from hetann_spark.settings.declared import Settings

_LOPSIDED = 4  # from this ratio of the sides on, only the smaller asks
_WIDER = 4  # and for so many times the neighbours, since nobody asks for it
# Below that many documents the tries cost next to nothing. Above that many on the smaller side, a
# model has had to leave its rarest features out, and the offers would not fit a task.
_LARGE, _MOST_ASKERS = 100_000, 4_000_000


@dataclass(frozen=True)
class Approach:
    reach: Reach
    join: RareJoin | None = None

    @staticmethod
    def of(lexicon: Lexicon, documents: tuple[int, int], settings: Settings) -> "Approach":
        """A given number of tries is run on its own."""
        reach, side = reach_of(documents, settings), int(documents[1] < documents[0])
        plain = Approach(reach)
        is_worth = plain.is_lopsided or sum(documents) > _LARGE
        if settings.tries or not is_worth or not 0 < documents[side] <= _MOST_ASKERS:
            return plain
        join = RareJoin.of(lexicon, documents, side)
        return Approach(reach, join) if plain.is_lopsided or join.is_telling else plain

    @property
    def is_lopsided(self) -> bool:
        return 0 in self.reach

    @property
    def joins_first(self) -> bool:
        """Whether it pays to set the pairs of the join aside before the first try."""
        return self.join is not None and self.join.askers > _LARGE


def reach_of(documents: tuple[int, int], settings: Settings) -> Reach:
    """The left side always asks if each of its documents is to get partners."""
    window, (left, right) = settings.window, documents
    wide = max(_WIDER * window, min(settings.partners, 32))
    if right > _LOPSIDED * left:
        return wide, 0
    if left > _LOPSIDED * right and settings.pairing == ONE_TO_ONE and not settings.partners:
        return 0, wide
    return window, window
