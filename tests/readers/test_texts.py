"""Inputs without columns: lines, crawls, folders of documents, and files that are no text."""

import base64
import gzip
import io
import json
import pickle
import tarfile
import zipfile

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hetann_spark.errors import InputError, SettingsError
from hetann_spark.readers import passed_over
from hetann_spark.readers.crawls.wet import parse_wet
from hetann_spark.readers.pages.page import Page
from hetann_spark.readers.recognise import sniff
from hetann_spark.readers.stored.decoding import INVALID_BYTES, decode_marked
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.texts.files import parse_document
from hetann_spark.readers.texts.lines import parse_lines
from hetann_spark.readers.wanted import Wanted

WANTED = Wanted(("id", "text"))


def in_memory(content):
    return InputFile("a", len(content), None, content=content)


def packed(lines):
    return gzip.compress("".join(f"{line}\n" for line in lines).encode())


def encoded(text):
    return base64.b64encode(text.encode()).decode()


def record(kind, body, *more):
    head = ["WARC/1.0", f"WARC-Type: {kind}", *more, f"Content-Length: {len(body.encode())}"]
    return ("\r\n".join(head) + f"\r\n\r\n{body}\r\n\r\n").encode()


def zipped(*names):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, "some words")
    return data.getvalue()


def tarred():
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.txt"))
    return data.getvalue()


@pytest.mark.parametrize(
    ("name", "text", "form"),
    [
        ("a.de", "Ja, gut.\nNein, danke.\n", "lines"),
        ("a.txt", "Text\nA first sentence.\nA second one.\n", "lines"),
        ("a.txt", "Text, image and sound\nAll of them, at once, were lost.\n", "lines"),
        ("a.txt", "Smith, John\nDoe, Jane\n", "lines"),
        ("a.txt", "[1] A note.\n{name} left.\n", "lines"),
        ("a.txt", '["a", "b"] is a list.\n', "lines"),
        ("a.txt", "ORCID is a registry.\nIt has ids.\n", "lines"),
        ("a.txt", "XK42PQ77\nZZ91LM03\nQW55RT18\n", "lines"),
        ("a.txt", "One.\nA stray\ttab.\nThree.\n", "lines"),
        ("a.de", 'de-1\t"Ja", sagte er.\nde-2\tNein.\n', "bucc"),
        ("collection.tsv", "0\tA text\n1\tAnother\n", "bucc"),
        ("a.txt", "gcc\tThe GNU compiler\nvim\tAn editor\n", "bucc"),
        ("a.tsv", "docno\tpassage\n1\tA text\n2\tAnother\n", "csv"),
        ("a.txt", "key\tbody\ngcc\tThe GNU compiler\n", "csv"),
        ("a.txt", "1\teng\tA text\n2\tdeu\tEin Text\n", "csv"),
        ("a.txt", "A cat sat.\tEine Katze saß.\nIt left.\tSie ging.\n", "csv"),
        ("a.txt", 'text,year\n"One,\ntwo",2020\n', "csv"),
        ("a.txt", "key;body\n1;A text\n", "csv"),
    ],
)
def test_plain_lines_are_told_from_tables(saved, name, text, form):
    assert sniff(saved(name, text), WANTED).name == form


@given(st.lists(st.text('aé \t",\r\u2028\x0c', max_size=6)), st.sampled_from(["\n", "\r\n"]))
def test_a_line_has_the_number_that_an_editor_shows(lines, end):
    expected = [[at, one.rstrip("\r")] for at, one in enumerate(lines, 1) if one.strip(" \t\r")]
    file = in_memory("".join(line + end for line in lines).encode())
    assert [row.values for row in parse_lines(file)] == expected


def test_lines_and_their_ids(saved, rows, opened, tmp_path):
    assert rows(saved("a.de", "eins\n\nzwei".encode("utf-16"))) == [(1, "eins"), (3, "zwei")]
    assert rows(saved("b.de", 'd1\t"Ja\nd2\tnein"\n')) == [("d1", '"Ja'), ("d2", 'nein"')]
    assert rows(saved("c.de", "d1\ta\nlost\n"), input_format="bucc")[1].startswith("has no tab")
    for name in ("a", "in/b"):
        saved(f"parts/{name}.txt", "A line.\n" * 100)
    assert "--input-format lines" in opened(tmp_path / "parts").notes[0]
    found = dict(rows(tmp_path / "parts", input_format="lines"))
    assert len(found) == 200 and {"a.txt:1", "in/b.txt:100"} < found.keys()
    with pytest.raises(InputError, match="If it has no header"):
        opened(saved("d.txt", "1\teng\tA text\n2\tdeu\tEin Text\n"))
    with pytest.raises(SettingsError, match="Choose from arrow, bitextor"):
        opened(tmp_path / "a.de", input_format="prose")


