"""Files that would fill the memory are refused in a process that has little of it."""

import gzip
import io
import re
import subprocess
import sys
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.feather
import pyarrow.orc
import pyarrow.parquet as pq
import pytest

from hetann_spark.errors import InputError

MEGABYTE = 1 << 20
# Once it has imported all, the process may grow by 700 MB. Each file would take gigabytes.
READER = """
import os, resource, sys
from pathlib import Path
import openpyxl, psutil
from pyspark.sql.types import StringType
from hetann_spark.errors import InputError
from hetann_spark.files.local import LocalFileSystem
from hetann_spark.readers.tables import arrow, delimited, orc, parquet_rows, typed, xlsx
from hetann_spark.readers.tables.json import rows as json_rows
from hetann_spark.readers.crawls import wet
from hetann_spark.readers.texts import lines
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.recognise import sniff
from hetann_spark.readers.wanted import Wanted

wanted, types = Wanted(("id", "text")), [StringType()] * 2
parsers = {
    "csv": lambda file: delimited.parse_delimited(file, delimited.layout_finder(wanted)),
    "jsonl": lambda file: json_rows.parse_json(file, wanted, types, True),
    "json": lambda file: json_rows.parse_json(file, wanted, types, False),
    "lines": lines.parse_lines,
    "wet": wet.parse_wet,
    "xlsx": xlsx.sheets_of,
    "parquet": lambda file: parquet_rows._require_bounded(file, wanted) or (),
    "orc": lambda file: typed._records(wanted, types, orc._open, file),
    "arrow": lambda file: typed._records(wanted, types, arrow._open, file),
}
most = psutil.Process().memory_info().vms + (700 << 20)
resource.setrlimit(resource.RLIMIT_AS, (most, most))
for path in Path(sys.argv[1]).iterdir():
    if os.fork():  # PyArrow keeps the memory that one file took
        os.wait()
        continue
    file = InputFile(str(path), path.stat().st_size, LocalFileSystem())
    try:
        said = [row.problem for row in parsers[sniff(file, wanted).name](file) if row.problem]
    except InputError as error:
        said = error
    print(path.name, said, sep="\\t", flush=True)
    os._exit(0)
"""


