import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hetann_spark.core.features.extract import featurise
from hetann_spark.core.features.stems import Features
from hetann_spark.core.features.vocabulary import Vocabulary

ROOT = Path(__file__).parents[3]


def features_of(left, right, content="words", version=2):
    bags = [featurise([pa.array(side)], content) for side in (left, right)]
    tokens = Vocabulary.merge([Vocabulary.of(one, side) for side, one in enumerate(bags)])
    return Features.of(tokens, (len(left), len(right)), content, version)


def shared(left, right, content="words"):
    features = features_of([left], [right], content)
    return set(features.vocabulary.words.take(features.spelt_alike()).to_pylist())


@pytest.mark.parametrize("cognate", ["Telefon", "телефон", "τηλέφωνο", "تلفن"])
def test_cognates_share_a_sound_across_alphabets_and_other_words_do_not(cognate):
    assert "~tlpn" in shared("telephone", cognate)
    assert not shared("microscope", cognate)


@pytest.mark.parametrize(
    ("left", "right", "feature"),
    [
        ("été", "ete", "ete"),
        ("Übersetzung", "ubersetzung", "ubersetzung"),
        ("IŞIK", "ışık", "isik"),  # Turkish has its own capitals of i
        ("İzmir", "izmir", "izmir"),
        ("ΟΔΟΣ", "οδός", "odos"),
        ("ёлка", "елка", "elka"),
        ("كَتَبَ", "كتب", "ktb"),
        ("pаypаl", "paypal", "paypal"),  # with a Cyrillic а
        ("роcсия", "россия", "rossiya"),  # with a Latin c
        ("國語", "国语", "~guoyu"),
    ],
)
def test_spellings_that_differ_only_in_form_share_the_whole_word(left, right, feature):
    assert feature in shared(left, right)


def test_character_windows_forgive_accents():
    assert {" et", "ete", "te "} <= shared("été", "ete", "characters")


def test_a_word_of_nearly_every_document_is_no_feature_unless_there_are_few():
    texts = [f"menu page{number}" for number in range(25)]
    for count, is_kept in ((25, False), (5, True)):
        features = features_of(texts[:count], texts[:count])
        row = features.tokens.words.to_pylist().index("menu")
        assert (features.searched[row] >= 0).any() == (features.stems[row] >= 0).any() == is_kept


def test_the_features_of_version_1_have_the_hashes_of_a_stored_model():
    sides = [(ROOT / "examples" / f"{side}.jsonl").read_text() for side in ("left", "right")]
    texts = [[json.loads(line)["text"] for line in side.splitlines()] for side in sides]
    (stored,) = (ROOT / "tests/data/model-v1").glob("features-*")
    stored = pq.read_table(stored)
    made = features_of(*texts, version=1).vocabulary.hashes.view(np.int64)
    assert {word[-1] for word in stored["word"].to_pylist()} >= {"*", "n"}
    lacking = stored.filter(~np.isin(stored["hash"].to_numpy(), made))["word"].to_pylist()
    assert all(word[0].isdigit() for word in lacking) and len(lacking) <= 10  # parts of numbers


@pytest.mark.parametrize(
    "forms", [("حكومة", "الحكومة", "وللحكومة"), ("ממשלה", "הממשלה", "ולממשלה"), ("መንግስት", "የመንግስት")]
)
def test_attached_particles_leave_a_stem_as_it_is_but_for_older_models(forms):
    tokens = Vocabulary.of(featurise([pa.array(forms)], "words"), 0)
    now, then = (Features.of(tokens, (100, 100), "words", one).stems[:, 0] for one in (4, 3))
    assert len(set(now)) == 1 and len(set(then)) == len(forms)
