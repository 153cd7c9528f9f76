"""All that a model has learned."""

from dataclasses import dataclass

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.lexicon import Lexicon
from hetann_spark.core.scoring.calibration import Calibration


@dataclass(frozen=True)
class Fitted:
    content: str  # words, characters, features or categorical
    columns: tuple[str, ...]  # the categorical columns, whose order the features depend on
    lexicon: Lexicon
    calibration: Calibration
    heads: tuple[Array, ...]  # the trained orders of the greedy strategy
    confident: tuple[int, ...]  # training pairs at the start and after each round

    @property
    def by_column(self) -> bool:
        return self.content == "categorical"
