"""Users' text stays text in each format."""

import csv
import json
from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow.parquet as pq
import pytest
from pyspark.sql import functions as F
from translate.storage.tmx import tmxfile

from hetann_spark.errors import InputError
from hetann_spark.stages.sentences.save import save_links
from hetann_spark.store.sentences import write_sentences

SCHEMA = (
    "left_id long, right_id string, left_sentences array<int>, right_sentences array<int>, "
    "left_text string, right_text string, probability double, right_language string"
)
AWKWARD = 'a\0b\x0bc\x1cd\x85e\u2028f\r\ng\th\uffffi <b>&amp; ]]> "q" \\n 😀\u00a0.'
PLAIN = 'a b c d e f g h i <b>&amp; ]]> "q" \\n 😀\u00a0.'
ROWS = [
    (9, "x\n<&", [2], [1, 2], AWKWARD, "eins", 0.75, "de"),
    (9, "x\n<&", [10], [3], "two", AWKWARD, 1.0, "de"),
    (10, "y", [1], [1], "three", "drei", 0.5, "de"),
    (9, "z", [1], [1], "one", "um", 0.9, "pt-br"),
]
CODES = {"de": ["en", "de"], "pt-br": ["en", "pt-BR"]}


@pytest.fixture
def write(spark, tmp_path):
    def written(format, rows=ROWS, codes=CODES):
        links = spark.createDataFrame(rows[::-1], SCHEMA)
        links = links.drop("right_language") if None in codes else links
        names = write_sentences(links, str(tmp_path), format, codes)
        assert sorted(names) == sorted(one.name for one in tmp_path.iterdir())
        return {name: (tmp_path / name).read_bytes() for name in names}

    return written


def test_json_lines_hold_the_texts_exactly(write):
    lines = write("jsonl")["sentences.jsonl"].splitlines()
    assert [tuple(json.loads(line).values()) for line in lines] == ROWS


def test_another_reader_opens_the_tmx(write):
    units = tmxfile.parsestring(write("tmx")["sentences.tmx"]).units
    texts = [(PLAIN, "eins"), ("two", PLAIN), ("three", "drei"), ("one", "um")]
    assert [(one.source, one.target) for one in units] == texts
    assert (units[0].gettarget("de"), units[3].gettarget("pt-BR")) == ("eins", "um")
    properties = [one.text for one in units[0].xmlelement.iter("prop")]
    assert properties == ["9", "x <&", "2", "1 2", "0.75"]


def test_no_character_shifts_a_line_of_the_moses_files(write):
    files = {name[10:]: one.decode().splitlines() for name, one in write("moses").items()}
    assert files == {
        "en-de.en": [PLAIN, "two", "three"],
        "en-de.de": ["eins", PLAIN, "drei"],
        "en-de.ids": ["9\tx <&\t2\t1 2\t0.75", "9\tx <&\t10\t3\t1.0", "10\ty\t1\t1\t0.5"],
        "en-pt-BR.en": ["one"],
        "en-pt-BR.pt-BR": ["um"],
        "en-pt-BR.ids": ["9\tz\t1\t1\t0.9"],
    }


def test_sides_in_one_language_get_files_of_their_own(write):
    files = write("moses", [], {None: ["en", "en"]})
    assert files == {f"sentences.left-right.{one}": b"" for one in ("left", "right", "ids")}


@pytest.fixture
def further(spark):
    """Two links with further columns, which are all null in the second."""
    columns = {
        "reason": F.lit("too\tshort <&>"),
        'a.b_"<c>`': F.create_map(F.lit("k"), F.array(F.lit(1))),
        "alignment_probability": F.lit(0.25),
        "file": F.lit(date(2020, 3, 14)),
        "line": F.lit(None),
    }
    links = spark.createDataFrame(ROWS[2:], SCHEMA)
    is_first = F.col("left_id") == 10
    return links.select("*", *(F.when(is_first, one).alias(name) for name, one in columns.items()))


def test_json_lines_keep_the_key_of_a_null(further, tmp_path):
    write_sentences(further, str(tmp_path), "jsonl", CODES)
    first, second = map(json.loads, (tmp_path / "sentences.jsonl").read_text().splitlines())
    assert list(first) == list(second) == further.columns
    assert list(first.values())[8:] == ["too\tshort <&>", {"k": [1]}, 0.25, "2020-03-14", None]
    assert list(second.values())[8:] == [None] * 5


def test_further_columns_are_properties_in_the_tmx_of_each_language(further, tmp_path):
    names = write_sentences(further, str(tmp_path), "tmx", CODES | {"fr": ["en", "fr"]}, True)
    assert names == [f"sentences.en-{one}.tmx" for one in ("de", "pt-BR", "fr")]
    (first,), (second,), () = (tmxfile.parsefile(str(tmp_path / one)).units for one in names)
    assert [(one.get("type"), one.text) for one in first.xmlelement.iter("prop")][5:] == [
        ("x-alignment-probability", "0.25"),
        ("x-reason", "too short <&>"),
        ('x-a.b-"<c>`', '{"k":[1]}'),
        ("x-file", "2020-03-14"),
    ]
    props = [(one.get("type"), one.text) for one in second.xmlelement.iter("prop")][5:]
    assert (second.target, props) == ("um", [("x-alignment-probability", None)])


