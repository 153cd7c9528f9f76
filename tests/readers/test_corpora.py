"""Parallel corpora. Most tests share one call, since each Spark job takes its time."""

import gzip
import json
import lzma
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hetann_spark.errors import InputError, SettingsError
from hetann_spark.files.cells import Prose, csv_line, tsv_line
from hetann_spark.readers.corpora.languages import Pairing, languages_in
from hetann_spark.readers.corpora.read import read_corpus
from hetann_spark.readers.corpora.tmx import parse_tmx
from hetann_spark.readers.scans import UNREAD
from hetann_spark.settings.declared import Settings

DATA = Path(__file__).parents[1] / "data"
EN = "The committee has not yet decided whether the new bridge will be built this year."
DE = "Der Ausschuss hat noch nicht entschieden, ob die neue Brücke dieses Jahr gebaut wird."
AWKWARD = ["=1+1", '"Quoted" \\n', "a\tb\nc", "'-x"]
OWN = ["left_id", "right_id", "left_sentences", "right_sentences", "left_text", "right_text"]
MEMORY = """<?xml version="1.0" encoding="UTF-16"?>
<!DOCTYPE tmx SYSTEM "tmx14.dtd">
<tmx version="1.4"><header srclang="EN-US"><prop type="x-note">no text</prop></header><body>
<tu><tuv xml:lang="de-DE"><seg>Grüße &amp; <ph>{1}</ph>mehr</seg></tuv>
<tuv xml:lang="EN-US"><note>no text</note><seg><bpt i="1">&lt;a <sub>title</sub>&gt;</bpt>Go
<hi>on</hi><ept i="1">&lt;/a&gt;</ept></seg></tuv><tuv lang="pt-BR"><seg>Vá</seg></tuv></tu>
<tu><tuv lang="pt-PT"><seg>Só</seg></tuv></tu>
<tu><tuv xml:lang="en-US"><seg>Alone</seg></tuv></tu>
<tu><tuv xml:lang="en"><seg>Car</seg></tuv><tuv xml:lang="de"><seg>Auto</seg></tuv>
<tuv xml:lang="DE"><seg>Wagen</seg></tuv></tu>
</body></tmx>"""


