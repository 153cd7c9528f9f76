"""Quality on real corpora, each a folder of left.jsonl.gz, right.jsonl.gz and gold.tsv.gz."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from hetann_spark import match
from hetann_spark.cli import main

pytestmark = pytest.mark.corpora
IDS = ["left_id", "right_id"]


@pytest.fixture(scope="module")
def corpora():
    return Path(os.environ["HETANN_CORPORA"])


def judged(out, gold):
    matches = pd.read_parquet(out / "matches").astype(dict.fromkeys(IDS, str))
    return matches.merge(gold.assign(true=1), how="left").fillna(0)


@pytest.mark.parametrize(
    ("name", "recall", "f1"),
    [
        ("packages-en-it", 0.99, 0.985),
        ("packages-de-fr", 0.96, 0.92),
        ("packages-en-ru", 0.92, 0.90),
        ("office-en-de", 0.99, 0.985),
        ("office-en-ja", 0.98, 0.97),
    ],
)
def test_default_settings_through_spark_submit(corpora, tmp_path, name, recall, f1):
    sides = [corpora / name / f"{side}.jsonl.gz" for side in ("left", "right")]
    tools, job = Path(sys.executable).parent, Path(__file__).parents[2] / "jobs" / "match.py"
    subprocess.run(
        [tools / "spark-submit", job, *sides, "-o", tmp_path / "out", "--min-probability", "0"],
        env={**os.environ, "PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"},
        check=True,
    )
    gold = pd.read_csv(corpora / name / "gold.tsv.gz", sep="\t", dtype=str)
    matches = judged(tmp_path / "out", gold)
    kept = matches[matches.probability >= 0.5]
    report = json.loads((tmp_path / "out" / "report.json").read_text())
    assert matches.true.sum() / len(gold) >= recall
    assert 2 * kept.true.sum() / (len(kept) + len(gold)) >= f1
    assert kept.probability.mean() == pytest.approx(kept.true.mean(), abs=0.03)
    assert report["comparisons"] <= 100 * (
        report["documents"]["left"] + report["documents"]["right"]
    )


@pytest.mark.parametrize(
    ("name", "recall", "f1", "is_complete"),
    [
        ("lanka-hiru-en-ta", 0.76, 0.66, False),
        ("lanka-hiru-en-si", 0.88, 0.85, False),
        ("mining-hsb-de", 0.80, 0.70, True),
        ("flores-am-en", 0.95, 0.95, True),
    ],
)
def test_crawls_and_loose_translations(spark, corpora, tmp_path, name, recall, f1, is_complete):
    sides = [str(corpora / name / f"{side}.jsonl.gz") for side in ("left", "right")]
    assert main(["match", *sides, "-o", str(tmp_path / "out"), "--min-probability", "0"]) == 0
    gold = pd.read_csv(corpora / name / "gold.tsv.gz", sep="\t", dtype=str)
    matches = judged(tmp_path / "out", gold)
    kept = matches[matches.probability >= 0.5]
    assert matches.true.sum() / len(gold) >= recall
    assert 2 * kept.true.sum() / (len(kept) + len(gold)) >= f1
    if is_complete:
        assert kept.probability.mean() == pytest.approx(kept.true.mean(), abs=0.1)
        report = json.loads((tmp_path / "out" / "report.json").read_text())
        assert report["estimated_result_recall"] == pytest.approx(
            matches.true.sum() / len(gold), abs=0.15
        )


def test_unrelated_collections_give_few_matches_and_a_warning(spark, corpora):
    left = spark.read.json(str(corpora / "lanka-army-en-ta" / "left.jsonl.gz"))
    right = spark.read.json(str(corpora / "lanka-hiru-en-ta" / "right.jsonl.gz"))
    with pytest.warns(UserWarning, match="found no start"):
        assert match(left, right).count() <= 0.01 * left.count()


def test_sides_without_true_pairs_give_few_matches(spark, corpora):
    folder = corpora / "packages-de-fr"
    left, right = (spark.read.json(str(folder / f"{s}.jsonl.gz")) for s in ("left", "right"))
    gold = spark.read.csv(str(folder / "gold.tsv.gz"), sep="\t", header=True)
    right = right.join(gold, right.id == gold.right_id, "anti")
    with pytest.warns(UserWarning, match="look like accidents"):  # near-duplicates of partners
        assert match(left, right).count() < 0.05 * right.count()


def test_product_names_in_one_language(spark, corpora, tmp_path):
    folder, out = corpora / "abt-buy", tmp_path / "out"
    flags = "--tokens characters --text-column name --text-column description --min-probability 0"
    sides = [str(folder / "abt.csv"), str(folder / "buy.csv")]
    assert main(["match", *sides, "-o", str(out), *flags.split()]) == 0
    gold = pd.read_csv(folder / "abt_buy_perfect_mapping.csv", dtype=str).set_axis(IDS, axis=1)
    assert judged(out, gold).true.sum() / len(gold) >= 0.94
