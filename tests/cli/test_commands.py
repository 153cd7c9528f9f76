"""The commands, run in this process on the tests' session."""

import base64
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from hetann_spark import Model
from hetann_spark.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
LEFT, RIGHT, GOLD = (EXAMPLES / name for name in ("left.jsonl", "right.jsonl", "gold.tsv"))


@pytest.fixture(scope="module")
def result(spark, tmp_path_factory):
    out = tmp_path_factory.mktemp("command") / "out [1]"
    assert main(["match", str(LEFT), str(RIGHT), "-o", str(out), "--format", "tsv"]) == 0
    return out


def report_of(out):
    return json.loads((out / "report.json").read_text())


@pytest.mark.end_to_end
def test_match_writes_the_pairs_best_first_with_report_model_and_lexicon(hetann, result):
    names = {"matches.tsv", "report.json", "report.html", "model", "lexicon.tsv", "_hetann.json"}
    assert {path.name for path in result.iterdir()} == names | {"trace", "review.tsv"}
    matches, report = pd.read_csv(result / "matches.tsv", sep="\t"), report_of(result)
    assert list(matches) == ["left_id", "right_id", "score", "probability"]
    assert matches.score.is_monotonic_decreasing and len(matches) == report["matches"]
    manual = (EXAMPLES.parent / "docs" / "command.md").read_text()
    assert [key for key in report if f"`{key}`" not in manual] == []
    assert report["documents"]["left"] == len(LEFT.read_text().splitlines())
    assert report["tries"] >= report["planned_tries"] >= 1 and report["lambda_cut"] >= 0
    assert report["comparisons"] > len(matches) and report["stage_seconds"]["tries"] > 0
    assert "\nand\tund\t" in (result / "lexicon.tsv").read_text()

    correct = len(matches.merge(pd.read_csv(GOLD, sep="\t")))
    figures = json.loads(hetann("evaluate", result, "--gold", GOLD, "--json"))
    assert figures["precision"] == correct / len(matches) > 0.95
    assert figures["recall"] == correct / (len(GOLD.read_text().splitlines()) - 1) > 0.9


def test_a_finished_result_is_kept(hetann, result):
    before = (result / "report.json").read_bytes()
    command = "match", LEFT, RIGHT, "-o", result, "--format", "tsv"
    assert "finished already" in hetann(*command, "--partitions", 5)
    assert "--overwrite" in hetann(*command, "--seed", 1, status=2)
    assert "--overwrite" in hetann("match", RIGHT, LEFT, *command[3:], status=2)
    assert "nope" in hetann(*command, "--overwrite", "--text-column", "nope", status=2)
    assert (result / "report.json").read_bytes() == before


def test_a_rerun_needs_no_pyspark(result):
    code = "import sys; sys.modules['pyspark'] = None; import hetann_spark.cli as c; exit(c.main())"
    command = [sys.executable, "-c", code, "match", LEFT, RIGHT, "-o", result, "--format", "tsv"]
    answer = subprocess.run(command, capture_output=True, text=True)
    assert answer.returncode == 0 and "finished already" in answer.stdout, answer.stderr


def test_explain_and_plan(hetann, result):
    best = pd.read_csv(result / "matches.tsv", sep="\t").iloc[0]
    why = hetann("explain", result, best.left_id, best.right_id)
    assert float(re.search(r"Score ([\d.]+),", why)[1]) == pytest.approx(best.score, abs=0.002)
    assert "\nagainst " in why
    plan = hetann("plan", LEFT, RIGHT)
    assert f"{report_of(result)['lambda_cut']:.4f}" in plan and "Bounds on T" in plan


@pytest.mark.slow
@pytest.mark.thorough
def test_a_saved_model_on_csv_with_other_names_and_a_bad_row(hetann, result, tmp_path):
    new = pd.read_json(LEFT, lines=True).head(10).set_axis(["Key", "Body"], axis=1)
    pd.concat([new, new.head(1)]).to_csv(tmp_path / "new.csv", sep=";", index=False)
    columns = "--id-column key --text-column body --right-id-column id --right-text-column text"
    command = "match", tmp_path / "new.csv", RIGHT, "-o", tmp_path / "out", *columns.split()
    assert "duplicate id" in hetann(*command, "--model", result / "model", status=2)
    assert "1 rows were skipped" in hetann(
        *command, "--model", result / "model", "--on-bad-rows", "skip"
    )
    before = pd.read_csv(result / "matches.tsv", sep="\t").query("left_id in @new.Key")
    now = pd.read_parquet(tmp_path / "out" / "matches")
    assert sorted(now.left_id + now.right_id) == sorted(before.left_id + before.right_id)
    assert "learn" not in report_of(tmp_path / "out")["stage_seconds"]
    assert new.Key[0] in (tmp_path / "out" / "skipped.tsv").read_text()


@pytest.mark.slow
@pytest.mark.thorough
def test_a_saved_model_brings_its_settings_as_in_python(hetann, spark, result, tmp_path):
    saved = {"text_column": ["title", "body"], "min_probability": 0.9, "tries": 4, "top_k": 2}
    Model.load(spark, result, **saved).save(tmp_path / "model")
    for side in (LEFT, RIGHT):
        rows = pd.read_json(side, lines=True)
        rows = rows.assign(title=rows.text.str[:40], body=rows.text.str[40:], text="")
        rows.to_parquet(tmp_path / side.stem)
    sides, out = [str(tmp_path / name) for name in ("left", "right")], tmp_path / "out"
    command = "match", *sides, "-o", out, "--model", tmp_path / "model"
    hetann(*command)
    expected = Model.load(spark, tmp_path / "model").match(*map(spark.read.parquet, sides))
    found = pd.read_parquet(out / "matches").itertuples(index=False, name=None)
    assert sorted(found) == sorted(map(tuple, expected.collect())) != []
    assert report_of(out)["settings"].items() >= saved.items()
    assert "finished already" in hetann(*command, "--min-probability", 0.9)
    assert "--overwrite" in hetann(*command, "--min-probability", 0.5, status=2)

    hetann(*command, "--overwrite", "--min-probability", 0, "--top-k", 0)
    assert pd.read_parquet(out / "matches").left_id.value_counts().max() == 1


