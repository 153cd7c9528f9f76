import base64
import codecs
import gzip
import json
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyspark.ml.linalg import Vectors

from hetann_spark.errors import InputError, SettingsError
from hetann_spark.files import connect
from hetann_spark.files.streaming import rejoined, stored_lines
from hetann_spark.pipelines.inputs import open_to_match
from hetann_spark.readers import passed_over, scans
from hetann_spark.readers.pairs import frame_pairs, read_pairs
from hetann_spark.readers.sources import frame_rows, read_side
from hetann_spark.readers.tables import delimited
from hetann_spark.settings.declared import Settings
from tests import sites


@pytest.fixture(scope="module", autouse=True)
def whole_plans(spark):
    """These tests read the text of Spark's plans, which the session cuts short."""
    usual = spark.conf.get(key := "spark.sql.maxPlanStringLength")
    spark.conf.unset(key)
    yield
    spark.conf.set(key, usual)


def read(spark, location, content="text", **options):
    return read_side(
        spark, str(location), id_column="id", content_columns=["text"], content=content, **options
    )


def documents(source):
    return sorted(map(tuple, source.rows.select("id", "content_0").collect()))


def uses_python(source):
    return "InArrow" in source.rows._jdf.queryExecution().analyzed().toString()


@pytest.fixture
def small_splits(spark):
    spark.conf.set("spark.sql.files.maxPartitionBytes", "200")
    yield
    spark.conf.unset("spark.sql.files.maxPartitionBytes")


def test_clean_files_cost_no_job_and_no_sort(spark, jobs_of, saved, tmp_path):
    lines = saved("a [1].jsonl.gz", gzip.compress(b'{"id": "007", "text": "a"}\n'))
    pq.write_table(pa.table({"ID": [2**63 - 1], " Text ": ["b"]}), tmp_path / "b {1}.parquet")
    before = jobs_of()
    sources = [read(spark, lines.path), read(spark, tmp_path / "b {1}.parquet")]
    assert jobs_of() <= before
    assert not any(map(uses_python, sources))
    plan = sources[0].rows.drop("origin")._jdf.queryExecution().executedPlan().toString()
    assert "Exchange" not in plan
    assert list(map(documents, sources)) == [[("007", "a")], [(2**63 - 1, "b")]]


def test_both_json_readers_agree_on_rows_and_line_numbers(spark, saved, small_splits):
    good = [json.dumps({"id": at, "text": f"é {at}"}).encode() for at in range(8)]
    bad = [
        b'{"id": 20, "text": "cut',
        b'{"id": 21, "text": "a"}{"id": 22, "text": "b"}',
        b'{"id": 23, "text": "\\x"}',
        b"[1]",
        '{"id": 24, "text": "éé'.encode() + b'\xff"}',
    ]
    data = b"\xef\xbb\xbf" + b"\r\n".join([*good, b" ", *bad, b'{"id": "x"}'])
    expected = {at + 1: (str(at), f"é {at}") for at in range(8)}
    expected |= dict.fromkeys(range(10, 15), "bad") | {15: ("x", None)}
    for name in ("a.jsonl", "_a.jsonl"):
        source = read(spark, saved(name, data).path)
        assert uses_python(source) == name.startswith("_")
        assert {
            int(row.origin.split(f"{name}, line ")[1]): "bad" if row.problem else row[:2]
            for row in source.rows.collect()
        } == expected


def test_a_document_of_50_megabytes(spark, saved):
    file = saved("a.jsonl", json.dumps({"id": "a", "text": "word " * 10_000_000}))
    rows = read(spark, file.path).rows.selectExpr("octet_length(content_0)", "problem")
    assert tuple(rows.collect()[0]) == (50_000_000, None)


def test_a_large_csv_is_split_unless_a_row_spans_lines(spark, saved, monkeypatch):
    monkeypatch.setattr(delimited, "SPLIT_BYTES", 0)
    text = '\ufeff"id";"a b";text\r\n007;;"x; ""y"""\r\n\r\n;;\r\nNA;5" disk;c:\\\r\n'
    expected = [("007", 'x; "y"'), ("NA", "c:\\")]
    source = read(spark, saved("a.csv", text).path)
    assert not uses_python(source) and documents(source) == expected
    source = read(spark, saved("b.csv", text + 'z;;"two\nlines"').path)
    assert documents(source) == [*expected, ("z", "two\nlines")]


