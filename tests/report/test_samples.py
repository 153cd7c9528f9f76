from decimal import Decimal

import pytest
from pyspark.ml.linalg import Vectors

from hetann_spark.report.samples import MOST_VALUES, TEXT_LENGTH, choose, fetch_samples
from hetann_spark.spark.stages.summarise import Example, summarise

PAIRS = "left_id string, right_id long, score double, probability double"


def test_the_summary_counts_each_pair_once_on_its_side_of_the_cut(spark):
    rows = [("a", 1, 1.0, 1.0), ("b", 2, 0.51, 0.5), ("c", 3, 0.51, 0.49), ("d", 4, 0.0, 0.0)]
    summary = summarise(spark.createDataFrame(rows, PAIRS), 0.5)
    histogram = summary.figures.pop("score_histogram")
    assert summary.figures == {"matches": 2, "selected": 4, "mean_probability": 0.75}
    filled = {kind: [at for at, n in enumerate(bins) if n] for kind, bins in histogram.items()}
    assert filled == {"kept": [25, 49], "cut": [0, 25]}
    assert summary.examples == [(a, str(b), *numbers) for a, b, *numbers in rows]


def test_sure_pairs_span_the_scores_and_doubtful_ones_flank_the_cut():
    sure = [Example("", "", score / 10, 0.99) for score in range(9, 0, -1)]
    others = [Example("", "", 0.5, chance) for chance in (0.8, 0.7, 0.5, 0.4, 0.3, 0.1)]
    chosen = choose(sure + others, 0.5)
    assert [one.score for one in chosen[:3]] == [0.8, 0.5, 0.2]
    assert [one.probability for one in chosen[3:]] == [0.7, 0.5, 0.4, 0.3]


def test_texts_of_both_sides_come_cut_from_one_job(spark, jobs_of):
    left = spark.createDataFrame(
        [(7, "Title", "嵐\n\n" * 5000), (8, "other", "")], ["id", "content_0", "content_1"]
    )
    right = spark.createDataFrame([("7", "other"), ("it's", "short")], ["id", "content_0"])
    spark.sparkContext.setJobGroup("samples", "")
    try:
        (sample,) = fetch_samples([Example("7", "it's", 0.9, 0.4)], [left, right], "words", 0.5)
    finally:
        spark.sparkContext.setLocalProperty("spark.jobGroup.id", None)
    assert sample.left.values == [("Title" + " 嵐" * 5000)[:TEXT_LENGTH] + "…"]
    assert sample.right.values == ["short"]
    assert not sample.is_kept
    assert len(jobs_of("samples")) == 1


@pytest.mark.parametrize(
    ("content", "left", "right", "expected"),
    [
        ("features", [[3, None, 5]], [Vectors.sparse(9, {3: 1, 4: 0, 8: 2})], ("3 5", "3 8")),
        ("features", [["x" * 99]], [Vectors.dense(0, 1, 0, 2)], ("x" * 60 + "…", "1 3")),
        ("categorical", ["Kiel", "red"], ["Ulm", ""], ("Kiel red", "Ulm ")),
    ],
)
def test_features_and_categories_come_as_values(spark, content, left, right, expected):
    names = ["id", *(f"content_{at}" for at in range(len(left)))]
    sides = [spark.createDataFrame([(Decimal(1), *row)], names) for row in (left, right)]
    name = "1." + "0" * 18
    (sample,) = fetch_samples([Example(name, name, 0.9, 1.0)], sides, content, 0.5)
    assert (" ".join(sample.left.values), " ".join(sample.right.values)) == expected


def test_only_the_first_features_are_fetched(spark):
    rows = [(1, list(range(1000))), (2, list(range(MOST_VALUES)))]
    side = spark.createDataFrame(rows, ["id", "content_0"])
    (sample,) = fetch_samples([Example("1", "2", 0.9, 1.0)], [side, side], "features", 0.5)
    assert sample.left.values == sample.right.values
    assert (sample.left.is_cut, sample.right.is_cut) == (True, False)
