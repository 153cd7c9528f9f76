"""Numbers, dates and initials give the same tokens however they are written."""

import pyarrow as pa
import pytest

from hetann_spark.core.features.extract import featurise
from hetann_spark.core.features.marking import marked
from hetann_spark.core.features.tokens import text_bags


def hashes(text):
    bags = text_bags(pa.array([text], pa.large_string()))
    return bags.hashes[bags.features]


@pytest.mark.parametrize(
    "forms",
    [
        ("12500", "12,500", "12.500", "12 500", "12\u00a0500", "12'500", "١٢٥٠٠", "१२,५००"),
        ("125000", "1,25,000", "125.000"),
        ("4.5", "4,5", "٤٫٥"),
        ("1,234.56", "1.234,56", "1 234,56"),
        ("3/14/2020", "14.03.2020", "2020-03-14", "14 3 2020"),
        ("ABC", "A.B.C.", "A.B.C"),
    ],
    ids=lambda forms: forms[0],
)
def test_forms_of_one_value_agree(forms):
    assert len({frozenset(hashes(f"on {one} days").tolist()) for one in forms}) == 1


@pytest.mark.parametrize(
    ("one", "other"),
    [("4.5", "45"), ("1.2.3", "123"), ("12 50", "1250"), ("1,2,3", "1.2,3"), ("a.b.txt", "ab.txt")],
)
def test_other_values_stay_apart(one, other):
    assert set(hashes(one)) != set(hashes(other))


@pytest.mark.parametrize(
    ("version", "tokens"),
    [
        (1, {"12", ",", "500", "u", "s", "u.s"}),
        (2, {"12", ",", "500", "u", "s", "u.s"}),
        (3, {"12500", "us"}),
    ],
)
def test_older_models_get_the_tokens_as_they_are_written(version, tokens):
    assert (
        set(featurise([pa.array(["12,500 U.S"])], "words", (), version).words.to_pylist()) == tokens
    )


def test_words_are_marked_as_the_text_spells_them():
    text = "The Ferry (to Åre) costs 12,500 — 北京."
    pieces = marked(text, hashes("ferry 12500 京"))
    assert "".join(piece for piece, _ in pieces) == text
    assert [piece for piece, is_marked in pieces if is_marked] == ["Ferry", "12,500", "京"]