def test_parquet_folders(spark, tmp_path):
    (tmp_path / "text=a").mkdir()
    pq.write_table(pa.table({"id": ["007"]}), tmp_path / "text=a" / "part.parquet")
    assert documents(read(spark, tmp_path)) == [("007", "a")]

    folder = tmp_path / "other"
    folder.mkdir()
    for name, number in (("a.parquet", 1), ("_b.parquet", 2**64 - 1)):
        columns = {"id": pa.array([number], pa.uint64()), "text": [[number % 7]]}
        pq.write_table(pa.table(columns), folder / name)
    assert documents(read(spark, folder, "features")) == [(1, [1]), (2**64 - 1, [1])]
    with pytest.raises(InputError, match="--features-column"):
        read(spark, folder)
    pq.write_table(pa.table({"id": [3], "body": ["a"]}), folder / "c.parquet")
    with pytest.raises(InputError, match=r"c\.parquet has no column 'text'"):
        read(spark, folder)


def test_features(spark, saved, tmp_path):
    def features(location):
        return read(spark, location, "features").rows.select("content_0").collect()[0][0]

    assert features(saved("a.csv", "id,text\n1, a  b\n").path) == ["a", "b"]
    assert features(saved("a.jsonl", '{"id": 1, "text": [3, 4]}').path) == [3, 4]
    vector = Vectors.sparse(9, [2], [1.0])
    spark.createDataFrame([(1, vector)], ["id", "text"]).write.parquet(str(tmp_path / "v"))
    assert features(tmp_path / "v") == vector


def test_a_folder_of_documents(spark, saved, tmp_path):
    for name, text in {
        "_a: [1].txt": "one",
        "in/b.html": "<p>two",
        "c.txt": "",
        "d.css": "p",
    }.items():
        saved(name, text)
    source = read(spark, tmp_path)
    assert documents(source) == [("_a: [1].txt", "one"), ("c.txt", ""), ("in/b.html", "two")]
    assert "d.css" in source.notes[0]
    with pytest.raises(SettingsError, match="line numbers"):
        open_to_match(spark, tmp_path, None, Settings(format="bitextor"))
    saved("e.csv", "id,text\n")
    with pytest.raises(InputError, match="several forms"):
        read(spark, tmp_path)


@pytest.mark.parametrize("name", ["part-0000{}", "export{}.txt"])
def test_a_folder_of_tables_without_telling_names(spark, saved, tmp_path, name):
    for at in (0, 1):
        saved(name.format(at), f"id\ttext\n{at}a\tone\n{at}b\ttwo\n")
    rows = [("0a", "one"), ("0b", "two"), ("1a", "one"), ("1b", "two")]
    assert documents(read(spark, tmp_path)) == rows
    for at in (0, 1):
        saved(name.format(at), f"key\ttext\n{at}a\tone\n")
    with pytest.raises(InputError, match="no column 'id'"):
        read(spark, tmp_path)
    assert read(spark, tmp_path, form="files").form == "files"
    for at in (0, 1):
        saved(name.format(at), json.dumps({"id": at, "text": "one"}))
    assert read(spark, tmp_path).form == "jsonl"


def test_a_remote_file_system(spark, saved, mount):
    saved("parts/a b.csv", "id,text\n1,é\n".encode("utf-16"))
    saved("parts/_c.csv", "text,id\nb,2\n")
    assert documents(read(spark, f"{mount}/parts/*.csv")) == [("1", "é"), ("2", "b")]
    saved("text", base64.b64encode(b"one")), saved("url", "u1\n")
    source = read(spark, f"{mount}/text", urls=f"{mount}/url")
    assert documents(source) == [("u1", "one")] and source.snapshot().holds(0)
    saved("url", "u22\n")
    assert not source.snapshot().holds(0)


@pytest.mark.parametrize("mark", [b"", codecs.BOM_UTF8])
@pytest.mark.parametrize("end", [b"", b"\n", b"\n\n", b"\r"])
def test_the_lines_of_a_file_give_its_bytes_back(spark, saved, small_splits, mark, end):
    content = b"\n\r\n" + random.Random(0).randbytes(5000) + end
    file = saved("a.gz", mark + content)
    lines = [bytes(row.line) for row in stored_lines(spark, [file.path], ".gz").collect()]
    assert b"".join(rejoined([lines[:3], [], lines[3:]], file.size)) == content
    with pytest.raises(OSError, match="were listed"):
        list(rejoined([lines[:3]], file.size))