@pytest.mark.parametrize("on_bad_rows", ["fail", "skip"])
def test_a_fault_of_a_whole_file_is_never_skipped(hetann, tmp_path, on_bad_rows):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "a.csv").write_text("id,text\n1,red fox\n")
    (tmp_path / "parts" / "b.csv").write_text("id,body\n2,blue whale\n")
    (tmp_path / "text").write_bytes(base64.encodebytes(b"red fox") * 3)
    (tmp_path / "url").write_text("a\nc\n")
    rest = RIGHT, "-o", tmp_path / "out", "--on-bad-rows", on_bad_rows
    said = hetann("match", tmp_path / "parts", *rest, status=2)
    assert "b.csv has no column 'text'" in said and "--on-bad-rows" not in said
    said = hetann("match", tmp_path / "text", *rest, "--left-urls", tmp_path / "url", status=2)
    assert "differ in length from line 3" in said and "--on-bad-rows" not in said


@pytest.mark.parametrize(
    ("left", "out"), [("in", "in/out"), ("in/*", "in/out"), ("i?", "in/deep/out")]
)
def test_a_result_may_not_become_input(hetann, tmp_path, left, out):
    (tmp_path / "in").mkdir()
    shutil.copy(LEFT, tmp_path / "in")
    said = hetann("match", tmp_path / left, RIGHT, "-o", tmp_path / out, status=2)
    assert "would be read as a part of it" in said
    assert [path.name for path in (tmp_path / "in").iterdir()] == [LEFT.name]


def test_a_result_may_not_lie_in_the_folder_of_a_table(hetann, spark, tmp_path):
    folder = tmp_path / "old news"
    rows = spark.sql("SELECT 1 AS id, 'red fox' AS text, 'Oslo' AS Location")
    rows.write.saveAsTable("old_news", path=str(folder))
    try:
        said = hetann("match", "old_news", RIGHT, "-o", folder / "out", status=2)
    finally:
        spark.sql("DROP TABLE old_news")
    assert "is inside the input" in said and not (folder / "out").exists()


@pytest.mark.slow
@pytest.mark.thorough
def test_views_over_files_and_tables_of_pairs_are_known_by_their_rows(hetann, spark, tmp_path):
    def define(view, query):
        spark.sql(query).createOrReplaceTempView(view)

    pd.DataFrame({"id": [0, 1], "text": ["red fox", "blue whale"]}).to_parquet(tmp_path / "all")
    views = {
        "shown": f"SELECT * FROM parquet.`{tmp_path / 'all'}` WHERE id <= {{}}",
        "known": "SELECT {} AS left_id, 1 AS right_id",
        "words": "SELECT 'fox' AS left, 'fox{}' AS right",
    }
    for view, query in views.items():
        define(view, query.format(1))
    command = "match", "shown", tmp_path / "all", "-o", tmp_path / "out"
    command += "--known-pairs", "known", "--dictionary", "words"
    hetann(*command)
    for view, query in views.items():
        define(view, query.format(0))
        assert "--overwrite" in hetann(*command, status=2)
        define(view, query.format(1))
    assert "finished already" in hetann(*command)


def test_tables_without_files_are_known_by_their_rows(hetann, spark, texts, tmp_path):
    command = "match", "table:news", "table:news", "-o", tmp_path / "out", "--format", "wmt"
    texts(["red fox", "blue whale"]).createOrReplaceTempView("news")
    hetann(*command)
    assert sorted((tmp_path / "out" / "matches.wmt").read_text().splitlines()) == ["0\t0", "1\t1"]
    texts(["red fox", "grey whale"]).createOrReplaceTempView("news")
    assert "--overwrite" in hetann(*command, status=2)


@pytest.mark.parametrize(
    ("recipe", "flags"),
    [
        ("--kind categorical --paired 0.7", ""),
        ("--kind heterogeneous --coordinates 100", "--strategy greedy"),
    ],
)
@pytest.mark.slow
@pytest.mark.thorough
def test_generated_categorical_records_are_matched(hetann, tmp_path, recipe, flags):
    advice = hetann("generate", "-o", tmp_path / "data", "--documents", 2000, *recipe.split())
    command = advice.splitlines()[1].replace("OUT", str(tmp_path / "out")).split()[1:]
    hetann(*command, *flags.split())
    figures = hetann("evaluate", tmp_path / "out", "--gold", tmp_path / "data" / "gold", "--json")
    assert json.loads(figures)["recall"] > 0.95 and json.loads(figures)["precision"] > 0.95
    assert (report_of(tmp_path / "out")["greedy_tries"] > 0) == bool(flags)


def test_mistakes_give_one_message(hetann, tmp_path):
    out = tmp_path / "out"
    assert "missing.jsonl" in hetann(
        "match", tmp_path / "missing.jsonl", RIGHT, "-o", out, status=2
    )
    assert "--window" in hetann("match", LEFT, RIGHT, "-o", out, "--window", 0, status=2)
    assert "report.json" in hetann("explain", tmp_path, "a", "b", status=2)
    assert not out.exists()
    inside = shutil.copy(LEFT, tmp_path)
    assert "input" in hetann("match", inside, RIGHT, "-o", tmp_path, "--overwrite", status=2)
