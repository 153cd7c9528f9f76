"""Inputs with columns, as pandas, Spark, Hugging Face and Excel save them."""

import csv
import datetime
import io
import json
import sys
from functools import partial

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.orc
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyspark.ml.linalg import Vectors
from pyspark.sql.types import StringType

from hetann_spark.errors import InputError
from hetann_spark.readers.pairs import read_pairs
from hetann_spark.readers.recognise import sniff
from hetann_spark.readers.sources import frame_rows
from hetann_spark.readers.stored import input_file
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.tables.delimited import find_header, parse_delimited
from hetann_spark.readers.tables.json.items import MALFORMED, items_of
from hetann_spark.readers.tables.json.rows import parse_json
from hetann_spark.readers.wanted import Wanted

WANTED = Wanted(("id", "text"))
ROWS = [("d1", 'a "b",\nc'), ("d2", "é c:\\")]
FRAME = pd.DataFrame(ROWS, columns=["id", "text"])
RECORDS = FRAME.to_dict("records")
TEXTS = st.lists(st.text('ab,\t"\n \\é', max_size=8), min_size=1, max_size=6)


def parsed(text, name="a.csv", wanted=WANTED):
    file = InputFile(name, 1, None, content=text.encode())
    if name == "a.json":
        found = parse_json(file, wanted, [StringType()] * 2, sniff(file, wanted).name == "jsonl")
    else:
        found = parse_delimited(file, partial(find_header, wanted=wanted))
    return [row.problem or tuple(row.values) for row in found]


def workbook(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def write_stream(table, path):
    with pa.ipc.new_stream(str(path), table.schema) as stream:
        stream.write_table(table, 1)


WRITERS = {
    "parquet": pq.write_table,
    "orc": pa.orc.write_table,
    "feather": pa.feather.write_feather,
    "arrow": write_stream,
    "jsonl": lambda table, path: table.to_pandas().to_json(path, orient="records", lines=True),
    "json": lambda table, path: table.to_pandas().to_json(path),
    "csv": lambda table, path: table.to_pandas().to_csv(path),
    "xlsx": lambda table, path: table.to_pandas().to_excel(path),
}


@given(
    TEXTS,
    st.sampled_from(["columns", "index", "split", "table", "records", "values"]),
    st.sampled_from([None, 1]),
)
def test_json_gives_back_what_pandas_wrote(texts, orient, indent):
    rows = [(f"d{at}", f"the {text}") for at, text in enumerate(texts)]
    text = pd.DataFrame(rows, columns=["id", "text"]).to_json(orient=orient, indent=indent)
    assert parsed(text, "a.json") == rows


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"count": 2, "id": "reply", "tags": [{"name": "x"}], "data": RECORDS}),
        json.dumps({"hits": {"total": 2, "hits": RECORDS}}, indent=2),
        json.dumps(FRAME.to_dict("list")),
        "\n".join(json.dumps({"page": at, "results": [row]}) for at, row in enumerate(RECORDS)),
        *(FRAME.set_index("id").to_json(orient=one) for one in ("columns", "index", "split")),
    ],
)
def test_rows_inside_one_json_value(text):
    assert parsed(text, "a.json") == ROWS


def test_json_that_could_be_misread():
    with pytest.raises(InputError, match="several lists of rows: 'train', 'test'"):
        parsed(json.dumps({"train": RECORDS, "test": RECORDS}), "a.json")
    with pytest.raises(InputError, match="not valid JSON"):
        parsed(FRAME.to_json()[:-9], "a.json")
    with pytest.raises(InputError, match=r"no column 'text'. It has 'id', 'body'\."):
        parsed(FRAME.set_axis(["id", "body"], axis=1).to_json(), "a.json")
    thread = [{"id": 1, "text": "post", "replies": RECORDS}, {"id": 2, "replies": RECORDS}]
    assert parsed("\n".join(map(json.dumps, thread)), "a.json") == [("1", "post"), ("2", None)]
    assert parsed(json.dumps(thread[0]), "a.json") == [("1", "post")]


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text('a"\\[]{},\n😀', max_size=9),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("ab", max_size=2), inner),
    max_leaves=8,
)


