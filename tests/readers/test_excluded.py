import gzip
import io
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hetann_spark.errors import InputError
from hetann_spark.readers import excluded
from hetann_spark.readers.excluded import read_excluded

BOTH = ENGLISH, GERMAN = ['"Tom & I, 1 < 2', "Grüße aus Köln."]
ROW = {"id": 7, "translation": {"en": ENGLISH, "de": [GERMAN]}}
SGML = f'<refset>\n<doc>\n<seg id="1">{ENGLISH}</seg>\n<SEG id=2>\n{GERMAN}\n</SEG>\n</doc>'
TMX = (
    '<?xml version="1.0"?><tmx><header segtype="sentence"/><tu><prop>no</prop><seg/><note>no</note>'
    '<seg>&quot;Tom &amp; <bpt i="1">&lt;b></bpt>I<ept i="1">&lt;/b></ept>, 1 &lt; 2</seg>'
    "<seg><ph/>Gr&#252;ße <hi>aus</hi> <![CDATA[Köln.]]></seg></tu></tmx>"
)


def parquet(table):
    pq.write_table(table, file := io.BytesIO())
    return file.getvalue()


FILES = {
    "test.en": f"{ENGLISH}\r\n\r\n{GERMAN}\r\n{GERMAN}",
    "test.tsv.gz": gzip.compress(f"{ENGLISH}\t{GERMAN}\n".encode("utf-16")),
    "test.en-de": f"{ENGLISH} ||| {GERMAN}\n".encode("cp1252"),
    "test.csv": f'"""Tom & I, 1 < 2",{GERMAN}\n',
    "test.sgm": SGML,
    "sgml": SGML,
    "test.tmx": TMX,
    "test.jsonl": f"{json.dumps(ROW)}\n" * 2,
    "json": json.dumps([ROW], indent=1),
    "test.parquet": parquet(pa.Table.from_pylist([ROW])),
    "map": parquet(
        pa.table(
            {"m": pa.array([[*zip("ab", BOTH, strict=True)]], pa.map_(pa.string(), pa.string()))}
        )
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_each_form_gives_its_sentences(saved, name):
    assert sorted(read_excluded(None, [saved(name, FILES[name]).path], None)) == BOTH


def test_folders_globs_and_a_named_encoding(saved, tmp_path):
    saved("set/README.md", "About it")
    saved("set/a/test.ru", "Да.".encode("koi8-r"))
    saved("dev.en", "One\ttwo\nThree\nFour\n")
    found = read_excluded(None, [f"{tmp_path}/set", f"{tmp_path}/dev.*"], "koi8-r")
    assert found == ["Да.", "One", "two", "One\ttwo", "Three", "Four"]


def test_a_remote_file(spark, saved, mount):
    saved("test.parquet", FILES["test.parquet"])
    assert sorted(read_excluded(spark, [f"{mount}/test.parquet"], None)) == BOTH


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("empty", "", "No sentence"),
        ("numbers", "1\t2\n...\n", "No sentence"),
        ("test.xlf", "<xliff><source>Yes</source></xliff>", "No sentence"),
        ("test.jsonl", '{"a": "b"}\n{"a": b}\n', "line 2 is not valid JSON"),
        ("test.csv", 'a,b\n"c,d\n', "line 2 is not valid CSV"),
        ("test.de", "Grüße\n".encode() + b"\xff\n", "line 2 has bytes"),
        ("test.pdf", "%PDF-1.4", "not text but application/pdf"),
        ("test.parquet", FILES["test.parquet"][:-20], "damaged Parquet"),
        ("long.gz", gzip.compress(b"Yes.\n" * 5000), "the limit"),
        ("long.parquet", parquet(pa.table({"a": ["Yes."] * 5000})), "the limit"),
        ("long", "Yes.\n" * 5000, "the limit"),
        ("many", "\n".join("abcdefg"), "the limit of 5 texts"),
    ],
    ids=lambda one: one if isinstance(one, str) and len(one) < 15 else "",
)
def test_a_file_that_could_leak_is_refused(saved, monkeypatch, name, content, message):
    monkeypatch.setattr(excluded, "MOST_TEXTS", 5)
    monkeypatch.setattr(excluded, "MOST_BYTES", 10_000)
    with pytest.raises(InputError, match=message) as error:
        read_excluded(None, [saved("good", "Yes.").path, saved(name, content).path], None)
    assert name in str(error.value)


def test_a_folder_without_files_is_refused(tmp_path):
    with pytest.raises(InputError, match="has no file with sentences"):
        read_excluded(None, [str(tmp_path)], None)