def write(folder, files):
    for name, content in files.items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pa.Table):
            pq.write_table(content, path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
    return list(dict.fromkeys(str(folder / name.partition("/")[0]) for name in files))


def jsonl(*rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def result(folder, codes, files):
    names = sorted({name.partition("/")[0] for name in files})
    report = {"sentences": {"files": names, "languages": [{"codes": one} for one in codes]}}
    every = {"_hetann.json": "{}", "report.json": json.dumps(report), "matches.tsv": "a\tb\n"}
    return {f"{folder}/{name}": content for name, content in (every | files).items()}


def own_lines(line):
    rows = ([text, "r", "[1,2]", "[3]", Prose(text), Prose(DE), 0.5, None] for text in AWKWARD)
    return "".join(map(line, [[*OWN, "alignment_probability", "probability"], *rows]))


def texts(rows, *names):
    own = sorted((one for one in rows if one.left_id in names), key=lambda one: one[:4])
    return [(one.left_sentences[0], one.left_text, one.right_text, one[6]) for one in own]


@pytest.fixture(scope="module")
def mixed(spark, tmp_path_factory):
    as_map = pa.array([[("fr", "Oui"), ("en", "Yes")]], pa.map_(pa.string(), pa.string()))
    files = {
        "memory.tmx": MEMORY.encode("utf-16"),
        "opus/Books.de-en.de.gz": gzip.compress("Eins\r\n\nDrei\rvier\u2028\n".encode()),
        "opus/Books.de-en.en": "One\nTwo\nThree",
        "opus/Books.de-en.xml": "<?xml version='1.0'?><cesAlign/>",
        "opus/Books.de-en.ids": "a\tb\t1\t1\n",
        "opus/README": "Books",
        "short.eng_Latn": "a\nb\n",
        "short.deu_Latn.xz": lzma.compress(b"a\n"),
        "plain.tsv": f'"{DE}"\t{EN}\n\n{DE}\t\na\tb\tc\n',
        "hub/a/train.jsonl": jsonl(
            {"number": 7, "translation": {"en": "Yes", "deu": "Ja"}},
            {"number": 8, "translation": {"zh-Hant": "是", "en": "Yes"}},
        )
        + '{"translation": "Ja"}\n',
        "hub/b/train.jsonl": jsonl(
            {"left_text": EN, "right_text": "Sim", "right_language": "pt_br"},
            {"left_text": EN, "right_text": None, "right_language": "DE"},
        ),
        "map.parquet": pa.table({"translation": as_map}),
        "wide.csv": 'id,en,de,fr\n9,"Yes, sir",Ja,Oui\n',
    }
    inputs = write(tmp_path_factory.mktemp("corpora"), files)
    corpus = read_corpus(spark, inputs, Settings(left_language="en", keep_columns=("number",)))
    return corpus, corpus.rows.collect()


def test_the_columns_and_their_types(mixed):
    corpus, rows = mixed
    assert corpus.rows.dtypes == [
        *zip(OWN, ["string"] * 2 + ["array<int>"] * 2 + ["string"] * 2, strict=True),
        ("right_language", "string"),
        ("alignment_probability", "double"),
        ("probability", "double"),
        ("number", "bigint"),
        ("origin", "string"),
        ("problem", "string"),
    ]
    keys = [(*one[:2], one[6], one.left_sentences[0]) for one in rows]
    assert len(set(keys)) == len(keys)
    assert sorted(one.number for one in rows if one.number) == [7, 8]
    assert (
        {one.probability for one in rows} == {one.alignment_probability for one in rows} == {None}
    )
    assert corpus.left_language == "en" and corpus.stamp


def test_tmx_gives_a_pair_for_each_other_language(mixed):
    assert texts(mixed[1], "memory.tmx") == [
        (1, "Go\non", "Grüße & mehr", "de"),
        (1, "Go\non", "Vá", "pt-BR"),
        (2, "", "Só", "pt-PT"),
        (3, "Alone", "", "de"),
        (4, "Car", "Auto", "de"),
        (4, "Car", "Wagen", "de"),
    ]


def test_moses_files_are_paired_and_turned(mixed):
    corpus, rows = mixed
    assert texts(rows, "Books.de-en.en") == [
        (1, "One", "Eins", "de"),
        (2, "Two", "", "de"),
        (3, "Three", "Drei\rvier\u2028", "de"),
    ]
    assert {one.right_id for one in rows if "Books" in one.left_id} == {"Books.de-en.de.gz"}
    assert any("left out" in one and "README" in one for one in corpus.notes)


def test_bad_rows_and_unequal_files_are_problems(mixed):
    problems = {one.origin.rpartition("/")[2]: one.problem for one in mixed[1] if one.problem}
    assert problems.keys() == {"short.eng_Latn", "plain.tsv, line 4", "train.jsonl, line 3"}
    unequal = problems["short.eng_Latn"]
    assert unequal.startswith(UNREAD)
    assert "short.eng_Latn has 2 and" in unequal and "short.deu_Latn.xz has 1" in unequal


def test_tables(mixed):
    corpus, rows = mixed[0], [one for one in mixed[1] if not one.problem]
    assert texts(rows, "plain.tsv") == [(1, EN, f'"{DE}"', "de"), (3, "", DE, "de")]
    assert any("plain.tsv were identified as de and en" in one for one in corpus.notes)
    assert texts(rows, "a/train.jsonl") == [(1, "Yes", "Ja", "de"), (2, "Yes", "是", "zh-Hant")]
    assert texts(rows, "b/train.jsonl") == [(1, EN, "Sim", "pt-BR"), (2, EN, "", "de")]
    assert texts(rows, "map.parquet") == [(1, "Yes", "Oui", "fr")]
    assert texts(rows, "wide.csv") == [(1, "Yes, sir", "Ja", "de"), (1, "Yes, sir", "Oui", "fr")]


def test_own_results_come_back_exact(spark, tmp_path):
    link = dict(zip(OWN, ["hub", "r", [4], [5, 6]], strict=False))
    link |= {"translation": {"de": "Ja", "en": "Yes"}, "alignment_probability": 0.5}
    moses = {"left": "Yes\n", "right": "Yes!\n", "ids": "moses\tr\t1 2\t3\t0.25\t0.5\tmore\n"}
    files = {
        **result("tsv", [["en", "de"]], {"sentences.tsv": own_lines(tsv_line)}),
        **result("csv", [["en", "nl"]], {"sentences.csv": own_lines(csv_line)}),
        **result("moses", [["en", "en"]], {f"sentences.left-right.{k}": moses[k] for k in moses}),
        **result(
            "hub",
            [["de", "en"]],
            {
                "sentences/README.md": "---",
                "sentences/de-en/part-00000.parquet": pa.Table.from_pylist([link]),
            },
        ),
    }
    inputs = write(tmp_path, files)
    inputs[1] += "/sentences.csv"
    inputs[2] += "/sentences.left-right.right"
    corpus = read_corpus(spark, [DATA / "align-v3", DATA / "result-v3", *inputs], Settings())
    rows = [tuple(one[:9]) for one in corpus.rows.collect()]
    assert (corpus.left_language, corpus.notes) == ("en", [])
    assert len(rows) == 24 + 119 + 2 * len(AWKWARD) + 2
    for text in AWKWARD:
        for language in ("de", "nl"):
            assert (text, "r", [1, 2], [3], text, DE, language, 0.5, None) in rows
    assert ("moses", "r", [1, 2], [3], "Yes", "Yes!", "en", 0.5, 0.25) in rows
    assert ("r", "hub", [5, 6], [4], "Yes", "Ja", "de", 0.5, None) in rows
    earlier = [one for one in rows if one[:3] == ("en-airport-strike", "de-flughafen-streik", [2])]
    assert [one[6:] for one in earlier] == [("de", 1.0, None)] * 2


def test_frames_remote_files_and_named_columns(spark, tmp_path, mount):
    write(tmp_path, {"first.txt": "Yes\n", "second.txt": "Ja\n", "x.en-fr.tsv": "a\tb\nYes\tOui\n"})
    values = ", ".join(f"('left {at}', 'right {at % 2}')" for at in (1, 2, 3, 3))
    frame = spark.sql(f"SELECT * FROM VALUES {values} AS pairs(a, b)")
    files = [f"{mount}/{name}" for name in ("first.txt", "second.txt", "x.en-fr.tsv")]
    settings = Settings(text_column=("a",), right_text_column=("b",), languages=("en", "hsb"))
    corpus = read_corpus(spark, [frame, frame.repartition(2), *files], settings)
    rows = corpus.rows.collect()
    assert texts(rows, "input 1") == texts(rows, "input 2")
    assert [one[0] for one in texts(rows, "input 1")] == [1, 2, 3, 4]
    assert texts(rows, "first.txt", "x.en-fr.tsv") == [(1, "Yes", "Ja", "hsb")]
    assert "'fr' left out" in corpus.notes[-1] and corpus.stamp is None


@pytest.mark.parametrize(
    ("files", "values", "message"),
    [
        ({"train.en": "a\n"}, {}, "train.en has one text a line, and no file"),
        ({"train.en": "a\n", "dev.en": "a\n"}, {}, "no file with its translations"),
        ({"d/train.en": "a\n", "d/dev.de": "a\n"}, {}, "no file with its translations"),
        ({"a.csv": "en,de\na,b\n", "b.csv": "fr,it\na,b\n"}, {}, "b.csv has 'fr', 'it', and not"),
        ({"a.csv": "en,de\na,b\n"}, {"languages": ("en", "fr")}, "They have 'de'"),
        ({"a.csv": "en,de\na,b\n"}, {"keep_columns": ("url",)}, "No input has a column 'url'"),
        ({"a.csv": "en,de\na,b\n"}, {"keep_columns": ("reason",)}, "a column of its own"),
        ({"a.csv": "en,de\na,b\n"}, {"input_format": "warc"}, "Choose from .*moses.*tmx"),
        ({"a.jsonl": jsonl({"one": "a"}, {"two": "b"})}, {}, "It has 'one', 'two'. Name"),
        ({"a.tmx": "<xliff/>"}, {}, "should be TMX"),
        ({"a.xml": "<xliff/>"}, {}, "No pairs of sentences"),
        ({"out/_hetann.json": "{}", "out/report.json": "{}"}, {}, "hetann align"),
    ],
)
def test_errors(spark, tmp_path, files, values, message):
    with pytest.raises((InputError, SettingsError), match=message):
        read_corpus(spark, write(tmp_path, files), Settings(**values))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE tmx [<!ENTITY a "b">]><tmx>&a;</tmx>', "declares the entity 'a'"),
        ('<!DOCTYPE tmx [<!ENTITY a SYSTEM "b.txt">]><tmx>&a;</tmx>', "declares the entity 'a'"),
        ("<tmx><body>\n<tu>", "not well-formed XML .*line 2"),
    ],
)
def test_tmx_that_is_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        list(parse_tmx(saved("a.tmx", content)))


