"""Users' text stays text in each format."""

import json

import pytest
from translate.storage.tmx import tmxfile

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
