import subprocess
import sys
import unicodedata

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hetann_spark.core.features.bags import Bags
from hetann_spark.core.features.extract import featurise


def counted(bags):
    words = bags.words.take(bags.features).to_pylist()
    rows = zip(bags.offsets, bags.offsets[1:], strict=False)
    return [dict(zip(words[a:b], bags.counts[a:b].tolist(), strict=True)) for a, b in rows]


def features(text, content="words"):
    return set(counted(featurise([pa.array([text], pa.string())], content))[0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A cat, a HAT!", {"a", "cat", "hat", ",", "!"}),
        ("Straße", {"strasse"}),
        ("libc-dev 2.5.", {"libc", "dev", "libc-dev", "2", "5", "2.5", "."}),
        ("ｆｕ１１ ٣٤", {"fu11", "34"}),
        ("co\u00adde", {"code"}),
        ("हिन्दी", {"हिन्दी"}),
        ("東京タワー", {"東京", "京タ", "タワ", "ワー", "東", "京", "タワー"}),
        ("X11を使う", {"x11", "を使", "使う", "使"}),
        ("ภาษาไทย", {"ภาษ", "าษา", "ษาไ", "าไท", "ไทย"}),
        ("中。", {"中", "."}),
        ("서울에서", {"서울", "울에", "에서", "서울에서"}),
        ("caf&eacute; caf&#233; caf&amp;#xE9; caf\\u00e9 caf%C3%A9", {"café"}),
        ("AT&T &nosuch; \\ud800 %FF%FF", {"at", "t", "nosuch", ";", "ud800", "%", "ff"}),
        ("?! -- *~\0", set()),
        (None, set()),
    ],
)
def test_words(text, expected):
    assert features(text) == expected


def test_characters_see_through_the_punctuation_of_a_model_number():
    assert features("PS-LX3", "characters") == {" ps", "psl", "slx", "lx3", "x3 ", "pslx3"}


@given(
    st.lists(st.text(max_size=30), min_size=1, max_size=5), st.sampled_from(["words", "characters"])
)
def test_a_text_has_the_same_features_in_any_batch_and_normal_form(texts, content):
    together = featurise([pa.array(texts)], content)
    apart = [featurise([pa.array([unicodedata.normalize("NFD", text)])], content) for text in texts]
    assert counted(together) == counted(Bags.join(apart))
    assert together.fingerprints().tolist() == [one.fingerprints()[0] for one in apart]


def test_repeats_are_counted_up_to_a_limit():
    assert counted(featurise([pa.array(["a b a"]), pa.array(["c " * 300])], "words")) == [
        {"a": 2, "b": 1, "c": 255}
    ]


def test_hashes_are_the_same_in_another_process():
    code = (
        "import pyarrow as pa; from hetann_spark.core.features.extract import featurise;"
        "print(featurise([pa.array(['Datei 東京'])], 'words').hashes.tolist())"
    )
    elsewhere = subprocess.check_output([sys.executable, "-c", code], text=True).strip()
    assert elsewhere == str(featurise([pa.array(["Datei 東京"])], "words").hashes.tolist())


def test_ready_features_are_taken_as_they_are():
    strings = featurise([pa.array([["A b", None, "7"], None, []])], "features")
    numbers = featurise([pa.array([[1], [7, 7]]).slice(1)], "features")
    assert counted(strings) == [{"A b": 1, "7": 1}, {}, {}]
    assert counted(numbers) == [{"7": 2}]
    assert numbers.hashes[0] in strings.hashes


def test_vectors_give_the_places_of_their_nonzero_values():
    sparse = {"type": 0, "size": 9, "indices": [2, 5, 8], "values": [1.0, 0.0, 3.0]}
    dense = {"type": 1, "size": None, "indices": None, "values": [0.0, 2.0]}
    bags = featurise([pa.array([sparse, None, dense])], "features")
    assert counted(bags) == [{"2": 1, "8": 1}, {}, {"1": 1}]


def test_categorical_values_belong_to_their_column_and_missing_ones_are_no_feature():
    columns = [pa.array(["1", None, " ", "NaN"]), pa.array(["1", "2", None, ""])]
    bags = featurise(columns, "categorical", ["a", "b"])
    assert counted(bags) == [{"a=1": 1, "b=1": 1}, {"b=2": 1}, {}, {}]
    assert len(set(bags.hashes)) == 3
