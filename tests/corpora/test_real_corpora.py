"""Quality on real corpora, each a folder of left.jsonl.gz, right.jsonl.gz and gold.tsv.gz."""

import os
import random
import re
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import hetann_spark
from benchmarks import judge as verdicts
from benchmarks import sentences, sites
from benchmarks.dataset import Dataset
from benchmarks.in_process import match, named_texts
from benchmarks.quality import judge, pairwise_f1
from benchmarks.shapes.in_process import dedupe
from hetann_spark.settings.declared import Settings
from tests.prose import with_one_word_changed

pytestmark = pytest.mark.corpora


def corpus(name):
    if "HETANN_CORPORA" not in os.environ:
        pytest.skip("HETANN_CORPORA is not set")
    return Dataset(Path(os.environ["HETANN_CORPORA"], name))


def matched(*sides):
    named = [named_texts(one["id"].combine_chunks(), one["text"].combine_chunks()) for one in sides]
    return match(named, Settings(min_probability=0))


@pytest.mark.parametrize(
    ("name", "recall", "f1", "error"),
    [
        pytest.param("packages-en-it", 0.99, 0.985, 0.03, marks=pytest.mark.large),
        ("packages-de-fr", 0.97, 0.955, 0.09),
        pytest.param("packages-en-ru", 0.97, 0.96, 0.06, marks=pytest.mark.large),
        pytest.param("office-en-de", 0.99, 0.985, 0.03, marks=pytest.mark.large),
        ("office-en-ja", 0.98, 0.97, 0.03),
        ("lanka-hiru-en-ta", 0.76, 0.70, None),  # these two gold lists are incomplete
        ("lanka-hiru-en-si", 0.88, 0.85, None),
        ("mining-hsb-de", 0.86, 0.85, 0.1),
        ("site-office-en-el", 0.985, 0.96, 0.07),
        ("flores-am-en", 0.95, 0.95, 0.1),
    ],
)
def test_default_settings(name, recall, f1, error):
    sides = [corpus(name).table(side) for side in ("left", "right")]
    pairs, search = matched(*sides)
    figures = judge(pairs, corpus(name).gold())
    assert figures["recall"] >= recall and figures["f1"] >= f1
    if error:
        assert abs(figures["overconfidence"]) <= error
        assert search.estimates.result_recall == pytest.approx(figures["recall"], abs=0.15)
    if name.startswith(("packages", "office")):
        assert search.comparisons <= 100 * sum(map(len, sides))


@pytest.mark.large
@pytest.mark.parametrize("name", ["site-gimp-en-ja", "site-office-en-el", "man-en-de"])
def test_paths_as_ids(name):
    opaque, paths, shuffled = sites.by_ids(corpus(name)).values()
    assert opaque["recall"] >= 0.97 and opaque["f1"] >= 0.9 and abs(opaque["overconfidence"]) < 0.07
    assert paths["f1"] >= 0.99 and shuffled["f1"] >= opaque["f1"] - 0.005


def test_spark_gives_the_pairs_of_the_experiments_in_one_process(hetann, tmp_path):
    """On a real site with its paths as ids, so the addresses count too."""
    site = corpus("site-gimp-en-ja")
    paths = pd.read_csv(site.folder / "meta.tsv.gz", sep="\t", index_col="id").path
    sides = [site.table(side).to_pandas() for side in ("left", "right")]
    sides = [pa.table(one.assign(id=one.id.map(paths))) for one in sides]
    for name, side in zip("ab", sides, strict=True):
        pq.write_table(side, tmp_path / name)
    flags = "--min-probability", 0, "--keep-all"  # its gold pairs include untranslated pages
    hetann("match", tmp_path / "a", tmp_path / "b", "-o", tmp_path / "out", *flags)
    found, expected = pq.read_table(tmp_path / "out/matches"), matched(*sides)[0]
    assert judge(found, pa.table(site.gold().to_pandas().map(paths.get)))["f1"] >= 0.99
    found, expected = (
        one.select(expected.column_names).sort_by("left_id").to_pandas()
        for one in (found, expected)
    )
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, atol=1e-3)


@pytest.mark.large
def test_unrelated_collections_give_few_matches_and_a_warning(spark):
    left, right = (
        corpus("lanka-army-en-ta").table("left"),
        corpus("lanka-hiru-en-ta").table("right"),
    )
    with pytest.warns(UserWarning, match="No first pairs"):
        assert len(hetann_spark.match(left.to_pandas(), right.to_pandas())) <= 0.01 * len(left)


@pytest.mark.large
def test_sides_without_true_pairs_give_few_matches(spark):
    packages = corpus("packages-de-fr")
    right = packages.table("right").filter(~pc.field("id").isin(packages.gold()["right_id"]))
    with pytest.warns(UserWarning, match="No first pairs|clearly true|look like accidents"):
        found = hetann_spark.match(packages.table("left").to_pandas(), right.to_pandas())
    assert len(found) < 0.05 * len(right)


def test_product_names_in_one_language():
    folder, named = Path(os.environ["HETANN_CORPORA"], "abt-buy"), []
    for name in ("abt.csv", "buy.csv"):
        rows = pd.read_csv(folder / name, dtype=str, encoding="latin-1")
        columns = (pa.array(rows[one]) for one in ("id", "name", "description"))
        named.append(named_texts(*columns, content="characters"))
    gold = pd.read_csv(folder / "abt_buy_perfect_mapping.csv", dtype=str)
    gold = pa.Table.from_pandas(gold.set_axis(["left_id", "right_id"], axis=1))
    assert judge(match(named, Settings(tokens="characters"))[0], gold)["recall"] >= 0.94


@pytest.mark.parametrize(
    ("name", "f1"),
    [
        ("textberg-de-fr", 0.91),
        ("parice-en-is", 0.94),
        ("academic-en-zh", 0.98),
        ("mac-zh-en", 0.88),
        ("1984-hu-en", 0.98),
    ],
)
def test_sentences_with_true_links(name, f1):
    figures = sentences.judge(corpus("sentences").folder / f"{name}.jsonl.gz")
    assert figures["f1"] >= f1 and abs(figures["stated"] - figures["right"]) <= 0.07


@pytest.mark.parametrize(
    ("name", "language", "auc"), [("refresd", "fr", 0.88), ("paracrawl-3", "ro", 0.9)]
)
def test_the_judge_agrees_with_people(name, language, auc):
    own = verdicts.read(corpus("judged").folder / f"{name}.jsonl.gz")[language]
    figures = verdicts.figures([(own.probabilities(), own.is_good)])
    assert figures["auc"] >= auc and figures["good_kept"] >= 0.88


@pytest.mark.parametrize(
    ("name", "side"),
    [("news-en-ar", "right"), ("bible-en-es", "left"), ("office-en-ja", "right")]
    + [(one, "left") for one in ("lanka-hiru-en-si", "packages-de-fr", "flores-am-en")],
)
def test_dedupe_keeps_both_after_any_change_of_one_word(name, side):
    draw, texts = random.Random(0), corpus(name).table(side)["text"].to_pylist()[:1500]
    texts = [one for one in texts if re.search(r"\w", one)]
    clusters = dedupe(texts + [with_one_word_changed(one, draw) for one in texts]).cluster.values
    assert (clusters[: len(texts)] != clusters[len(texts) :]).all()


def test_citations_are_merged_by_their_score():
    rows, gold = corpus("dedup-cora").table("left").to_pandas(), corpus("dedup-cora").gold()
    found = dedupe(rows.text, min_score=0.4)
    assert pairwise_f1(rows.assign(cluster=found.cluster), gold.to_pandas()) >= 0.86
