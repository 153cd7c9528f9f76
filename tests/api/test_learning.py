import numpy as np
import pytest
from pyspark.ml.linalg import Vectors
from pyspark.sql import functions as F

from hetann_spark import InputError, Matcher, Model, match
from hetann_spark.core.learning import recount, sample
from hetann_spark.engine import checkpoints
from hetann_spark.pipelines.generate import generate
from hetann_spark.stages import corpus
from hetann_spark.stages.tries import weigh
from hetann_spark.synthetic.recipe import Recipe

TEXT = {"kind": "text", "coordinates": 1500, "features": 25}


@pytest.fixture(scope="module")
def bilingual(spark):
    return generate(spark, Recipe(**TEXT, documents=2000, paired=0.8, alike=0.12))


@pytest.fixture(scope="module")
def model(bilingual):
    return Matcher(quiet=True).fit(*bilingual[:2])


@pytest.fixture(scope="module")
def found(model, bilingual):
    return model.match(*bilingual[:2]).toPandas(), model.report


def test_pairs_that_share_no_spelling_are_found_through_the_lexicon(bilingual, found, pairs_of):
    words = [{row.id: set(row.text.split()) for row in side.collect()} for side in bilingual[:2]]
    strangers = {(a, b) for a, b in pairs_of(bilingual[2]) if not words[0][a] & words[1][b]}
    matches = set(zip(found[0].left_id, found[0].right_id, strict=True))
    assert len(strangers) > 100
    assert len(strangers & matches) > 0.95 * len(strangers)


def test_probabilities_and_the_recall_estimate_are_honest(bilingual, model, found, pairs_of):
    gold, (matches, report) = pairs_of(bilingual[2]), found
    is_true = [pair in gold for pair in zip(matches.left_id, matches.right_id, strict=True)]
    assert np.mean(is_true) > 0.98
    assert matches.probability.mean() == pytest.approx(np.mean(is_true), abs=0.02)
    among = len(gold & pairs_of(model.candidates(*bilingual[:2]))) / len(gold)
    assert report["stopped"] == "recall"
    assert report["estimated_recall"] == pytest.approx(among, abs=0.02)
    assert report["estimated_result_recall"] == pytest.approx(sum(is_true) / len(gold), abs=0.02)
    assert report["estimated_paired_share"] == pytest.approx(0.8, abs=0.02)


def test_a_saved_model_gives_the_same_matches(spark, bilingual, model, found, tmp_path):
    model.save(tmp_path / "m")
    again = Model.load(spark, tmp_path / "m")
    assert again.lexicon.equals(model.lexicon) and model.lexicon.translation.max() > 0.3
    assert sorted(map(tuple, again.match(*bilingual[:2]).collect())) == sorted(
        found[0].itertuples(False, None)
    )


