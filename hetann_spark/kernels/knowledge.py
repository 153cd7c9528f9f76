"""All that a model has learned."""

from dataclasses import dataclass

from hetann_spark.kernels.calibration import Calibration
from hetann_spark.kernels.lexicon import Lexicon
from hetann_spark.kernels.ragged import Array


@dataclass(frozen=True)
class Knowledge:
    content: str  # words, characters, features or categorical
    columns: tuple[str, ...]  # the categorical columns, whose order the features depend on
    lexicon: Lexicon
    calibration: Calibration
    heads: tuple[Array, ...]  # the trained orders of the greedy strategy
    confident: tuple[int, ...]  # training pairs at the start and after each round

    @property
    def by_column(self) -> bool:
        return self.content == "categorical"
