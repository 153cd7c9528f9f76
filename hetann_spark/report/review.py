"""`review.tsv`: pairs from all over the range of probabilities, for people to label or to read."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, zip_longest
from typing import TypeVar

import numpy as np
import pyarrow as pa

from hetann_spark.core.odds.labels import BANDS
from hetann_spark.readers.pairs import LABEL
from hetann_spark.report.samples import Sample
from hetann_spark.stages.judge import tally
from hetann_spark.stages.summarise import Example
from hetann_spark.store.writers import IDS

TEXTS = ("left_text", "right_text")

_PAIRS = 50

Item = TypeVar("Item")


def choose_for_review(examples: Mapping[str, Sequence[Example]]) -> dict[str, list[Example]]:
    """By language. At random, in turn from each band of probabilities and each language."""
    bands: list[dict[str, list[tuple[str, Example]]]] = [{} for _ in range(len(BANDS) + 1)]
    for language, own in examples.items():
        for one in sorted(own, key=lambda one: one.draw):
            if not one.is_labelled:
                band = bands[np.digitize(one.probability, BANDS)]
                band.setdefault(language, []).append((language, one))
    chosen = _in_turn(_in_turn(band.values()) for band in reversed(bands))[:_PAIRS]
    return {name: [one for language, one in chosen if language == name] for name in examples}


def _in_turn(lists: Iterable[list[Item]]) -> list[Item]:
    return [one for one in chain.from_iterable(zip_longest(*lists)) if one]


def sentences_to_review(examples: Sequence[tally.Example]) -> pa.Table:
    """Those that are written or were only unlikely, and behind them those with another reason."""
    rows = sorted(examples, key=lambda one: (one.kind, -one.probability, one.ids))
    columns = {
        "probability": [one.probability for one in rows],
        "reason": [one.reason for one in rows],
        "right_language": [one.language for one in rows],
        **{name: [one.texts[at] for one in rows] for at, name in enumerate(TEXTS)},
        **{name: [one.ids[at] for one in rows] for at, name in enumerate(IDS)},
    }
    return pa.table(columns)


def review_table(samples: Sequence[Sample]) -> pa.Table:
    samples = sorted(samples, key=lambda one: (-one.probability, one.left.id, one.right.id))
    sides = [one.left for one in samples], [one.right for one in samples]
    ids = ([one.id for one in side] for side in sides)
    texts = ([" | ".join(value or "" for value in one.values) for one in side] for side in sides)
    figures = [None] * len(samples), [round(one.probability, 3) for one in samples]
    return pa.table([*ids, *figures, *texts], ["left_id", "right_id", LABEL, "probability", *TEXTS])
