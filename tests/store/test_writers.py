import csv
import json
import sys
from contextlib import contextmanager

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyspark.sql import functions as F

from hetann_spark.errors import InputError, OutputError
from hetann_spark.files.cells import csv_line, from_csv_cell, from_tsv_cell, tsv_line
from hetann_spark.files.hadoop import HadoopFileSystem
from hetann_spark.files.local import LocalFileSystem
from hetann_spark.store.results import read_matches
from hetann_spark.store.text_files import write_lines
from hetann_spark.store.writers import (
    write_matches,
    write_skipped,
    write_table_tsv,
    write_text,
)

BEST_FIRST = [
    ("007", 2**63 - 1, 0.9, 1.0),
    ("=1+1", -5, 0.5, 0.5),
    ('a\tb\r\n"c",\\n', 1, 0.5, 0.25),
    ("'=é", 2, 0.1, None),
]


@pytest.fixture(scope="module")
def matches(spark):
    schema = "left_id string, right_id long, score double, probability double"
    return spark.createDataFrame(BEST_FIRST[::-1], schema).localCheckpoint()


@contextmanager
def file_size_limit(process, size):
    if sys.platform != "linux":
        pytest.skip("only Linux can limit a running process")
    import resource

    before = resource.prlimit(process, resource.RLIMIT_FSIZE)
    resource.prlimit(process, resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.prlimit(process, resource.RLIMIT_FSIZE, before)


@given(st.lists(st.text("'=+-@\"\t\r\n\\,; nt1", max_size=5), min_size=2, max_size=3))
def test_cells_are_safe_and_reversible(values):
    [from_csv] = csv.reader([csv_line(values)])
    from_tsv = tsv_line(values).removesuffix("\n").split("\t")
    assert list(map(from_csv_cell, from_csv)) == list(map(from_tsv_cell, from_tsv)) == values
    assert len(tsv_line(values).splitlines()) == 1
    for cell in from_csv + from_tsv:
        assert not cell.startswith(("=", "+", "-", "@", "\t", "\r", '"')) or cell[1:].isdigit()


def test_ordinary_ids_stay_as_they_are():
    assert csv_line(["007", "-5", "1e5", "'t Hooft", "-a"]) == "007,-5,1e5,'t Hooft,'-a\n"


@pytest.mark.parametrize("format", ["parquet", "tsv", "csv", "jsonl", "wmt"])
def test_every_format_gives_back_the_true_ids(spark, matches, tmp_path, format):
    name = write_matches(matches, str(tmp_path), format)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    rows = list(map(tuple, read_matches(spark, str(tmp_path)).collect()))
    expected = [
        (left, str(right), *([None, None] if format == "wmt" else scores))
        for left, right, *scores in BEST_FIRST
    ]
    assert set(rows) == set(expected) if format == "parquet" else rows == expected
    if format == "jsonl":
        lines = (tmp_path / name).read_text().splitlines()
        assert [tuple(json.loads(line).values()) for line in lines] == BEST_FIRST


def test_values_are_spelt_as_python_spells_them(spark, tmp_path):
    row = spark.sql(
        "SELECT 1e-5d score, double('nan') probability, true keep, '\"q' `a.b`, "
        "array(timestamp'2020-01-02 09:00:00+09:00') times"
    )
    write_text(row, [F.asc("score")], str(tmp_path / "a"), "jsonl")
    write_text(row.drop("times"), [F.asc("score")], str(tmp_path / "b"), "tsv")
    assert (tmp_path / "a").read_text() == (
        '{"score": 1e-05, "probability": null, "keep": true, "a.b": "\\"q", '
        '"times": ["2020-01-02 00:00:00"]}\n'
    )
    assert (tmp_path / "b").read_text() == 'score\tprobability\tkeep\ta.b\n1e-05\t\tTrue\t"""q"\n'


def test_many_parts_become_one_file_without_passing_through_python(
    spark, mount, tmp_path, monkeypatch
):
    monkeypatch.delattr(HadoopFileSystem, "read_chunks")
    lines = spark.range(0, 30, 1, 12).selectExpr("string(id)")
    write_lines(lines, f"{mount}/a.txt", "head\n", "foot\n")
    assert (tmp_path / "a.txt").read_text().split() == ["head", *map(str, range(30)), "foot"]
    assert [path.name for path in tmp_path.glob("[!.]*")] == ["a.txt"]


def test_bitextor_has_line_numbers_and_keeps_the_ids_beside_them(spark, tmp_path):
    match = spark.sql("SELECT 'u' left_id, 7 right_id, 0.5d score, 1d probability")
    left, right = spark.sql("SELECT 'u' id, 3 line"), spark.sql("SELECT '7' id, 4 line")
    name = write_matches(match, str(tmp_path), "bitextor", left_lines=left, right_lines=right)
    text = "mt_doc_aligner_score\tidx_translated\tidx_trg\n0.5\t3\t4\n"
    assert (tmp_path / name).read_text() == text
    assert read_matches(spark, str(tmp_path)).collect() == [("u", "7", 0.5, 1.0)]


def test_no_matches_still_have_a_header(spark, matches, mount, tmp_path):
    with pytest.raises(InputError, match="holds no matches"):
        read_matches(spark, mount)
    write_matches(matches.limit(0), mount, "csv")
    assert (tmp_path / "matches.csv").read_text() == "left_id,right_id,score,probability\n"


def test_skipped_rows_may_hold_invalid_bytes(spark, tmp_path):
    skipped = spark.sql("SELECT 'a, line 1' origin, CAST(X'3DFF' AS STRING) id, 'bad' reason")
    text = (tmp_path / write_skipped(skipped, str(tmp_path))).read_text()
    assert text == "origin\tid\treason\na, line 1\t'=\ufffd\tbad\n"


def test_a_full_disk_on_the_driver(tmp_path):
    table = pa.table({"word": ["a" * 1000] * 20_000})
    with pytest.raises(OutputError, match="free space"), file_size_limit(0, 10 << 20):
        write_table_tsv(LocalFileSystem(), str(tmp_path / "a.tsv"), table)
    assert not list(tmp_path.iterdir())


def test_a_full_disk_in_a_task(spark, tmp_path):
    rows = spark.range(0, 300_000, 1, 1).selectExpr("md5(string(id)) left_id", "id right_id")
    process = spark._jvm.ProcessHandle.current().pid()
    with pytest.raises(OutputError, match="free space"), file_size_limit(process, 4 << 20):
        write_matches(rows, str(tmp_path), "parquet")
    assert not list(tmp_path.rglob("*.parquet"))
