import pandas as pd
import pytest

from hetann_spark import InputError, OutputError, SettingsError, align, save_sentences
from tests.sites import ENGLISH, GERMAN

SIDES = [
    pd.DataFrame({"id": [7, 8], "text": ["\n".join(one[:60]), "\n".join([*one[58:], "ISO 9001"])]})
    for one in (ENGLISH, GERMAN)
]
PAIRS = pd.DataFrame({"a": [8, 7, 7], "b": [8, 7, 7]})


@pytest.mark.parametrize("keep_all", [False, True])
def test_pandas_gets_its_links_in_order(spark, keep_all):
    links = align(*SIDES, PAIRS, split="lines", keep_all=keep_all, quiet=True)
    pairs = list(zip(ENGLISH, GERMAN, strict=True))
    everything = [*pairs[:60], *pairs[58:], ("ISO 9001", "ISO 9001")]
    found = list(zip(links.left_text, links.right_text, strict=True))
    assert found == everything if keep_all else sorted(found) == sorted(pairs)
    if keep_all:
        assert links.reason.value_counts().to_dict() == {"repeats": 2, "same_text": 1}
    assert links.iloc[1].tolist()[:4] == [7, 7, [2], [2]]


def test_rejected_pairs_are_not_aligned_and_any_bytes_are_an_id(spark):
    ids = [b"\xc8\0", b"\xff"]
    pairs = pd.DataFrame({"left_id": ids, "right_id": ids, "label": [1, 0], "right_language": "de"})
    links = align(*(one.assign(id=ids) for one in SIDES), pairs, split="lines", quiet=True)
    assert list(map(bytes, links.right_id)) == ids[:1] * 60


def test_one_frame_of_several_languages_and_its_links_as_tmx(spark, tmp_path):
    frame = pd.concat(one.assign(lang=code) for one, code in zip(SIDES, ("en", "deu"), strict=True))
    how = {"left_language": "en", "language_column": "lang", "split": "lines", "quiet": True}
    links = align(frame, None, PAIRS, **how)
    assert sorted(zip(links.left_text, links.right_text, strict=True)) == sorted(
        zip(ENGLISH, GERMAN, strict=True)
    )
    assert save_sentences(links[:9], tmp_path, format="tmx") == ["sentences.tmx"]
    written = (tmp_path / "sentences.tmx").read_text()
    assert written.count('xml:lang="en"') == written.count('xml:lang="de"') == 9
    with pytest.raises(OutputError, match="holds sentences already"):
        save_sentences(links, tmp_path)


def test_no_links_and_mistakes_are_told(spark):
    with pytest.warns(UserWarning, match="no pair of documents"):
        assert align(*SIDES, PAIRS[:0], quiet=True).empty
    with pytest.raises(InputError, match="no id '9'"):
        align(*SIDES, PAIRS + 1, quiet=True)
    with pytest.raises(SettingsError, match="recall is not a setting of align"):
        align(*SIDES, PAIRS, recall=0.9)


def test_an_untranslated_page_is_not_aligned(spark):
    copy = pd.DataFrame({"id": [7], "text": "\n".join([GERMAN[0], *ENGLISH[1:60]])})
    with pytest.warns(UserWarning, match="the same text on both sides"):
        assert align(SIDES[0][:1], copy, split="lines", quiet=True).empty
