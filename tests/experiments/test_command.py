import gzip
import json
import shutil

import pytest

from experiments import learned
from experiments.__main__ import PAGE, main
from experiments.page import Page
from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.rows import gold_pairs, side_rows


@pytest.fixture
def page(tmp_path):
    return shutil.copy(PAGE, tmp_path / "page.md")


def write_corpus(folder):
    folder.mkdir()
    recipe = Recipe("text", documents=200, coordinates=2000, features=30)
    gold = gold_pairs(recipe).to_pylist()
    files = [
        *([json.dumps(row) for row in side_rows(recipe, s).to_pylist()] for s in ("left", "right")),
        ["left_id\tright_id", *(f"{pair['left_id']}\t{pair['right_id']}" for pair in gold)],
    ]
    for name, lines in zip(learned.FILES, files, strict=True):
        (folder / name).write_bytes(gzip.compress("\n".join(lines).encode()))


def test_a_table_is_replaced_and_the_prose_is_kept(tmp_path):
    path = tmp_path / "page.md"
    other = "\nprose\n<!-- table: b -->\nkept\n<!-- end -->\n"
    path.write_text("<!-- table: a -->\nold\n<!-- end -->" + other)
    Page(path).table("a", ["x", "y"], [["1", "2"]])
    table = "<!-- table: a -->\n\n| x | y |\n|---|---|\n| 1 | 2 |\n\n<!-- end -->"
    assert path.read_text() == table + other
    with pytest.raises(ValueError, match="table: c"):
        Page(path).table("c", ["x"], [])


def test_real_text_stays_without_corpora(page, capsys):
    main(["--only", "text", "--page", str(page)])
    assert page.read_bytes() == PAGE.read_bytes()
    assert "--corpora" in capsys.readouterr().out


def test_missing_corpora_are_named_before_any_work(page, tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["--corpora", str(tmp_path), "--page", str(page)])
    assert "left.jsonl.gz is not there" in capsys.readouterr().err


def test_corpora_are_learned_searched_and_reported(page, tmp_path, monkeypatch):
    write_corpus(tmp_path / "made-up")
    monkeypatch.setattr(learned, "CORPORA", ("made-up",))
    main(["--only", "text", "--corpora", str(tmp_path), "--page", str(page)])
    lines = page.read_text(encoding="utf-8").splitlines()
    rows = [line.strip("| ").split(" | ") for line in lines if line.startswith("| made-up")]
    assert [float(row[-1].split()[0]) > 0.95 for row in rows] == [True, True]
    plots = sorted(path.name for path in (tmp_path / "images").iterdir())
    assert plots == ["experiment-greedy-text.png", "experiment-orders-text.png"]
