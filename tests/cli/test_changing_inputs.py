"""An input that is read again at the end must be the one that was matched."""

import os

import pytest

from hetann_spark import InputError, match
from hetann_spark.pipelines import duplicates
from hetann_spark.stages import matches

LINES = ["red fox jumps\n", "blue whale dives\n"]


@pytest.fixture
def meanwhile(monkeypatch):
    """Does something when the search is over."""

    def arrange(action):
        for module in (matches, duplicates):
            monkeypatch.setattr(
                module,
                "stored_with_names",
                lambda *given, store=module.stored_with_names: (action(), store(*given))[1],
            )

    return arrange


@pytest.mark.parametrize(
    "command",
    [
        "match a.txt b.txt --keep-columns text",
        pytest.param("match a.txt b.txt --format bitextor", marks=pytest.mark.slow),
        pytest.param("dedupe b.txt --keep-columns text", marks=pytest.mark.slow),
    ],
)
def test_a_file_that_is_replaced_is_named(hetann, meanwhile, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    for name in ("a.txt", "b.txt"):
        (tmp_path / name).write_text("".join(LINES))
    before = os.stat("b.txt")

    def replace_with_the_same_size_and_time():
        (tmp_path / "b.txt").write_text("".join(LINES[::-1]))
        os.utime("b.txt", ns=(before.st_atime_ns, before.st_mtime_ns))

    meanwhile(replace_with_the_same_size_and_time)
    said = hetann(*command.split(), "-o", "out", status=2)
    assert "changed during the run" in said and "b.txt" in said and "a.txt" not in said
    assert not (tmp_path / "out" / "_hetann.json").exists()


def test_a_dataframe_whose_rows_change_is_named(spark, meanwhile, texts, tmp_path):
    (file := tmp_path / "a.txt").write_text("".join(LINES))
    right = spark.read.text(str(file)).selectExpr("length(value) AS id", "value AS text")
    meanwhile(lambda: file.write_text("".join(LINES).replace("fox", "elk")))
    with pytest.raises(InputError, match="right side changed during the run"):
        match(texts(LINES), right, keep_columns="text", quiet=True)
