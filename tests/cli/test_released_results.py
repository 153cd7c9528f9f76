"""What earlier releases stored opens whole. Never write these fixtures anew."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from hetann_spark.cli import main

DATA, EXAMPLES = Path(__file__).parents[1] / "data", Path(__file__).parents[2] / "examples"


def copy_of(name, folder):
    """A copy whose report says where the inputs are now."""
    out = shutil.copytree(DATA / name, folder / "out")
    report = (out / "report.json").read_text()
    (out / "report.json").write_text(report.replace('"/data/', f'"{EXAMPLES}/'))
    return out


@pytest.fixture
def result(tmp_path):
    return copy_of("result-v2", tmp_path)


@pytest.mark.parametrize(("name", "probability"), [("result-v2", "1.000"), ("result-v3", "0.999")])
def test_a_result_with_its_trace(hetann, tmp_path, name, probability):
    result = copy_of(name, tmp_path)
    gold = (EXAMPLES / "gold.tsv").read_text() + "en-ferry-delay\tde-flughafen-streik\n"
    (tmp_path / "gold.tsv").write_text(gold)
    judged = "--gold", tmp_path / "gold.tsv", "--errors", tmp_path / "errors.tsv", "--json"
    figures = json.loads(hetann("evaluate", result, *judged))
    assert (figures["matches"], figures["correct"], sum(figures["missed"].values())) == (60, 60, 1)
    said = hetann("explain", result, "en-ferry-delay", "de-faehre-verspaetung")
    assert f"were matched, with a probability of {probability}" in said and "rostock" in said


def test_a_result_gains_its_sentences(hetann, result):
    before = (result / "report.html").read_text()
    assert "in 60 pairs of documents" in hetann("align", result)
    links = pd.read_json(result / "sentences.jsonl", lines=True)
    assert links.left_id.nunique() == 60
    assert links.probability.mean() > 0.9
    head, _, rest = before.partition('<section class="card" id=')
    page = (result / "report.html").read_text()
    assert page.startswith(head) and page.endswith(rest) and 'id="sentences"' in page


def test_a_result_has_its_sentences_replaced(hetann, tmp_path):
    result = copy_of("result-v3", tmp_path)
    then = pd.read_csv(result / "sentences.tsv", sep="\t")
    hetann("align", result, "--overwrite")
    now, texts = pd.read_json(result / "sentences.jsonl", lines=True), ["left_text", "right_text"]
    assert now[texts].equals(then[texts]) and not (result / "sentences.tsv").exists()
    page = (result / "report.html").read_text()
    assert page.count('id="sentences"') == 1 and "sentences.tsv" not in page


def test_a_result_of_align_is_told_from_a_match(hetann):
    assert "is a result of align" in hetann("explain", DATA / "align-v3", "a", "b", status=2)


def test_explain_warns_of_an_input_that_has_changed(spark, result, capsys):
    report = json.loads((result / "report.json").read_text())
    report["inputs"]["right_stamp"] = "of another file"
    (result / "report.json").write_text(json.dumps(report))
    assert main(["explain", str(result), "en-ferry-delay", "de-faehre-verspaetung"]) == 0
    assert "right.jsonl has been changed" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["dedupe-v2", "dedupe-v3"])
def test_a_result_of_dedupe(hetann, tmp_path, name):
    ids = pd.read_json(EXAMPLES / "left.jsonl", lines=True).id[:8]
    (tmp_path / "gold.tsv").write_text("".join(f"{one}\t{one}-copy\n" for one in ids))
    said = hetann("evaluate", DATA / name, "--gold", tmp_path / "gold.tsv", "--json")
    assert (json.loads(said)["matches"], json.loads(said)["correct"]) == (8, 8)