def test_zstd(saved, rows):
    frames = [pa.compress(one, "zstd", asbytes=True) for one in (b"id,text\n1,a\n", b"2,b\n")]
    assert rows(saved("a.csv.zst", b"".join(frames))) == [("1", "a"), ("2", "b")]
    with pytest.raises(InputError, match="cut short"):
        rows(saved("b.csv.zst", frames[0][:-3]))


def test_folders_of_warc2text_and_a_repeated_url(saved, opened, check, tmp_path):
    pages = {"u1": "short", "u2": "other", "u1 ": "the longest text", " u1": "short"}
    saved("crawl/de/url.gz", packed(pages))
    saved("crawl/de/text.gz", packed(map(encoded, pages.values())))
    saved("crawl/de/mime.gz", packed(["text/html"] * 4))
    saved("crawl/fr/0/1/url.gz", packed(["u3"]))
    saved("crawl/fr/0/1/text.gz", packed([json.dumps({"p": "trois"})]))
    source = opened(tmp_path / "crawl")
    side = check(source)
    assert sorted(side.documents.select("id", "content_0", "language").collect()) == [
        ("u1", "the longest text", "de"),
        ("u2", "other", "de"),
        ("u3", "trois", "fr"),
    ]
    assert (side.count, side.refetched, side.skipped.count(), source.notes) == (3, 2, 2, [])
    assert dict(side.line_numbers().collect()) == {"u1": 3, "u2": 2, "u3": 1}
    (tmp_path / "crawl/fr/0/1/url.gz").unlink()
    with pytest.raises(InputError, match="lacks its url"):
        opened(tmp_path / "crawl")


def test_json_lines_of_warc2text(saved, opened, check):
    pages = [{"u": "u1", "l": "de", "c": "text/html", "p": text} for text in ("a", "longer")]
    file = saved("a.jsonl", "\n".join(map(json.dumps, pages)))
    documents = check(opened(file, left_language="de")).documents
    assert documents.select("id", "content_0", "language").collect() == [("u1", "longer", "de")]
    with pytest.raises(InputError, match="duplicate id"):
        check(opened(file, id_column="u", text_column="p"))


@given(st.lists(st.text(max_size=9) | st.just("\r\n\r\nWARC/1.0\r\n"), min_size=1), st.data())
def test_wet_gives_back_each_text_or_says_that_it_is_cut(texts, data):
    pages = (record("conversion", one, f"warc-target-uri: <u{n}>") for n, one in enumerate(texts))
    content = record("warcinfo", "format: WARC") + b"".join(pages)
    expected = [[f"u{n}", Page.of_lines(text).text] for n, text in enumerate(texts)]
    assert [row.values[:2] for row in parse_wet(in_memory(content)) if not row.problem] == expected
    lost = data.draw(st.integers(6, 60))
    assert list(parse_wet(in_memory(content[:-lost])))[-1].problem == passed_over.CUT_SHORT


