import re
import textwrap

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from hetann_spark.core.features.languages import languages_of_sides
from hetann_spark.core.sentences.pieces.ends import CHANCES, End
from hetann_spark.core.sentences.pieces.split import Document, Split
from tests.sites import ENGLISH, GERMAN


def paragraphs(text, language):
    """The pieces of each."""
    found = [[]]
    for piece, end in zip(*Document.of(text, language), strict=True):
        found[-1].append(piece.strip())
        found += [[]] * (end == End.PARAGRAPH)
    return found[:-1]


@pytest.mark.parametrize(
    ("language", "marked"),
    [
        ("en", "8.31. A heading\nDr. ¦Smith came. ‖He left at once.\nOne more"),
        ("en", "Get 'em all. ‖It was in '94. ¦The 24\" screen broke. ‖So they left."),
        ("en", '"It rains. ‖We stay here." ‖They stayed. ‖See example.org or std::sort, a | b.'),
        ("de", "Am 3. ¦Oktober kam er, z. ¦B. mit dem Wagen. ‖Gut."),
        ("nb", "Han kom den 25. mai til Bergen. ‖Det regnet."),
        ("hu", "A XX. században történt. ‖Igen."),
        ("fr", "Je suis d'accord avec M. ¦Evans.\u00a0‖Et vous\u00a0?"),
        ("zh", "他走了。‖真的吗？‖是的！"),
        ("ja", "指定します。‖? は一文字です。‖'qs' 値です。"),
        ("hi", "यह एक वाक्य है। ‖यह दूसरा है | ‖यह तीसरा है।"),
        ("am", "ሰላም ነው፡፡ ‖እንዴት ነህ:: ‖ደህና ነኝ። ‖ሰላም፡ለአንተ፡ይሁን"),
        ("km", "ខ្ញុំទៅផ្សារ។ ‖គាត់នៅផ្ទះ។"),
        ("bo", "ང་ཁྲོམ་ལ་འགྲོ། ¦ཁོ་ནང་ལ་ཡོད།"),
        ("el", "Πού είναι το σπίτι; ¦Είναι μακριά\u037e ¦Δεν ξέρω."),
        ("th", "ฉันไปตลาด ¦เขาอยู่บ้าน"),
        ("und", "Home\nProducts and services for all of you\nContact us today or tomorrow\nAbout"),
    ],
)
def test_likely_ends_are_at_the_double_bars_and_possible_ones_at_the_broken(language, marked):
    shown = ""
    for piece, end in zip(*Document.of(re.sub("[‖¦]", "", marked), language), strict=True):
        shown += piece + ("\n" if end == End.PARAGRAPH else "‖" if CHANCES[end] >= 0.5 else "¦")
    assert shown == marked + "\n"


@pytest.mark.parametrize("width", [50, 72, 100])
@pytest.mark.parametrize(("language", "sentences"), [("en", ENGLISH), ("de", GERMAN)])
def test_a_text_that_is_wrapped_to_a_width_has_the_same_sentences(width, language, sentences):
    blocks = ["A title", *(" ".join(sentences[at : at + 4]) for at in range(0, 20, 4))]
    wrapped = (textwrap.fill(one, width, break_on_hyphens=False) for one in blocks)
    text = "\n\n".join(wrapped).replace("\n", "\r\n")
    assert paragraphs(text, language) == paragraphs("\n".join(blocks), language)


def test_a_very_long_paragraph_is_split_like_short_ones():
    assert paragraphs(" ".join(ENGLISH * 9), "en") == [paragraphs(" ".join(ENGLISH), "en")[0] * 9]


def test_lines_are_taken_as_they_are():
    text = " One. Two.\r\nthree\u2028four\n\n \nfive\r"
    assert paragraphs(text, None) == [["One. Two.", "three\u2028four"], ["five"]]


@given(
    st.text("ab Z.:|ก።?\"'“«(。1…\t\n\0é\x85\xa0\u2028😀", max_size=40),
    st.sampled_from(["en", "fr", "ja", "kk", "und", None]),
)
@example("a Z\xa0. Z\u2028) Z\x85. ?", "en")
def test_only_blanks_are_lost(text, language):
    found = [one for paragraph in paragraphs(text, language) for one in paragraph]
    assert all(found) and "".join("".join(found).split()) == "".join(text.split())


def test_sentences_are_joined_as_their_script_has_it():
    documents = [["One.", "Two."], ["“Three.”", "x"]], [["他说：“好。”", "走了。", "OK"]]
    split = Split.of(Document.of_sentences(*one) for one in documents)
    joined = split.joined(np.array([1, 3, 6]), np.array([3, 5, 9])).to_pylist()
    assert joined == ["One. Two.", "“Three.” x", "他说：“好。”走了。OK"]


def test_a_side_is_named_by_its_own_language_though_most_is_untranslated():
    mixed = ENGLISH[:40] + GERMAN[40:50]
    assert languages_of_sides(ENGLISH[:50], mixed) == ("en", "de")
    assert languages_of_sides(mixed, ENGLISH[:50]) == ("de", "en")
    assert languages_of_sides(GERMAN[:9], GERMAN[9:18]) == ("de", "de")
    assert languages_of_sides([""], []) == ("und", "und")


def test_a_list_in_lower_case_is_not_wrapped_and_a_divided_word_is_joined():
    items = [f"fresh {one} from the orchard by the river" for one in ("apples", "pears", "plums")]
    assert paragraphs("\n".join(items), "en") == [[one] for one in items]
    lines = [
        "The committee agreed on the new trans-",
        "lation of the treaty, and then it went",
        "home.",
    ]
    assert paragraphs("\n".join(lines), "en") == [[" ".join(lines).replace("- ", "")]]