def swollen(start, filler, megabytes=4000):
    return gzip.compress(start) + gzip.compress(filler * (MEGABYTE // len(filler))) * megabytes


def workbook(rows, strings=""):
    """With this XML in place of the first sheet's rows."""
    openpyxl.Workbook().save(empty := io.BytesIO())
    with zipfile.ZipFile(empty) as old, zipfile.ZipFile(data := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            content = old.read(name).decode()
            for blank in ("<sheetData></sheetData>", "<sheetData />", "<sheetData/>"):
                content = content.replace(blank, f"<sheetData>{rows}</sheetData>")
            new.writestr(name, strings + content if "sheet1" in name else content)
    return data.getvalue()


def laughter():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
    cell = '<row><c t="inlineStr"><is><t>&e10;</t></is></c></row>'
    return workbook(cell, f'<!DOCTYPE worksheet [<!ENTITY e0 "ha">{entities}]>')


def stored(write, texts, **options):
    ids = pa.repeat("1", len(texts))
    write(pa.table({"id": ids, "text": texts}), sink := pa.BufferOutputStream(), **options)
    return sink.getvalue().to_pybytes()


def repeated(times):
    """A text of a megabyte, held once however often it is in the column."""
    return pa.chunked_array([pa.array(["a" * MEGABYTE])] * times)


def in_dictionary(times=4000):
    return pa.DictionaryArray.from_arrays([0] * times, ["a" * MEGABYTE])


DELTAS = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
ZSTD, RATIO = {"compression": "zstd"}, "200 times its size.*without compression"
GOOD = b'{"id": 1, "text": "a"}\n'
FILES = {
    "line.txt.gz": (lambda: swollen(b"A first line.\n", b"word "), "limit"),
    "line.jsonl.gz": (lambda: swollen(GOOD + b'{"text": "', b"a"), "limit"),
    "line.csv.gz": (lambda: swollen(b"id,text\n1,", b","), "limit"),
    "blank.txt.gz": (lambda: swollen(b"A first line.\n", b"\n"), "200 times its size"),
    "blank.txt.zst": (
        lambda: pa.compress(b"a\n" * MEGABYTE, "zstd", asbytes=True) * 2000,
        "200 times",
    ),
    "array.json.gz": (lambda: swollen(b'[{"text": "', b"a"), "limit"),
    "deep.json": (lambda: b"[" * MEGABYTE, "nests deeper than the limit"),
    "deep.jsonl": (lambda: b'{"a":' * MEGABYTE, "nests deeper than the limit"),
    "later.jsonl": (lambda: GOOD + b'{"text":' + b"[" * MEGABYTE, "nests deeper than the limit"),
    "long.wet": (lambda: b"WARC/1.0\nContent-Length: 9000000000\n\n", "limit of 256 MB"),
    "large.xlsx": (lambda: workbook("<row/>" * 5 * MEGABYTE), "100 times its size"),
    "wide.xlsx": (lambda: workbook('<row><c r="XFD1"><v>1</v></c></row>' * 50_000), "cells"),
    "tall.xlsx": (lambda: workbook('<row r="2000000000"><c><v>1</v></c></row>'), "cells"),
    "plain.parquet": (
        lambda: stored(pq.write_table, repeated(300), use_dictionary=False, **ZSTD),
        RATIO,
    ),
    "dictionary.parquet": (
        lambda: stored(pq.write_table, in_dictionary(), store_schema=False),
        RATIO,
    ),
    "deltas.parquet": (lambda: stored(pq.write_table, repeated(300), **DELTAS, **ZSTD), RATIO),
    "rows.parquet": (lambda: stored(pq.write_table, pa.nulls(20_000_000, pa.string())), RATIO),
    "texts.orc": (lambda: stored(pa.orc.write_table, repeated(300), **ZSTD), RATIO),
    "packed.arrow": (lambda: stored(pa.feather.write_feather, repeated(300), **ZSTD), RATIO),
    "dictionary.arrow": (lambda: stored(pa.feather.write_feather, in_dictionary()), RATIO),
    "entities.xlsx": (laughter, "Cannot read .* as a workbook"),
}


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swollen")
    for name, (content, _) in FILES.items():
        (folder / name).write_bytes(content())
    with (folder / "plain.txt").open("wb") as sparse:
        sparse.write(b"word " * 2000)
        sparse.truncate(4000 * MEGABYTE)
    done = subprocess.run([sys.executable, "-c", READER, folder], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    return dict(line.split("\t") for line in done.stdout.splitlines())


@pytest.mark.large
@pytest.mark.parametrize("name", FILES)
def test_the_refusal_names_the_limit(answers, name):
    assert re.search(FILES[name][1], answers[name]), answers[name]


@pytest.mark.large
def test_a_huge_line_in_a_plain_file(answers):
    assert "has a line that is larger than the limit of 256 MB" in answers["plain.txt"]


def test_files_for_the_reader_of_spark(saved, opened, rows):
    with pytest.raises(InputError, match="limit"):
        opened(saved("a.jsonl.gz", swollen(GOOD * 100_000, b"a")))
    with open(saved("long.jsonl", GOOD * 100_000).path, "ab") as sparse:
        sparse.truncate(400 * MEGABYTE)
    with pytest.raises(InputError, match="has a line that is larger than the limit"):
        opened(sparse.name)
    deep = GOOD + b'{"id": 2, "a": ' + b"[" * 5000 + b"]" * 5000 + b"}"
    assert "nests deeper than the limit" in rows(saved("b.jsonl", deep))[1]


@pytest.mark.parametrize("write", [pq.write_table, pa.orc.write_table])
def test_tables_are_refused_when_opened_and_only_for_the_columns_that_are_read(
    saved, opened, write
):
    file = saved("table", stored(write, repeated(300), **ZSTD))
    with pytest.raises(InputError, match=RATIO):
        opened(file)
    assert opened(file, text_column="id").rows.count() == 300


def test_a_strict_workbook_is_refused_with_the_way_to_save_it(saved, opened):
    usual = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    strict = b"http://purl.oclc.org/ooxml/spreadsheetml/main"
    with (
        zipfile.ZipFile(io.BytesIO(workbook(""))) as old,
        zipfile.ZipFile(data := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(usual, strict))
    with pytest.raises(InputError, match=r"Strict Open XML.*Save As.*Excel Workbook"):
        opened(saved("a.xlsx", data.getvalue()))
