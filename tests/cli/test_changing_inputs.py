"""An input is read once, so what happens to it afterwards changes nothing."""

import os

import pandas as pd
import pytest

from hetann_spark import match
from hetann_spark.stages.documents import table

LINES = ["red fox jumps\n", "blue whale dives\n"]


@pytest.fixture
def meanwhile(monkeypatch):
    """Does something as soon as the inputs are in their tables."""

    def arrange(action):
        surveyed = table._surveyed
        monkeypatch.setattr(table, "_surveyed", lambda *given: (action(), surveyed(*given))[1])

    return arrange


@pytest.mark.parametrize(
    ("command", "result", "column"),
    [
        ("match a.txt b.txt --keep-columns text --sentences", "matches.tsv", "right_text"),
        pytest.param(
            "dedupe b.txt --keep-columns text", "clusters.tsv", "text", marks=pytest.mark.slow
        ),
    ],
)
def test_the_files_may_go(hetann, meanwhile, tmp_path, monkeypatch, command, result, column):
    monkeypatch.chdir(tmp_path)
    for name in ("a.txt", "b.txt"):
        (tmp_path / name).write_text("".join(LINES))
    meanwhile(lambda: [os.remove(name) for name in ("a.txt", "b.txt")])
    hetann(*command.split(), "--format", "tsv", "--min-probability", 0, "-o", "out")
    texts = pd.read_csv(tmp_path / "out" / result, sep="\t")[column]
    assert sorted(texts) == sorted(map(str.strip, LINES))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_rows_of_a_dataframe_may_change(spark, meanwhile, texts, tmp_path):
    (file := tmp_path / "a.txt").write_text("".join(LINES))
    right = spark.read.text(str(file)).selectExpr("length(value) AS id", "value AS text")
    meanwhile(lambda: file.write_text("".join(LINES).replace("fox", "elk")))
    found = match(texts(LINES), right, keep_columns="text", min_probability=0, quiet=True)
    assert sorted(row.right_text for row in found.collect()) == sorted(map(str.strip, LINES))
