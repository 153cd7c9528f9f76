import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hetann_spark import SettingsError
from hetann_spark.encoding import model
from hetann_spark.encoding.pieces import in_pieces
from hetann_spark.settings.declared import Settings


def characters(texts):
    return list(map(len, texts))


@given(st.lists(st.text("ab .。\n", max_size=200), max_size=4), st.integers(1, 30))
def test_pieces_are_short_enough_and_lose_no_letter(texts, most):
    pieces = in_pieces(texts, characters, most)
    assert all(one.tokens == len(one.text) <= most for one in pieces)
    for owner, text in enumerate(texts):
        own = [one.text for one in pieces if one.owner == owner]
        assert own and sorted("".join("".join(own).split())) == sorted("".join(text.split()))


def test_a_text_is_cut_between_its_sentences():
    sentences = ["It rains a lot here.", "We stay in, and read a book aloud."]
    assert [one.text for one in in_pieces([" ".join(sentences)], characters, 40)] == sentences


def test_a_missing_extra_names_the_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "sentence_transformers", None)
    with pytest.raises(SettingsError, match=r"pip install 'hetann-spark\[encoder\]'"):
        model.encode("any", ["text"])


def test_no_module_imports_the_extra():
    code = (
        "import sys, hetann_spark.pipelines.folder.match, hetann_spark.pipelines.folder.align\n"
        "import hetann_spark.matcher\n"
        "print({'torch', 'transformers', 'sentence_transformers'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("values", "why"),
    [({"encoder_texts": 5}, "needs encoder"), ({"encoder": "a", "features_column": "f"}, "text")],
)
def test_settings_that_would_do_nothing_are_refused(values, why):
    with pytest.raises(SettingsError, match=why):
        Settings(**values)