@given(
    st.lists(st.fixed_dictionaries({"a": VALUES}) | st.sampled_from([[1, "x"], 12345])),
    st.integers(1, 40),
    st.sampled_from([None, 1]),
)
def test_a_json_array_in_pieces_of_any_size(items, size, indent):
    file = InputFile("a", 1, None, content=json.dumps(items, indent=indent).encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(input_file, "CHUNK_BYTES", size)
        assert [item.value for item in items_of(file, False, "utf-8")] == items


@pytest.mark.end_to_end
@pytest.mark.parametrize("suffix", WRITERS)
def test_rows_without_ids_are_numbered(opened, rows, tmp_path, suffix):
    table = pa.table({"text": [text for _, text in ROWS], "year": [1, 2]})
    WRITERS[suffix](table, path := tmp_path / f"a.{suffix}")
    assert rows(path) == [(1, ROWS[0][1]), (2, ROWS[1][1])]
    assert "row number from 1" in opened(path).notes[0] and "'year'" in opened(path).notes[0]
    for name in ("id", "key"):
        with pytest.raises(InputError, match=f"no column '{name}'"):
            opened(path, id_column=name)
    WRITERS[suffix](table, tmp_path / f"b.{suffix}")
    assert sorted(dict(rows(tmp_path))) == [f"{a}.{suffix}:{n}" for a in "ab" for n in (1, 2)]


def test_numbers_count_rows_and_need_all_files_to_lack_ids(saved, opened, tmp_path):
    numbered = Wanted(("id", "text"), is_numbered=True)
    assert parsed('text\nYes, sir\n""\n\n"a\nb"\n', wanted=numbered) == [
        ("1", "Yes, sir"),
        ("3", "a\nb"),
    ]
    with pytest.raises(InputError, match="no column 'text'"):
        parsed("kind,body\nimage,a\ntext,b\n", wanted=numbered)
    saved("a.jsonl", '{"text": "a"}'), saved("b.jsonl", '{"id": 1, "text": "a"}')
    with pytest.raises(InputError, match="ids to all rows or to none"):
        opened(tmp_path)


@pytest.mark.end_to_end
@pytest.mark.parametrize("suffix", ["parquet", "orc", "feather", "arrow", "jsonl", "json"])
def test_nested_columns(opened, rows, tmp_path, suffix):
    nested = [{"meta": {"id": name}, "Translation": {"de": text, "en": "x"}} for name, text in ROWS]
    nested.append({"meta": {"id": "d3"}, "Translation": None})
    WRITERS[suffix](pa.Table.from_pylist(nested), path := tmp_path / f"a.{suffix}")
    assert rows(path, id_column="meta.id", text_column="translation.de") == [*ROWS, ("d3", None)]
    with pytest.raises(InputError, match=r"It has .*'Translation\.de', 'Translation\.en'"):
        opened(path, id_column="meta.id", text_column="translation.fr")


@pytest.mark.parametrize("suffix", ["parquet", "arrow"])
def test_a_map_nests_too_and_a_name_with_a_dot_wins(spark, rows, tmp_path, suffix):
    texts = pa.array([[("de", "eins")]], pa.map_(pa.string(), pa.string()))
    table = pa.table({"id": [1], "t": texts, "a": [{"b": "inner"}], "a.b": ["outer"]})
    WRITERS[suffix](table, path := tmp_path / f"a.{suffix}")
    assert rows(path, text_column="t.de") + rows(path, text_column="a.b") == [
        (1, "eins"),
        (1, "outer"),
    ]
    frame = spark.sql("SELECT 1 AS id, named_struct('t', map('de', 'eins')) AS s")
    assert (
        frame_rows(frame, id_column="id", content_columns=["s.t.de"], side="").first()[1] == "eins"
    )


@pytest.mark.end_to_end
@pytest.mark.parametrize("name", ["a.jsonl", "_a.jsonl"])  # Spark's parser, and Python's
def test_keys_that_change_their_case_late_in_a_file(saved, rows, name):
    early = [{"id": at, "doc": {"body_text": ["a" * 600_000]}} for at in range(3)]
    late = [{"ID": 3, "Doc": {"Body Text": ["b", "c"]}}, {"Id": 4, "": {"body_text": ["no"]}}]
    file = saved(name, "\n".join(map(json.dumps, early + late)))
    assert rows(file, text_column="doc.body_text")[3:] == [("3", "b\nc"), ("4", None)]


def test_a_short_row_is_filled_up_unless_it_is_the_rest_of_a_text():
    assert parsed('id,text,note\n1,a\n2,"b\nc"\n3\n') == [("1", "a"), ("2", "b\nc"), ("3", "")]
    assert parsed('id\ttext\tnote\n1\t"Hi" there\n2\tb\tx\n') == [("1", '"Hi" there'), ("2", "b")]
    for text in ("id,text\n1,A text that\ngoes on\n", "id,text,n\n1,A text\nthat goes on, 5\n"):
        assert "cells where" in parsed(text)[1]


@given(TEXTS, st.sampled_from(",\t"))
def test_backslashes_before_quotes_and_doubled_quotes(texts, delimiter):
    rows = [(str(at), f'{text} "x" y') for at, text in enumerate(texts)]
    cells = ((name, text.replace("\\", "\\\\").replace('"', '\\"')) for name, text in rows)
    escaped = "".join(f'"{text}"{delimiter}{name}{delimiter}c:\\\n' for name, text in cells)
    assert parsed(delimiter.join(["text", "id", "path\n"]) + escaped) == rows
    csv.writer(doubled := io.StringIO(), delimiter=delimiter).writerows(
        [("id", "n", "text"), *((a, "", b) for a, b in rows)]
    )
    assert parsed(doubled.getvalue()) == rows


def test_json_as_python_writes_it_with_nan_and_in_pages():
    text = json.dumps([[row | {"score": float("nan")}] for row in RECORDS])
    assert "NaN" in text and parsed(text, "a.json") == ROWS


@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_what_spark_itself_writes(spark, rows, tmp_path, delimiter):
    written = [*ROWS, ("d3", 'ends in "\\'), ("d4", '"'), ("d5", "a\\\\b,\tc")]
    frame = spark.createDataFrame(written, ["id", "text"]).coalesce(1)
    frame.write.csv(str(tmp_path / "out"), header=True, sep=delimiter)
    assert rows(tmp_path / "out") == written


@pytest.mark.end_to_end
def test_arrow_with_the_string_views_that_polars_writes(rows, tmp_path):
    views = pa.schema({"id": pa.string_view(), "text": pa.string_view()})
    write_stream(pa.Table.from_pylist(RECORDS, views), path := tmp_path / "a.arrow")
    assert rows(path) == ROWS


def test_a_saved_dataset_without_its_caches(saved, rows, opened, tmp_path):
    saved("dataset_dict.json", "{}")
    for split, row in zip(("a", "b"), RECORDS, strict=True):
        saved(f"{split}/dataset_info.json", "{}")
        saved(f"{split}/state.json", json.dumps({"_data_files": [{"filename": "data-0.arrow"}]}))
        for name in ("data-0.arrow", "cache-1.arrow"):
            write_stream(pa.Table.from_pylist([row]), tmp_path / split / name)
    assert rows(tmp_path) == ROWS and opened(tmp_path).notes == []
    write_stream(pa.table({"id": [7], "text": ["a"]}), tmp_path / "b/data-0.arrow")
    assert "Use one type" in rows(tmp_path)[1]
    (tmp_path / "b/data-0.arrow").unlink()
    with pytest.raises(InputError, match="lists a file that is not there"):
        opened(tmp_path)


def test_a_workbook_as_people_keep_it(spark, rows, opened, tmp_path, monkeypatch):
    table = [["My texts"], [], [None, "ID", "Text"], [None, 7.0, "a\nb", "a remark"], []]
    table += [[None, "007", "one_x000D_"], [None, datetime.datetime(2020, 1, 2)]]
    path = workbook(tmp_path / "a.xlsx", Cover=[["Read on"]], Texts=table, Empty=[])
    assert rows(path) == [("7", "a\nb"), ("007", "one\r"), ("2020-01-02", "")]
    assert opened(path).notes[0].endswith("'Texts' is read, and not 'Cover'.")
    gold = workbook(tmp_path / "gold.xlsx", Pairs=[[1, 2], [3, 4]])
    assert read_pairs(spark, str(gold), what="gold").collect() == [("1", "2"), ("3", "4")]
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"hetann-spark\[excel\]"):
        opened(path)


