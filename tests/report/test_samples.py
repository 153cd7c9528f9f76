from decimal import Decimal

import pytest
from pyspark.ml.linalg import Vectors
from pyspark.sql import functions as F

from hetann_spark.readers.sources import frame_rows
from hetann_spark.report.samples import MOST_VALUES, choose, fetch_samples
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.summarise import Example, summarise

PAIRS = "left_id string, right_id long, score double, probability double"


def test_the_summary_counts_each_pair_once_on_its_side_of_the_cut(spark):
    rows = [("a", 1, 1.0, 1.0), ("b", 2, 0.51, 0.5), ("c", 3, 0.51, 0.49), ("d", 4, 0.0, 0.0)]
    summary = summarise(spark.createDataFrame(rows, PAIRS), 0.5)
    histogram = summary.figures.pop("score_histogram")
    assert summary.figures == {
        "matches": 2,
        "selected": 4,
        "mean_probability": 0.75,
        "untranslated": None,
    }
    filled = {kind: [at for at, n in enumerate(bins) if n] for kind, bins in histogram.items()}
    assert filled == {"kept": [25, 49], "cut": [0, 25]}
    assert [one[:4] for one in summary.examples] == [
        (a, str(b), *numbers) for a, b, *numbers in rows
    ]


def test_sure_pairs_span_the_scores_and_doubtful_ones_flank_the_cut():
    sure = [Example("", "", score / 10, 0.99) for score in range(9, 0, -1)]
    others = [Example("", "", 0.5, chance) for chance in (0.8, 0.7, 0.5, 0.4, 0.3, 0.1)]
    chosen = choose(sure + others, 0.5)
    assert [one.score for one in chosen[:3]] == [0.8, 0.5, 0.2]
    assert [one.probability for one in chosen[3:]] == [0.7, 0.5, 0.4, 0.3]


@pytest.fixture
def sample_of(spark, check):
    """The sample that shows the first documents of two frames."""

    def sample(left, right, **values):
        settings, frames = Settings(**values), (left, right)
        rows = [frame_rows(one, side="", **settings.columns(0)) for one in frames]
        ids = [one.first().id for one in frames]
        pairs = left.limit(1).select(F.col("id").alias("left_id"))
        pairs = pairs.crossJoin(
            right.limit(1).selectExpr("id right_id", "0.9d score", "0.4d probability")
        )
        parts = [check(one, **values).parts for one in rows]
        (found,) = fetch_samples(summarise(pairs, 0.5).examples, parts, settings, 0.5)
        assert [float(found.left.id), float(found.right.id)] == list(map(float, ids))
        return found

    return sample


def test_texts_come_cut_and_with_plain_blanks(spark, sample_of):
    names = ["id", "a", "b"]
    left = spark.createDataFrame([(7, "Title", "嵐\n\n" * 5000), (8, "other", "")], names)
    right = spark.createDataFrame([("8", " " * 900 + "short", None), ("7", "a", "b")], names)
    sample = sample_of(left, right, text_column=["a", "b"])
    assert sample.left.values == ["Title" + " 嵐" * 132 + "…"]
    assert sample.right.values == ["short"]
    assert not sample.is_kept


@pytest.mark.parametrize(
    ("content", "left", "right", "expected"),
    [
        ("features", [[3, None, 5]], [Vectors.sparse(9, {3: 1, 4: 0, 8: 2})], ("3 5", "3 8")),
        ("features", [["x" * 99]], [Vectors.dense(0, 1, 0, 2)], ("x" * 60 + "…", "1 3")),
        ("categorical", ["Kiel", "red"], ["Ulm", ""], ("Kiel red", "Ulm None")),
    ],
)
def test_features_and_categories_come_as_values(spark, sample_of, content, left, right, expected):
    names = ["a", "b"][: len(left)]
    sides = [spark.createDataFrame([(Decimal(1), *row)], ["id", *names]) for row in (left, right)]
    column = {"features_column": "a"} if content == "features" else {"categorical_columns": names}
    sample = sample_of(*sides, **column)
    assert tuple(" ".join(map(str, one.values)) for one in (sample.left, sample.right)) == expected


def test_only_the_first_features_are_shown(spark, sample_of):
    sides = [spark.createDataFrame([(1, list(range(n)))], ["id", "a"]) for n in (999, MOST_VALUES)]
    sample = sample_of(*sides, features_column="a")
    assert sample.left.values == sample.right.values
    assert (sample.left.is_cut, sample.right.is_cut) == (True, False)
