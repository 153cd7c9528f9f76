"""Cases that users of similar tools report."""

import pytest

from hetann_spark import InputError, Matcher, match
from tests.languages import same

COLUMNS = ["left_id", "right_id", "score", "probability"]
FIVE = [
    "the cat sat on the mat",
    "a dog barks at the moon",
    "rain falls on the quiet town",
    "prices rose by 4 percent in March",
    "the bridge opens at noon",
]


def test_texts_without_features_are_counted_and_match_nothing(texts, pairs_of):
    left, right = texts([*FIVE, None, "", "?!"]), texts([*FIVE, None, "?!"])
    model = Matcher().fit(left, right)
    assert pairs_of(model.match(left, right, min_probability=0)) == same(5)
    counts = model.report["documents"]
    assert (counts["left"], counts["left_featureless"], counts["right_featureless"]) == (8, 3, 2)


@pytest.mark.parametrize(
    ("right", "why"),
    [
        ([], "right side is empty"),
        (["один два три", "сто"], "share no feature.*--dictionary.*--known-pairs"),
    ],
)
def test_nothing_to_match_gives_the_columns_and_the_reason(texts, right, why):
    with pytest.warns(UserWarning, match=why):
        found = match(texts(FIVE), texts(right), min_probability=0)
    assert (found.columns, found.count()) == (COLUMNS, 0)


def test_five_by_five_with_top_k_above_their_size(texts, pairs_of):
    reworded = [f"{text} again" for text in FIVE]
    assert pairs_of(match(texts(FIVE), texts(reworded), top_k=50)) == same(5)


def test_copies_are_paired_one_to_one_at_the_cost_of_one(spark):
    six = [*FIVE, "snow covers the northern hills"]
    choice = "element_at(array({}), CAST(id % 6 AS INT) + 1) AS text".format(
        ", ".join(map(repr, six))
    )
    side = spark.range(60_000).selectExpr("id", choice)
    model = Matcher().fit(side, side)
    found = model.match(side, side).toPandas()
    assert len(found) == found.left_id.nunique() == found.right_id.nunique() == 60_000
    assert (found.left_id % 6 == found.right_id % 6).all()
    assert model.report["comparisons"] <= 36


@pytest.mark.large
def test_one_document_of_50_mb(spark, texts, pairs_of):
    numbered = "array_join(transform(sequence(1, 20000), n -> concat('word', n)), ' ')"
    huge = spark.range(5, 6, 1, 1).selectExpr("id", f"repeat(concat({numbered}, ' '), 270) AS text")
    assert huge.selectExpr("length(text)").first()[0] > 50_000_000
    assert pairs_of(match(texts(FIVE).union(huge), texts(FIVE))) == same(5)


def test_mistakes_are_named(spark, texts):
    with pytest.raises(InputError, match="or a pandas or Spark DataFrame"):
        match([("a", "text")], texts(FIVE))
    with pytest.raises(InputError, match="body"):
        match(texts(FIVE), texts(FIVE), text_column="body")
    with pytest.raises(InputError, match="duplicate id"):
        match(texts(FIVE).union(texts(["other"])), texts(FIVE))