def test_tmx_in_its_declared_encoding_or_with_invalid_bytes(saved):
    unit = '<tmx><tu tuid="7"><tuv lang="ru"><seg>да</seg></tuv></tu></tmx>'
    old = saved("a.tmx", f'<?xml version="1.0" encoding="KOI8-R"?>{unit}'.encode("koi8-r"))
    assert [one.values for one in parse_tmx(old, ["tuid"])] == [[["да"], "ru", "7"]]
    damaged = saved("b.tmx", unit.encode().replace(b"</seg>", b"\xff</seg>"))
    assert ["not valid" in one.problem for one in parse_tmx(damaged)] == [True]


def test_spellings_of_languages():
    tags = ["de-DE", "de", "de-CH", "pt", "pt-BR", "pt-PT", "zh-Hans", "zh-CN", "zh-Hant"]
    names = list(map(Pairing("en", (), tags).name, tags))
    assert names == ["de", "de", "de-CH", "pt", "pt-BR", "pt-PT", "zh-CN", "zh-CN", "zh-Hant"]
    assert languages_in("news-v9.en-pt_BR.tsv") == ["en", "pt-BR"]
    assert languages_in("my-en-de.tsv.gz") == ["en", "de"]
    assert languages_in("pt-BR.tsv") == languages_in("raw-dev.tsv") == []