def test_an_explanation_adds_up_and_names_the_documents_words(bilingual, model, found):
    left, right, _ = bilingual
    pair = found[0].sort_values("score").iloc[[len(found[0]) // 2]].to_dict("records")[0]
    why = model.explain(left, right, pair["left_id"], pair["right_id"])
    assert why.score == pytest.approx(pair["score"], abs=1e-4)
    assert sum(one.weight for one in why.supporting) == pytest.approx(why.score, abs=0.05)
    text = left.where(F.col("id") == pair["left_id"]).first().text.split()
    assert sum(one.left in text and one.left != one.right for one in why.supporting) >= 5
    assert why.views["translation"] > 0.3 < why.views["coordinates"]
    assert {one.missing for one in why.opposing} <= {"left", "right"} and why.opposing
    with pytest.raises(InputError, match="no document with the id 'x'"):
        model.explain(left, right, "x", pair["right_id"])


@pytest.mark.slow
def test_the_result_ignores_row_order_partitions_stages_and_shards(bilingual, monkeypatch):
    """Small limits send this down the paths of a large run: a slice, shards, a cut vocabulary."""
    monkeypatch.setattr(sample, "SAMPLE_DOCUMENTS", 2000)
    monkeypatch.setattr(recount, "MOST_MEETINGS", 500_000)
    monkeypatch.setattr(corpus, "MOST_FEATURES", 2500)
    monkeypatch.setattr("hetann_spark.core.odds.weighing._ITERATIONS", 2)
    left, right, _ = bilingual
    with pytest.warns(UserWarning, match="vocabulary is over its limit"):
        plain = match(left, right, min_probability=0, partitions=1, recall=0.9).collect()
        monkeypatch.setattr(weigh, "SHARD_EDGES", 2500)
        monkeypatch.setattr(checkpoints, "is_one_machine", lambda _: False)
        left, right = left.repartition(3, "text"), right.orderBy(F.desc("text"))
        split = match(left, right, min_probability=0, partitions=3, recall=0.9, tries_per_stage=40)
    assert len(plain) > 1500
    assert sorted(split.collect()) == sorted(plain)


def test_the_cut_only_takes_rows_away(bilingual, model, monkeypatch):
    """Above the least cuts, hopeless pairs are dropped as soon as they are scored."""
    monkeypatch.setattr("hetann_spark.core.scoring.pruning._SHORTLIST_WORDS", 0)
    left, right, _ = bilingual
    left, right = left.where("id % 3 > 0"), right.where("id % 4 > 0")  # some lose their partner
    everything = model.match(left, right, min_probability=0).collect()
    expected = sorted(row for row in everything if row.probability >= 0.01)
    assert sum(row.probability < 0.006 for row in everything) > 20
    assert sorted(model.match(left, right, min_probability=0.01).collect()) == expected


def test_a_search_that_stops_short_says_why(bilingual, model):
    with pytest.warns(UserWarning, match="ceiling of 3 tries.*--max-tries"):
        model.match(*bilingual[:2], max_tries=3)
    assert (model.report["stopped"], model.report["tries"]) == ("max_tries", 3)


@pytest.mark.slow
@pytest.mark.thorough
def test_known_pairs_or_a_dictionary_start_sides_that_share_nothing(spark, pairs_of):
    left, right, gold = generate(spark, Recipe(**TEXT, documents=1000, alike=0.0))
    known = spark.createDataFrame(sorted(pairs_of(gold))[:120], "left_id long, right_id long")
    taught = Matcher().fit(left, right, known.select("right_id", "left_id"))
    assert len(pairs_of(taught.match(left, right)) & pairs_of(gold)) > 950

    dictionary = spark.createDataFrame(taught.lexicon[["left", "right"]].head(150))
    assert len(pairs_of(match(left, right, dictionary=dictionary)) & pairs_of(gold)) > 950
    with pytest.raises(InputError, match="left id must come first"):
        Matcher().fit(left, right, known.selectExpr("'x'", "right_id"))


def test_statistics_from_known_pairs_are_those_of_the_data(spark):
    left, right, gold = generate(
        spark, Recipe("flat", 3000, coordinates=500, features=10, keep=0.5)
    )
    lexicon = Matcher(features_column="features", rounds=0).fit(left, right, gold).lexicon
    assert (lexicon.left == lexicon.right).mean() > 0.99
    assert (lexicon.p11 / lexicon.left_rate).mean() == pytest.approx(0.5, abs=0.03)
    assert lexicon.p01.mean() == pytest.approx(0.01, abs=0.001)


@pytest.mark.end_to_end
def test_spark_ml_vectors_are_features(spark, pairs_of):
    rows = [(str(n), Vectors.sparse(99, [n, n + 20, n + 40], [1.0] * 3)) for n in range(10)]
    side = spark.createDataFrame(rows, ["key", "v"])
    found = match(side, side, id_column="key", features_column="v")
    assert pairs_of(found) == {(str(n), str(n)) for n in range(10)}


def test_too_little_information_is_a_warning(spark):
    left, right, _ = generate(spark, Recipe("homogeneous", 4000, coordinates=14, agreement=0.7))
    with pytest.warns(UserWarning) as warnings:
        plan = Matcher(categorical_columns=left.columns[1:], rounds=0).fit(left, right).plan
    assert plan.lambda_cut > 1
    assert any("too little information" in str(one.message) for one in warnings)
