"""`review.tsv`: pairs from all over the range of probabilities, for people to label."""

from collections.abc import Sequence
from itertools import chain, zip_longest

import numpy as np
import pyarrow as pa

from hetann_spark.core.odds.labels import BANDS
from hetann_spark.readers.pairs import LABEL
from hetann_spark.report.samples import Sample
from hetann_spark.stages.summarise import Example

TEXTS = ("left_text", "right_text")

_PAIRS = 50


def choose_for_review(examples: Sequence[Example]) -> list[Example]:
    """At random within each band of probabilities, and from the bands in turn."""
    bands: list[list[Example]] = [[] for _ in range(len(BANDS) + 1)]
    for one in sorted(examples, key=lambda one: one.draw):
        if not one.is_labelled:
            bands[np.digitize(one.probability, BANDS)].append(one)
    in_turn = (one for one in chain.from_iterable(zip_longest(*reversed(bands))) if one)
    return sorted(list(in_turn)[:_PAIRS], key=lambda one: (-one.probability, one.draw))


def review_table(samples: Sequence[Sample]) -> pa.Table:
    sides = [one.left for one in samples], [one.right for one in samples]
    ids = ([one.id for one in side] for side in sides)
    texts = ([" | ".join(value or "" for value in one.values) for one in side] for side in sides)
    figures = [None] * len(samples), [round(one.probability, 3) for one in samples]
    return pa.table([*ids, *figures, *texts], ["left_id", "right_id", LABEL, "probability", *TEXTS])
