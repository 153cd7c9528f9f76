"""The user's known pairs: as ids, and as document numbers for learning and searching."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.odds.labels import Labels
from hetann_spark.core.search.neighbours import pack
from hetann_spark.errors import InputError
from hetann_spark.readers.pairs import LABEL, collect_pairs
from hetann_spark.stages.corpus import Corpus
from hetann_spark.stages.learn.sample import find_known

_MOST_LABELS = 200_000  # of each kind, on the driver
_IDS = ["left_id", "right_id"]


class LabelFigures(TypedDict):
    accepted: int
    rejected: int
    precision: float | None


@dataclass(frozen=True)
class Known:
    pairs: DataFrame  # `left_id` and `right_id` as strings, and whether they are `accepted`
    accepted: Array  # document numbers, shape (n, 2), in an order that is as good as random
    rejected: Array
    has_labels: bool  # else it is a list of good pairs, which tells nothing of the precision
    unknown: str | None  # a sentence, if some name a document that is not there

    @staticmethod
    def of(corpus: Corpus, given: DataFrame) -> "Known":
        """`given` is what `read_labels` returns."""
        has_labels = LABEL in given.columns
        pairs = (given if has_labels else given.withColumn(LABEL, F.lit(True))).distinct()
        pairs = pairs.toDF(*_IDS, "accepted")
        both = pairs.groupBy(*_IDS).count().where("count > 1").orderBy(*_IDS)
        for left, right, _ in both.take(1) if has_labels else ():
            raise InputError(
                f"The known pair ({left}, {right}) is labelled both 1 and 0. Keep one."
            )
        numbers, lost, count = [], [], 0
        for is_accepted in (True, False):
            own = pairs.where(F.col("accepted") == is_accepted).select(*_IDS)
            ids = collect_pairs(own, _MOST_LABELS)
            found = find_known(corpus, ids)
            is_found, count = (found >= 0).all(axis=1), count + len(found)
            numbers.append(found[is_found])
            lost += [f"({ids[0][at]}, {ids[1][at]})" for at in np.flatnonzero(~is_found).tolist()]
        unknown = lost and (
            f"{len(lost):,} of {count:,} known pairs name a document that is not there or has no "
            f"features, such as {lost[0]}."
        )
        return Known(pairs, numbers[0], numbers[1], has_labels, unknown or None)

    def __len__(self) -> int:
        return len(self.accepted) + len(self.rejected)

    @property
    def labels(self) -> Labels:
        return Labels(np.unique(pack(*self.accepted.T)), np.unique(pack(*self.rejected.T)))

    def figures(self, precision: float | None) -> LabelFigures:
        return LabelFigures(
            accepted=len(self.accepted),
            rejected=len(self.rejected),
            precision=precision if self.has_labels else None,
        )
