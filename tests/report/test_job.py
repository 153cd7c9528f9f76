import csv
import json
import re
from html import unescape
from pathlib import Path

from hetann_spark.pipelines.folder import staging
from hetann_spark.pipelines.folder.match import write_match
from hetann_spark.settings.declared import Settings
from hetann_spark.store.run_folder import RunFolder

EXAMPLES = Path(__file__).parents[2] / "examples"
INPUTS = [str(EXAMPLES / f"{side}.jsonl") for side in ("left", "right")]


def run(spark, out):
    with RunFolder(spark, str(out), "test", INPUTS, False) as folder:
        write_match(spark, *INPUTS, folder, Settings(format="tsv", quiet=True))
        folder.publish()
    report = json.loads((out / "report.json").read_text("utf-8"))
    return report, unescape((out / "report.html").read_text("utf-8"))


def pairs(path):
    rows = csv.DictReader(path.read_text("utf-8").splitlines(), delimiter="\t")
    return {(row["left_id"], row["right_id"]) for row in rows}


def test_the_page_of_the_example_shows_its_true_pairs_and_words(spark, tmp_path):
    report, page = run(spark, tmp_path / "out")
    lines = (line for path in INPUTS for line in Path(path).read_text("utf-8").splitlines())
    texts = {row["id"]: row["text"] for row in map(json.loads, lines)}
    sure = page[page.index('id="sure"') : page.index('id="doubtful"')]
    sure = re.sub("</?mark[^>]*>", "", sure)
    shown = [name for name, text in texts.items() if f">{name}<" in sure and text in sure]
    gold = pairs(EXAMPLES / "gold.tsv")
    assert len(shown) == 6 and sum(set(pair) <= set(shown) for pair in gold) == 3
    assert f"{len(pairs(tmp_path / 'out' / 'matches.tsv'))} pairs matched" in page
    assert "<bdi>and</bdi></td><td><bdi>und</bdi>" in page
    assert report["warnings"] == []


def test_an_index_that_has_gone_costs_only_the_samples(spark, tmp_path, monkeypatch):
    def gone(*_):
        raise OSError("segment-1 does not exist")

    monkeypatch.setattr(staging, "fetch_samples", gone)
    report, page = run(spark, tmp_path / "out")
    (warning,) = report["warnings"]
    assert "segment-1 does not exist" in warning and warning in page
    assert len(pairs(tmp_path / "out" / "matches.tsv")) > 50
