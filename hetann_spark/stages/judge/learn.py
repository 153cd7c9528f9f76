"""Learn a judge for each right language, on the driver, from a bounded sample of its pairs."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.arrays.threads import threaded_map
from hetann_spark.core.evidence.translation import Translations
from hetann_spark.core.features.languages import identify
from hetann_spark.core.judge.judge import Judge, Place
from hetann_spark.core.judge.pairs import Pairs
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.odds.sentence_tests import FITTED
from hetann_spark.stages.judge.columns import FAULT, SUPPORT
from hetann_spark.store.sentence_lines import ALIGNMENT, TEXTS, of_language
from hetann_spark.store.trace import RIGHT_LANGUAGE

# Of a language's sample, and of all together. On Europarl, twice as many changed little.
_CHARACTERS, _ALL_CHARACTERS = 5_000_000, 80_000_000
_PAIR_CHARACTERS = 40  # that a pair counts for beside its text, so that short ones are not too many
_LONGEST = 1500  # characters of a side that are sampled
_DRAWS, _IDENTIFIED_PAIRS = 1 << 30, 200


class Learned(NamedTuple):
    judges: dict[str, Judge]  # by right language
    identified: dict[str, tuple[str, str]]  # the languages that its two sides seem to be in
    characters: int  # of all pairs


def learn_judges(links: DataFrame, models: Mapping[str, Fitted | None]) -> Learned:
    """`models` are by right language. One gives its lexicon and its weights."""
    size = F.length(TEXTS[0]).cast("long") + F.length(TEXTS[1])
    may_teach, texts = (
        F.col(FAULT).isNull() & (F.col(TEXTS[0]) != F.col(TEXTS[1])),
        F.xxhash64(*TEXTS),
    )
    counts = links.groupBy(RIGHT_LANGUAGE).agg(
        F.approx_count_distinct(F.when(may_teach, texts)),
        F.avg(F.when(may_teach, F.least(size, F.lit(2 * _LONGEST)))),
        F.sum(size),
    )
    if not (rows := counts.collect()):
        return Learned({}, {}, 0)
    room = min(_CHARACTERS, _ALL_CHARACTERS // len(rows))
    limits = {
        name: int(_DRAWS * min(room / max(pairs * (round(mean or 0) + _PAIR_CHARACTERS), 1), 1))
        for name, pairs, mean, _ in rows
    }
    drawn = links.where(may_teach & (F.pmod(texts, F.lit(_DRAWS)) < of_language(limits)))
    drawn = drawn.groupBy(RIGHT_LANGUAGE, *_beginnings(size)).agg(
        F.max(F.coalesce(ALIGNMENT, SUPPORT))
    )
    samples = defaultdict(list)
    for name, *pair in drawn.collect():
        samples[name].append(pair)

    def learned(name: str) -> tuple[Judge, tuple[str, str]]:
        return _learned(sorted(samples[name], key=lambda pair: pair[:2]), models.get(name))

    with threaded_map() as each:
        found = dict(zip(limits, each(learned, limits), strict=True))
    judges, identified = ({name: one[at] for name, one in found.items()} for at in (0, 1))
    return Learned(judges, identified, sum(row[3] for row in rows))


def _beginnings(size: Column) -> list[Column]:
    """Of a long pair, the same share of both sides."""
    share = F.least(2 * _LONGEST / size, F.lit(1.0))
    return [F.left(F.col(one), F.ceil(F.length(one) * share).cast("int")) for one in TEXTS]


def _learned(sample: list[Any], model: Fitted | None) -> tuple[Judge, tuple[str, str]]:
    left, right, aligned = zip(*sample or [("", "", None)], strict=True)
    pairs, chances = Pairs.of(pa.array(left), pa.array(right)), np.array(aligned, float)
    known = model.scoring.translations if model else Translations.empty()
    tests = model.sentence_tests if model else FITTED
    step = len(left) // _IDENTIFIED_PAIRS + 1
    first, second = (identify(" ".join(side[::step])) for side in (left, right))
    return Judge.learned(pairs, Place(chances, chances), known, tests), (first, second)
