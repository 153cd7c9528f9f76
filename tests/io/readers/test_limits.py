"""Files that would fill the memory are refused in a process that has little of it."""

import gzip
import io
import re
import subprocess
import sys
import zipfile

import openpyxl
import pyarrow as pa
import pytest

from hetann_spark.errors import InputError

MEGABYTE = 1 << 20
# Once it has imported all, the process may grow by 700 MB. Each file would take gigabytes.
READER = """
import resource, sys
from pathlib import Path
import openpyxl, psutil
from pyspark.sql.types import StringType
from hetann_spark.errors import InputError
from hetann_spark.io.fs.local import LocalFileSystem
from hetann_spark.io.readers.formats.tables import delimited, xlsx
from hetann_spark.io.readers.formats.tables.json import rows as json_rows
from hetann_spark.io.readers.formats.texts import lines, wet
from hetann_spark.io.readers.stored.input_file import InputFile
from hetann_spark.io.readers.recognise import sniff
from hetann_spark.io.readers.wanted import Wanted

wanted, types = Wanted(("id", "text")), [StringType()] * 2
parsers = {
    "csv": lambda file: delimited.parse_delimited(file, delimited.layout_finder(wanted)),
    "jsonl": lambda file: json_rows.parse_json(file, wanted, types, True),
    "json": lambda file: json_rows.parse_json(file, wanted, types, False),
    "lines": lines.parse_lines,
    "wet": wet.parse_wet,
    "xlsx": xlsx.sheets_of,
}
most = psutil.Process().memory_info().vms + (700 << 20)
resource.setrlimit(resource.RLIMIT_AS, (most, most))
for path in Path(sys.argv[1]).iterdir():
    file = InputFile(str(path), path.stat().st_size, LocalFileSystem())
    try:
        said = [row.problem for row in parsers[sniff(file, wanted).name](file) if row.problem]
    except InputError as error:
        said = error
    print(path.name, said, sep="\\t")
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


@pytest.mark.parametrize("name", FILES)
def test_the_refusal_names_the_limit(answers, name):
    assert re.search(FILES[name][1], answers[name]), answers[name]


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