def test_wet_files_in_a_folder_and_raw_pages(saved, opened, tmp_path):
    for n in (0, 1):
        more = f"WARC-Target-URI: u{n}", "WARC-Identified-Content-Language: deu,eng"
        saved(f"wet/{n}.warc.wet.gz", gzip.compress(record("conversion", "é", *more)))
    found = opened(tmp_path / "wet").rows.select("id", "content_0", "language").collect()
    assert found == [("u0", "é", "deu"), ("u1", "é", "deu")]
    assert (
        opened(saved("a.warc", record("warcinfo", "") + record("response", "<p>"))).form == "warc"
    )
    assert "language" not in opened(saved("b.wet", record("conversion", "old"))).rows.columns


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (zipped("ppt/presentation.xml"), "PowerPoint"),
        (zipped("a.txt"), "ZIP archive. Unpack"),
        (tarred(), "tar archive. Unpack"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Office file"),
        (b"{\\rtf1\\ansi words}", "RTF"),
        (b"\x89PNG\r\n\x1a\n", "PNG image.*OCR"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF", "JPEG image"),
        (pickle.dumps(["some words " * 500], protocol=4), "Python pickle"),
        (b"version https://git-lfs.example/spec/v1\n", "git lfs pull"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_text_is_named_whatever_it_is_called(saved, tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        sniff(file := saved("a.csv", content), WANTED)
    (row,) = parse_document(file, str(tmp_path))
    assert row.problem.startswith("is ") and words.split(".")[0] in row.problem


def test_folders_without_any_text(saved, opened, tmp_path):
    saved("scans/1.png", b"\x89PNG\r\n\x1a\n")
    with pytest.raises(InputError, match="PNG image"):
        opened(tmp_path / "scans")
    with pytest.raises(InputError, match="binary file"):
        opened(saved("a.bin", bytes(range(256))))


OTHER_PAGES = [
    ("cp1250", "Večer přišel přítel a řekl, že děti čekají u řeky ve městě."),
    ("cp1250", "Az időjárás gyönyörű, a fű zöld, a tető erős, a szőlő sűrű és érett."),
    ("cp1250", "Učenici će večeras čitati priču o kući i noći, a đaci već znaju."),
    ("cp1250", "Fetiţa şi băiatul învaţă să citească în şcoală după masă."),
    ("cp1254", "Küçük çocuklar akşam dışarıda oynadı ve yağmur başladı, ışıklar yandı."),
    ("cp1257", "Vaikai žaidė kieme, o tėvai ėjo į parduotuvę pirkti duonos ir sūrio."),
    ("cp1250", "„A tető erős” – mondta, és a szőlő is sűrű."),
    ("iso8859-2", "Příliš žluťoučký kůň úpěl ďábelské ódy, že šťastně žije."),
    ("cp1251", "Съешь же ещё этих мягких французских булок, да выпей чаю."),
    ("gbk", "今天天气很好，我们一起去公园散步吧。"),
]
WESTERN = [
    "Le père et la mère de l'élève préfèrent la crème où il y a des mûres, à côté.",
    "Søren købte æbler og rødgrød på øen, før færgen sejlede, og én øl.",
    "Così è la città: più caffè, però già lunedì si può, perché sì.",
    "Þórður fór í sjóinn með bræðrum sínum og sá þar ýmis dýr.",
    "José Müller met Søren, François, Inês and Björn Núñez in Genève and São Paulo.",
]


@pytest.mark.parametrize(("page", "text"), [*OTHER_PAGES, *(("cp1252", one) for one in WESTERN)])
def test_a_code_page_is_found(page, text):
    assert decode_marked(text.encode(page)) == text


@pytest.mark.parametrize(("page", "text"), [OTHER_PAGES[0], ("cp1252", WESTERN[0])])
def test_a_code_page_that_shows_only_late(page, text):
    file = in_memory(("Plain words.\n" * 200_000 + text).encode(page))
    assert list(file.lines())[-1] == text


@pytest.mark.parametrize("western_rows", [1, 5])
def test_utf8_among_windows_1252_is_not_misread(western_rows):
    content = f"{WESTERN[0]}\n".encode() + f"{WESTERN[0]}\n".encode("cp1252") * western_rows
    first, *others = parse_lines(in_memory(content))
    assert first.values == [1, WESTERN[0]]
    assert [row.problem for row in others] == [INVALID_BYTES] * western_rows


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_unicode_comes_before_the_flag(encoding):
    assert decode_marked(WESTERN[0].encode(encoding), "cp1251") == WESTERN[0]


def test_a_damaged_character_in_utf16_costs_one_row():
    content = "wörld\n".encode("utf-16") + b"\0\xd8a\0"
    first, second = parse_lines(in_memory(content))
    assert (first.values, second.problem) == ([1, "wörld"], INVALID_BYTES)


@pytest.mark.parametrize("start", ["BMW", "MZ", "ID3 tags", "GIF89a", "From me", "a\1b\1c\1d\1e"])
def test_a_text_that_starts_like_a_binary_file(saved, tmp_path, start):
    (row,) = parse_document(saved("a.txt", f"{start} is a text.\n"), str(tmp_path))
    assert row.values == ["a.txt", f"{start} is a text.\n"]


def test_each_guess_has_a_note_and_the_flag_overrules_it(saved, opened, rows, tmp_path):
    texts = [OTHER_PAGES[0][1], WESTERN[0], WESTERN[1]]
    for name, text, page in zip("abc", texts, ("cp1250", "cp1252", "utf-16"), strict=True):
        saved(f"{name}.txt", text.encode(page))
    assert [text for _, text in rows(tmp_path)] == texts
    czech, french = opened(tmp_path).notes
    assert "a.txt is not UTF-8 and was read as windows-1250" in czech and "--encoding" in czech
    assert "b.txt is not UTF-8 and was read as windows-1252" in french
    assert rows(tmp_path, encoding="cp1250")[1][1].startswith("Le pčre")
    assert not opened(tmp_path, encoding="cp1250").notes
