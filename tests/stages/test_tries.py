"""Spark's candidates against a slow, plain version of the paper's sort-and-compare."""

import math
import random

import numpy as np
import pyarrow as pa
import pytest
from chispa import assert_df_equality

from hetann_spark import Matcher
from hetann_spark.core.arrays.hashing import mix, salt_of, uniform
from hetann_spark.core.features.extract import featurise
from hetann_spark.plan import best_ordering

TRIES, SEED = 3, 11
BATCH_SIZE = "spark.sql.execution.arrow.maxRecordsPerBatch"


@pytest.fixture(scope="module")
def sides():
    """Both sides share all features, but crowd into families that the other side hardly has."""
    draw = random.Random(5)
    left, right = (
        {frozenset([feature]) for feature in range(28)}
        | {frozenset(draw.sample(range(28), draw.randint(2, 6))) for _ in range(15)}
        | {frozenset(draw.sample(family, 11)) for _ in range(800)}
        for family in (range(14), range(14, 28))
    )
    return [list(enumerate(sorted(map(sorted, side)))) for side in (left, right)]


@pytest.fixture(scope="module")
def frames(spark, sides):
    return [spark.createDataFrame(side, "id long, f array<int>") for side in sides]


@pytest.fixture(scope="module")
def model(frames):
    return Matcher(features_column="f", seed=SEED, rounds=0, quiet=True).fit(*frames)


def exponent_of(form, both, disagree, marginal, r):
    if form == "conservative":
        return 1 / ((1 - r) * both / disagree * math.log(1 / marginal))
    if form == "sparse":
        inside = 1 - 1 / ((1 - r) * (1 + both / disagree))
        return math.log(inside) / math.log(marginal) if inside > 0 else math.inf
    values = [(1 - both - disagree, 1 - marginal), (both, marginal)]
    if r >= 1 - disagree:
        return math.inf
    low, high = 0.0, 1000.0
    for _ in range(80):
        middle = (low + high) / 2
        is_short = sum(p / ((1 - r) * q**middle + r) for p, q in values) < 1
        low, high = (middle, high) if is_short else (low, middle)
    return low


def sorted_line(model, sides, form, number):
    lexicon = model._fitted.lexicon
    stats = best_ordering(model._fitted, lexicon.documents, model._settings)
    members, salt = lexicon.members[0], salt_of(SEED, number)
    place = {}
    for word, c in zip(members.words.to_pylist(), members.coordinates, strict=True):
        r = float(uniform(lexicon.keys[[c]], salt)[0])
        lost = stats.both[c] * (1 - (1 + number) ** -0.18)  # by the pairs that earlier tries missed
        both, disagree = stats.both[c] - lost, stats.disagree[c] + lost
        exponent = exponent_of(form, both, disagree, stats.marginal[c], r)
        place[int(word)] = (exponent, r)
    line = []
    for side, documents in enumerate(sides):
        prints = featurise(
            [pa.array([features for _, features in documents])], "features"
        ).fingerprints()
        ties = mix(prints, salt) >> np.uint64(48)
        for (name, features), tie in zip(documents, ties.tolist(), strict=True):
            line.append(([*sorted(place[f] for f in features), (math.inf, 2)], tie, side, name))
    return [(side, name) for *_, side, name in sorted(line)]


def plain_candidates(model, sides, form, window):
    pairs = set()
    for number in range(TRIES):
        line = sorted_line(model, sides, form, number)
        for at, (side, name) in enumerate(line):
            for direction in (line[:at][::-1], line[at + 1 :]):
                for other in [n for s, n in direction if s != side][:window]:
                    pairs.add((other, name) if side else (name, other))
    return sorted(pairs)


def test_the_data_has_one_sided_runs_longer_than_two_of_seven_partitions(model, sides):
    lines = [
        "".join(str(s) for s, _ in sorted_line(model, sides, "sparse", n)) for n in range(TRIES)
    ]
    assert any(side * (2 * len(line) // 7) in line for line in lines for side in "01")


@pytest.mark.parametrize(
    ("partitions", "window", "form", "tries_per_stage"),
    [
        (1, 1, "sparse", 64),
        (1, 3, "exact", 64),
        pytest.param(2, 1, "conservative", 1, marks=pytest.mark.end_to_end),
        (2, 3, "sparse", 2),
        (7, 1, "sparse", 64),
        (7, 3, "sparse", 64),
    ],
)
def test_candidates_equal_the_plain_version(
    spark, model, sides, frames, partitions, window, form, tries_per_stage
):
    spark.conf.set(BATCH_SIZE, 3)
    try:
        found = model.candidates(
            *frames,
            tries=TRIES,
            window=window,
            exponent=form,
            partitions=partitions,
            tries_per_stage=tries_per_stage,
        )
    finally:
        spark.conf.unset(BATCH_SIZE)
    expected = plain_candidates(model, sides, form, window)
    assert_df_equality(found, spark.createDataFrame(expected, found.schema), ignore_row_order=True)
    assert model.report["comparisons"] == len(expected)
