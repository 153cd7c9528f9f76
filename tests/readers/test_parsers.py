"""Decoding, recognising and parsing, none of which needs Spark."""

import base64
import bz2
import csv
import gzip
import io
import json
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyspark.sql.types import StringType

from hetann_spark.errors import InputError, SettingsError
from hetann_spark.readers.crawls.bitextor import parse_bitextor
from hetann_spark.readers.crawls.lett import parse_lett
from hetann_spark.readers.pairs import find_pair_layout
from hetann_spark.readers.recognise import sniff
from hetann_spark.readers.stored.decoding import check_encoding, decode_text
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.tables.delimited import find_header, parse_delimited
from hetann_spark.readers.tables.json.rows import parse_json
from hetann_spark.readers.texts.files import parse_document
from hetann_spark.readers.wanted import Wanted

WANTED = Wanted(("id", "text"))
ROWS = [["007", 'Café "crème",\ntrès bon'], ["1e5", "5 € – naïve"], ["NA", "c:\\"]]


def table(delimiter=",", header=("id", "text"), end="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=end).writerows([header, *ROWS])
    return text.getvalue()


def parse(file):
    form = sniff(file, WANTED).name
    if form in ("json", "jsonl"):
        return list(parse_json(file, WANTED, [StringType()] * 2, form == "jsonl"))
    return list(parse_delimited(file, partial(find_header, wanted=WANTED)))


def encoded(text):
    return base64.b64encode(text.encode()).decode()


OBJECTS = [{"ID": name, " Text ": text} for name, text in ROWS]
TEXTS = {
    "comma": table(),
    "semicolon and CRLF": table(";", end="\r\n"),
    "pipe": table("|"),
    "tab": table("\t"),
    "names": table(header=("ID", " Text ")),
    "title": 'sep=;\nProducts, by "id;;\n\n' + table(";") + ";\n\n",
    "jsonl": "\r\n\r\n".join(json.dumps(one, ensure_ascii=False) for one in OBJECTS),
    "array": json.dumps(OBJECTS, ensure_ascii=False),
    "indented array": json.dumps(OBJECTS, indent=2),
    "indented objects": "\n".join(json.dumps(one, indent=2) for one in OBJECTS),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("style", TEXTS)
def test_a_file_as_people_save_it(saved, style, encoding):
    assert [row.values for row in parse(saved("a.txt", TEXTS[style].encode(encoding)))] == ROWS


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_packing_is_found_whatever_the_name(saved, pack):
    assert [row.values for row in parse(saved("a.csv", pack(table().encode())))] == ROWS
    with pytest.raises(InputError, match="cut short"):
        parse(saved("a.csv", pack(table().encode())[:-12]))


@given(st.lists(st.text('ab,"\n\r \\é', max_size=8), max_size=6))
def test_csv_gives_back_what_the_csv_module_wrote(texts):
    rows, text = [[str(at), one] for at, one in enumerate(texts)], io.StringIO()
    csv.writer(text).writerows([["id", "text"], *rows])
    file = InputFile("a.csv", 1, None, content=text.getvalue().encode())
    assert [row.values for row in parse(file)] == rows


def test_windows_1252_that_shows_only_late(saved):
    text = "id,text\n" + f"1,{'a' * 1000}\n" * 1200 + "2,café\n"
    assert parse(saved("a.csv", text.encode("cp1252")))[-1].values == ["2", "café"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Привет, мир", "cp1251"),
        ("日本語の文章です", "shift_jis"),
        ("była książka małe", "cp1250"),
        ("Grüße aus Köln, schöne Tage für alle", "cp850"),  # Excel's "CSV (MS-DOS)"
        ("Příliš žluťoučký kůň běží přes pole", "cp852"),
        ("Une journée à la fenêtre, déjà passée", "mac-roman"),
    ],
)
def test_other_code_pages_with_and_without_the_flag(saved, text, encoding):
    data = f'id,text\n1,"{text}"\n'.encode(encoding)
    assert parse(saved("a.csv", data))[0].values == ["1", text]
    assert parse(saved("a.csv", data, encoding))[0].values == ["1", text]


def test_a_damaged_byte_costs_one_row_and_a_real_replacement_character_none(saved):
    rows = parse(saved("a.csv", "id,text\n1,é\ufffd\n".encode() + b"2,a\xffb\n"))
    assert rows[0].values == ["1", "é\ufffd"]
    assert rows[1].position == 3 and "not valid" in rows[1].problem


def test_a_stray_quote_swallows_no_other_row(saved):
    rows = parse(saved("a.csv", 'id,text\n1,"open\n2,b\n3,c,d\n4,"e""f"\nand so on\n'))
    assert [row.position for row in rows if row.problem] == [2, 4, 6]
    assert [row.values for row in rows if not row.problem] == [["2", "b"], ["4", 'e"f']]
    rows = parse(saved("a.tsv", 'id\ttext\n1\t"Hi" he said\n2\t"open\n3\tc\n'))
    assert [row.values[1] for row in rows] == ['"Hi" he said', '"open', "c"]


@pytest.mark.parametrize("delimiter", ["\t", "|"])
def test_a_quotation_over_several_unquoted_rows_loses_none(saved, delimiter):
    def rows(text):
        return parse(saved("a.tsv", ("id\ttext\n" + text).replace("\t", delimiter)))

    found = rows('9\t"We leave.\n10\tIt is far.\n\n11\tBring water."\n12\t"two\nlines"\n')
    assert [(row.position, *row.values) for row in found] == [
        (2, "9", '"We leave.'),
        (3, "10", "It is far."),
        (5, "11", 'Bring water."'),
        (6, "12", "two\nlines"),
    ]
    doubtful, after = rows('dawn\t"We leave.\nwater\tBring it."\nend\tNow.\n')
    assert "could be a row too" in doubtful.problem and after.values == ["end", "Now."]
    [indented] = rows('1\t"if a:\n\tb()"\n')
    assert indented.values == ["1", f"if a:\n{delimiter}b()"]


@pytest.mark.parametrize("style", ["compact", "indented", "one a line", "objects", "blank first"])
def test_json_that_starts_with_a_large_document(saved, style):
    rows = [{"text": "a {b} " * 900_000, "id": "1"}, {"text": "c", "id": "2"}]
    text = {
        "compact": json.dumps(rows),
        "indented": json.dumps(rows, indent=1),
        "one a line": "[\n" + ",\n".join(map(json.dumps, rows)) + "\n]",
        "objects": "\n".join(json.dumps(row, indent=1) for row in rows),
        "blank first": "\n" + "\n".join(map(json.dumps, rows)),
    }[style]
    found = [(row.values[0], len(row.values[1])) for row in parse(saved("a.json", text))]
    assert found == [("1", 5_400_000), ("2", 1)]


def test_a_missing_column_lists_those_that_are_there(saved):
    with pytest.raises(InputError, match=r"no column 'text'.*'id', 'texts'.*Did you mean 'texts'"):
        parse(saved("a.csv", "My list\nid;texts\n1;a\n"))
    with pytest.raises(InputError, match="several columns"):
        parse(saved("a.csv", "id,Text,TEXT\n1,a,b\n"))


def test_json_numbers_keep_their_spelling_and_an_open_array_is_refused(saved):
    assert parse(saved("a.json", '[{"id": 1e5, "text": 1.50}]'))[0].values == ["1e5", "1.50"]
    with pytest.raises(InputError, match="not closed"):
        parse(saved("a.json", '[{"id": 1, "text": "a"},'))


def test_settings_text():
    assert decode_text('a = "é"\r\n'.encode("utf-16"), "a.toml") == 'a = "é"\n'
    with pytest.raises(InputError, match=r"a\.toml, line 2"):
        decode_text("éé\n".encode() + b"\xff", "a.toml")
    with pytest.raises(SettingsError, match="not known"):
        check_encoding("klingon")


def test_html_loses_markup_and_follows_its_charset(saved, tmp_path):
    page = "<meta charset=koi8-r><style>p{}</style><p>М<b>и</b>р<p>a&amp;b<script>x<y</script>"
    [row] = parse_document(saved("in/a.html", page.encode("koi8-r")), str(tmp_path))
    assert row.values == ["in/a.html", "Мир\na&b", "pp", None]
    [row] = parse_document(saved("b.txt", b"\x89abc\0\0\0\0\1\2"), str(tmp_path))
    assert row.problem.startswith("is a binary file")


@pytest.mark.parametrize(
    ("charset", "encoding", "text"),
    [
        ("gb2312", "gbk", "朱镕基"),
        ("GBK", "gb18030", "中文𠀀"),
        ("Shift_JIS", "cp932", "①髙橋"),
        ("x-sjis", "cp932", "①髙橋"),
        ("euc-kr", "cp949", "똠방각하"),
        ("big5", "cp950", "恒€"),
        ("iso-8859-9", "cp1254", "“ığ”"),
    ],
)
def test_a_charset_means_its_usual_superset(saved, tmp_path, charset, encoding, text):
    page = f"<meta charset={charset}><p>{text}".encode(encoding)
    [row] = parse_document(saved("a.html", page), str(tmp_path))
    assert row.values == ["a.html", text, "p", None]


def test_a_damaged_document_is_one_bad_row(saved, tmp_path):
    [row] = parse_document(saved("a.txt.gz", gzip.compress(b"one two")[:-9]), str(tmp_path))
    assert row.values == ["a.txt.gz"] and "cut short" in row.problem


def test_bitextor_lines_stay_in_step_with_their_urls(saved):
    file = saved("text", f"{encoded('one')}\n\n{encoded('trés')}\n{encoded('four')}\n?\n")
    assert sniff(file, WANTED).name == "bitextor"
    *rows, bad = parse_bitextor(file, {})
    assert [row.values for row in rows] == [[1, "one"], [2, ""], [3, "trés"], [4, "four"]]
    assert "base64" in bad.problem
    rows = list(parse_bitextor(file, {file.path: saved("url", "a\nb\nc\nd\ne\n")}))
    assert rows[2].values == ["c", "trés"]
    with pytest.raises(InputError, match="differ in length from line 3"):
        list(parse_bitextor(file, {file.path: saved("url", "a\nb\n")}))


def test_lett(saved):
    start = "en\ttext/html\tcharset=utf-8"
    page = encoded("<p>page</p>")
    file = saved("site", f"{start}\tu1\t{page}\t{encoded('text')}\n{start}\tu2\t{page}\t\nen\n")
    assert sniff(file, WANTED).name == "lett"
    assert [row.values[:2] for row in parse_lett(file)] == [["u1", "text"], ["u2", "page"], ()]


@pytest.mark.parametrize(
    ("text", "is_dictionary", "first"),
    [
        ('"idShop","idStore"\n1,2\n', False, ["1", "2"]),
        ("shop,store\n1,2\n3,4\n5,6\n", False, ["1", "2"]),
        ("id1,id2\n5,6\n", False, ["5", "6"]),
        ("id1,id2\nid3,id4\n", False, ["id1", "id2"]),
        ("left-cat,right-cat\nleft-dog,right-dog\n", False, ["left-cat", "right-cat"]),
        ("007\tNA\n", False, ["007", "NA"]),
        ("NA,NA\n1,2\n3,4\n5,6\n", False, ["NA", "NA"]),
        ("intro,vorwort\np1,s1\np2,s2\np3,s3\n", False, ["intro", "vorwort"]),
        ("a,b\nc,d\n", False, ["a", "b"]),
        ("en/doc.html\tde/doc.html\nen/a.html\tde/a.html\n", False, ["en/doc.html", "de/doc.html"]),
        ("Gold, checked\n\nscore,Right_ID,left_id\n1,b,a\n", False, ["a", "b"]),
        (",shop,store\n0,a,b\n", False, ["a", "b"]),
        ("source-highlight\tsource-highlight\ngcc\tgcc\n", False, ["source-highlight"] * 2),
        ("text\ttext\ngcc\tgcc\n", False, ["text", "text"]),
        ("doc-a\tdoc-b\n", False, ["doc-a", "doc-b"]),
        ("doc_a\tdoc_b\nintro\tvorwort\n", False, ["doc_a", "doc_b"]),
        ("doc_a\tdoc_b\nen/a\tde/a\n", False, ["en/a", "de/a"]),
        ("shop-id,store-id\na,b\n", False, ["a", "b"]),
        ("id,id\na,b\n", False, ["a", "b"]),
        ("word Wort\nfile Datei\n", True, ["word", "Wort"]),
        ("# my words\nen\tde\nice cream\tEis\n", True, ["ice cream", "Eis"]),
    ],
)
def test_the_first_pair(saved, text, is_dictionary, first):
    find = partial(find_pair_layout, is_dictionary=is_dictionary)
    assert next(parse_delimited(saved("pairs.txt", text), find)).values == first