def test_large_remote_files_are_streamed(spark, saved, mount, monkeypatch):
    monkeypatch.setattr(scans, "WHOLE_BYTES", 400)
    pages = {f"https://example.org/{at:03}": f"Seite {at} für Köln" for at in range(401)}
    records = [sites.response(url, sites.page([text])) for url, text in pages.items()]
    saved("crawl/a [1] +%.warc.gz", sites.packed(records[:100]))
    saved("crawl/b.warc.gz", sites.packed(records[100:200]) + sites.packed(records)[:30])
    saved("crawl/c.warc", b"".join(records[200:300]))
    saved("crawl/d.warc.zst", pa.compress(b"".join(records[300:400]), "zstd", asbytes=True))
    saved("crawl/small.warc.gz", sites.packed(records[400:]))
    rows = read(spark, f"{mount}/crawl").rows
    scanned = rows._jdf.queryExecution().analyzed().toString()
    assert (scanned.count("] text"), scanned.count("] binaryFile")) == (3, 1)
    found = rows.collect()
    assert sorted(row[:2] for row in found if not row.problem) == list(pages.items())
    problems = [(row.file, row.problem) for row in found if row.problem]
    assert problems == [(f"{mount}/crawl/b.warc.gz", passed_over.CUT_SHORT)]
    assert f"{mount}/crawl/a [1] +%.warc.gz" in {row.file for row in found}


def test_a_connect_client_fetches_only_the_start_of_a_large_file(spark, saved, monkeypatch):
    monkeypatch.setattr(connect, "WHOLE_BYTES", 400)
    monkeypatch.setattr(connect, "_FIRST_LINES", 4)
    content, system = random.Random(0).randbytes(20_000), connect.ConnectFileSystem(spark)
    path = saved("a.warc.gz", content).path
    assert next(system.read_chunks(path)) == b"\n".join(content.split(b"\n")[:4])
    assert system.read_bytes(path, 3000) == content[:3000]
    for name in ("a.warc.gz", "no-suffix"):
        assert system.read_bytes(saved(name, content).path) == content


def test_a_catalog_table(spark):
    spark.sql("SELECT 7 AS ID, 'a' AS text").write.saveAsTable("products")
    try:
        source = read(spark, "default.products")
        assert (source.form, documents(source)) == ("table", [(7, "a")])
        with pytest.raises(
            InputError, match=r"no table product\..*'products'.*Implementation=hive"
        ):
            read(spark, "product", form="table")
    finally:
        spark.sql("DROP TABLE products")


def test_an_empty_file_is_an_empty_side(spark, saved):
    assert documents(read(spark, saved("a.jsonl", "").path)) == []


def test_a_frame_with_awkward_names(spark):
    frame = spark.sql("SELECT 7 AS `Doc.ID`, 'a' AS ` Body text`, 1.5 AS `x``y`")
    rows = frame_rows(frame, id_column="doc.id", content_columns=["x`y", "body_text"], side="left")
    assert rows.collect() == [(7, "1.5", "a", *["the left DataFrame"] * 2, None)]


def test_pairs(spark, saved, tmp_path):
    pq.write_table(pa.table({"right_id": [2], "left_id": [1]}), tmp_path / "a.parquet")
    lines = saved("a.jsonl", '{"a": 1, "b": "2"}')
    packed = saved("a.tsv.gz", gzip.compress(b"1\t2\n"))
    for path in (tmp_path / "a.parquet", lines.path, packed.path):
        assert read_pairs(spark, str(path), what="gold").collect() == [("1", "2")]
    with pytest.raises(InputError, match=r"b\.csv, line 2: lacks one"):
        read_pairs(spark, saved("b.csv", "1,2\n3,\n").path, what="gold")


def test_pairs_that_are_labelled_false_are_left_out(spark, saved, tmp_path):
    def gold(name, text):
        return read_pairs(spark, saved(name, text).path, what="gold").collect()

    assert gold("a.csv", "_id,ltable_id,rtable_id,label\n0,1,2,0\n1,3,4,1\n") == [("3", "4")]
    assert gold("b.csv", "Label;shop;store\nFALSE;a;b\nTRUE;c;d\n") == [("c", "d")]
    assert gold("c.jsonl", '{"a": 1, "b": 2, "is_match": false}') == []
    with pytest.raises(InputError, match="line 2: has a label that is not"):
        gold("d.csv", "left_id,right_id,label\n1,2,maybe\n")
    with pytest.raises(InputError, match="third column may mark false pairs"):
        gold("e.csv", "1,2,0\n3,4,1\n")
    saved("parts/a.csv", "left_id,right_id\n1,2\n")
    saved("parts/b.csv", "left_id,right_id,label\n3,4,0\n")
    with pytest.raises(InputError, match="only some have a label"):
        read_pairs(spark, str(tmp_path / "parts"), what="gold")
    frame = spark.sql("SELECT * FROM VALUES (1, 2, 0.0), (3, 4, 1.0) AS t(a, b, label)")
    assert frame_pairs(frame, "known_pairs").collect() == [("1", "2", False), ("3", "4", True)]