def test_binary_formats_on_a_remote_file_system(rows, mount, tmp_path):
    for suffix in ("orc", "arrow", "xlsx"):
        WRITERS[suffix](pa.Table.from_pandas(FRAME), tmp_path / f"a.{suffix}")
        assert rows(f"{mount}/a.{suffix}") == ROWS


def spread(row):
    return [((row + 3) * at * at % 17 - 8) / 7 + 0.01 for at in range(32)]


@pytest.mark.parametrize(
    ("store", "is_dense"),
    [
        (Vectors.dense, True),
        (list, True),
        (str, True),
        (lambda values: ",".join(map(str, values)), True),
        (lambda values: [round(100 * one) for one in values], True),
        (lambda values: Vectors.dense([one > 0.9 for one in values]), False),
        (lambda values: Vectors.dense([max(one, 0) for one in values] * 2), True),
        (lambda values: Vectors.dense([max(one, 0) for one in values]), False),
        (lambda values: [round(50 * one) + 60 for one in values], False),
        (lambda values: list(range(round(values[1] * 50) + 60, 200))[:20], False),
    ],
)
def test_dense_vectors_are_refused_however_they_are_stored(spark, check, store, is_dense):
    frame = spark.createDataFrame([(at, store(spread(at))) for at in range(40)], ["id", "f"])

    def checked():
        own = frame_rows(frame, id_column="id", content_columns=["f"], content="features", side="")
        return check(own, features_column="f")

    if is_dense:
        with pytest.raises(InputError, match=r"dense vectors.*must be sparse"):
            checked()
    else:
        assert checked().count == 40


def test_the_fence_round_copied_csv_is_no_row():
    assert parsed("```csv\nid,text\na,b\n```") == [("a", "b")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[\n{"id": 1, "text": "a"},\n// more\n{"id": 2, "text": "b"}]', "line 3 .*'// more"),
        ('[{"id": 1,\n"text": "a",\n}]', "line [23] is not valid JSON"),
        ('```json\n[\n{"id": 1,\n"text": "a"}\n]\n```', "line 1 .*```json"),
    ],
)
def test_json_with_comments_or_a_fence_is_refused_with_the_place(saved, opened, text, cause):
    with pytest.raises(InputError, match=cause):
        opened(saved("a.json", text))


@pytest.mark.parametrize("name", ["a.jsonl", "_a.jsonl"])  # Spark's parser, and Python's
def test_comments_and_last_commas_in_json_lines_are_bad_rows(saved, rows, name):
    bad = ["// two rows", '{"id": 2, "text": "b"},', '{"id": 3, "text": "c",}', "```"]
    first, *others = rows(saved(name, "\n".join(['{"id": 1, "text": "a"}', *bad])))
    assert first == ("1", "a") and others == [MALFORMED + line for line in bad]
