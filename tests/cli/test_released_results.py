"""What release 0.2.0 stored opens whole. Never write these fixtures anew."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from hetann_spark import Model
from hetann_spark.cli import main

DATA, EXAMPLES = Path(__file__).parents[1] / "data", Path(__file__).parents[2] / "examples"


@pytest.fixture
def result(tmp_path):
    """A copy whose report says where the inputs are now."""
    out = shutil.copytree(DATA / "result-v2", tmp_path / "out")
    report = (out / "report.json").read_text()
    (out / "report.json").write_text(report.replace('"/data/', f'"{EXAMPLES}/'))
    return out


def test_a_result_with_its_trace(hetann, result, tmp_path):
    gold = (EXAMPLES / "gold.tsv").read_text() + "en-ferry-delay\tde-flughafen-streik\n"
    (tmp_path / "gold.tsv").write_text(gold)
    judged = "--gold", tmp_path / "gold.tsv", "--errors", tmp_path / "errors.tsv", "--json"
    figures = json.loads(hetann("evaluate", result, *judged))
    assert (figures["matches"], figures["correct"], sum(figures["missed"].values())) == (60, 60, 1)
    said = hetann("explain", result, "en-ferry-delay", "de-faehre-verspaetung")
    assert "were matched, with a probability of 1.000" in said and "rostock" in said


def test_a_result_gains_its_sentences(hetann, result):
    before = (result / "report.html").read_text()
    assert "in 60 pairs of documents" in hetann("align", result)
    links = pd.read_json(result / "sentences.jsonl", lines=True)
    assert links.left_id.nunique() == 60 and links.probability.mean() > 0.9
    head, _, rest = before.partition('<section class="card" id=')
    page = (result / "report.html").read_text()
    assert page.startswith(head) and page.endswith(rest) and 'id="sentences"' in page


def test_explain_warns_of_an_input_that_has_changed(spark, result, capsys):
    report = json.loads((result / "report.json").read_text())
    report["inputs"]["right_stamp"] = "of another file"
    (result / "report.json").write_text(json.dumps(report))
    assert main(["explain", str(result), "en-ferry-delay", "de-faehre-verspaetung"]) == 0
    assert "right.jsonl has been changed" in capsys.readouterr().err


def test_a_result_of_dedupe(hetann, tmp_path):
    ids = pd.read_json(EXAMPLES / "left.jsonl", lines=True).id[:8]
    (tmp_path / "gold.tsv").write_text("".join(f"{one}\t{one}-copy\n" for one in ids))
    said = hetann("evaluate", DATA / "dedupe-v2", "--gold", tmp_path / "gold.tsv", "--json")
    assert (json.loads(said)["matches"], json.loads(said)["correct"]) == (8, 8)


def test_a_model_of_format_2_finds_its_pairs(spark):
    sides = []
    for name in ("english", "german"):
        lines = (EXAMPLES / "sentences" / f"{name}.txt").read_text().splitlines()
        sides.append(pd.DataFrame(enumerate(lines, 1), columns=["id", "text"]))
    found = Model.load(spark, DATA / "model-v2", quiet=True).match(*sides, min_probability=0)
    then = pd.read_csv(DATA / "model-v2-matches.tsv", sep="\t")
    both = then.merge(found, on=["left_id", "right_id"])
    assert len(both) == len(then) and both.probability_y.min() > 0.5
    # Numbers now have one notation, which moves the scores of a few pairs and of their rivals.
    change = (both.probability_x - both.probability_y).abs()
    assert change.quantile(0.85) < 1e-3 and change.mean() < 0.01