def test_a_null_shifts_no_field_of_the_moses_files(further, tmp_path):
    links = further.withColumn("probability", F.when(F.col("left_id") == 10, 0.5))
    write_sentences(links, str(tmp_path), "moses", CODES)
    ids = [(tmp_path / f"sentences.en-{one}.ids").read_text() for one in ("de", "pt-BR")]
    assert ids == [
        '10\ty\t1\t1\t0.5\t0.25\ttoo short <&>\t{"k":[1]}\t2020-03-14\t\n',
        "9\tz\t1\t1" + "\t" * 6 + "\n",
    ]


MANY = {one: ["en", one] for one in ("no", "fr", "de", "es")}  # there are no links in Spanish
IDS_OF = {"no": [*range(0, 900, 9)], "fr": [*range(1, 900, 9)], "es": []}
IDS_OF["de"] = [one for one in range(900) if one % 9 > 1]


@pytest.fixture
def many(spark):
    """Out of order, in several partitions."""
    return spark.range(900, numPartitions=2).selectExpr(
        "id * 7 % 900 AS left_id",
        "'r' AS right_id",
        "array(1) AS left_sentences",
        "array(2) AS right_sentences",
        """'"Left", ' || left_id AS left_text""",
        "'right ' || left_id AS right_text",
        "0.5D AS probability",
        "CASE left_id % 9 WHEN 0 THEN 'no' WHEN 1 THEN 'fr' ELSE 'de' END AS right_language",
    )


def read_back(path):
    if path.is_dir():
        assert pq.read_table(path).column_names[-1] == "right_language"
        return pq.read_table(path).to_pylist()
    with path.open() as file:
        return list(csv.DictReader(file) if path.suffix == ".csv" else map(json.loads, file))


@pytest.mark.parametrize("format", ["jsonl", "csv", "parquet"])
def test_each_language_has_its_links_in_order(many, tmp_path, spark, jobs_of, format):
    before = jobs_of()
    names = write_sentences(many, str(tmp_path), format, MANY, per_language=True)
    assert len(jobs_of() - before) <= 4  # a sample, the sort, the write and an empty table
    ending = "" if format == "parquet" else f".{format}"
    assert names == [f"sentences.en-{one}{ending}" for one in MANY]
    assert sorted(names) == sorted(one.name for one in tmp_path.iterdir())
    for language, name in zip(MANY, names, strict=True):
        rows = read_back(tmp_path / name)
        assert [one["left_text"] for one in rows] == [f'"Left", {at}' for at in IDS_OF[language]]


def test_the_datasets_library_loads_each_language(many, tmp_path, monkeypatch):
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    monkeypatch.setenv("HF_HOME", str(tmp_path / "cache"))
    import datasets

    moment = datetime(2020, 3, 14, 12, tzinfo=UTC)
    kept = {
        "reason": (F.lit(None), None),
        "a.b: c": (F.create_map(F.lit("k"), F.lit(1)), '{"k":1}'),
        "seen": (F.lit(moment), moment),
        "price": (F.lit(Decimal("1.50")), Decimal("1.50")),
        "nested": (F.expr("array(array(struct(true AS on)))"), [[{"on": True}]]),
    }
    links = many.select("*", *(column.alias(name) for name, (column, _) in kept.items()))
    stale = tmp_path / "out" / "sentences" / "en-it"
    stale.mkdir(parents=True)
    assert write_sentences(links, str(tmp_path / "out"), "huggingface", MANY) == ["sentences"]
    folder = str(stale.parent)
    assert [one.name for one in (tmp_path / "out").iterdir()] == ["sentences"]
    assert not stale.exists() and pq.read_table(f"{folder}/en-es").num_rows == 0

    assert sorted(datasets.get_dataset_config_names(folder)) == ["en-de", "en-fr", "en-no"]
    norwegian = datasets.load_dataset(folder, "en-no")["train"]
    assert norwegian.features["translation"] == datasets.Translation(["en", "no"])
    assert norwegian[1]["translation"] == {"en": '"Left", 9', "no": "right 9"}
    assert [norwegian[1][name] for name in kept] == [value for _, value in kept.values()]
    assert "left_text" not in norwegian.column_names
    assert list(datasets.load_dataset(folder)["train"]["left_id"]) == IDS_OF["de"]


def test_links_that_cannot_be_written_are_refused(many, tmp_path):
    with pytest.raises(InputError, match="have a column translation"):
        write_sentences(
            many.withColumn("translation", F.lit(1)), str(tmp_path), "huggingface", MANY
        )
    links = many.withColumn("right_language", F.when(F.col("left_id") > 0, "de"))
    with pytest.raises(InputError, match="Some links have no right_language"):
        save_links(links, str(tmp_path), "jsonl", ["en"], False, per_language=True)
