import pickle
import random
import re
import unicodedata

import pyarrow as pa
import pytest

from hetann_spark.core.sentences.exclusion import Excluded

LONG = 'The well-known café didn\'t open on "Monday", as we had hoped.'
CHINESE = "我们明天上午在北京大学见面。"
KOREAN = "우리는 내일 아침에 서울역 앞에서 만나기로 했다"
HINDI = "भारत की राजधानी नई दिल्ली बहुत बड़ा और पुराना शहर है।"


def holds(test, text):
    return Excluded.of([test]).held_by(pa.array([text])).tolist() == [True]


@pytest.mark.parametrize(
    ("raw", "other"),
    [
        (
            LONG,
            "the well @-@ known café didn &apos;t open on &quot; monday &quot; , as we had hoped .",
        ),
        (LONG, "The well ##AT##-##AT## known café didn & apos ; t open on Monday as we had hoped"),
        (LONG, "The well-kn@@ own caf@@ é did n't open on -LRB- Mon@@ day -RRB- as we had hoped"),
        (LONG, "▁The ▁well - known ▁ca fé ▁didn ' t ▁open ▁on ▁Mon day , ▁as ▁we ▁had ▁hoped ."),
        (LONG, "ＴＨＥ WELL–KNOWN CAFÉ DIDN´T OPEN ON „MONDAY“, AS WE HAD HO\xadPED…"),
        (LONG, unicodedata.normalize("NFD", LONG).replace("'", "ʼ")),
        (CHINESE, "我们 明天 上午 在 北京 大学 见面 ."),
        (HINDI, HINDI.replace("ा", "@@ ा")),
        ("Işık İzmir'de.", "ışık i̇zmir ' de ."),
        ("Yes.", "yes ."),
    ],
)
def test_case_and_tokenising_do_not_matter(raw, other):
    assert holds(raw, other) and holds(other, raw)
    assert holds(other, f"Well then. {raw} That is all.")


@pytest.mark.parametrize(
    ("test", "text", "is_held"),
    [
        ("Thank you.", 'It is late. "Thank you!" Good night.', True),
        ("Thank you.", "I thank you.", False),
        ("Thank you.", "Thank you, Mr President.", False),
        ("Yes. Thank you.", "Yes. Thank you. I will come.", True),
        ("Yes. Thank you.", "Yes.", False),
        ("Yes.", "See www.yes.org.", False),
        ("No.", "No. 5 is ours.", False),
        ("谢谢。", "好的。谢谢！再见。", True),
        ("谢谢。", "我要谢谢你。", False),
        ("1", "1. Open the file.", False),
        ("1", "1.", True),
        ("...", "...", False),
        (LONG, f"He wrote that {LONG[:-1]} for so long.", True),
        (LONG, f"Brea{LONG}", False),
        (LONG, f"{LONG[:-1]}ly", False),
        (LONG, f"{LONG[:-1]}'s", False),
        (CHINESE, f"他说{CHINESE[:-1]}吧。", True),
        (KOREAN, f"그래서 {KOREAN} 그리고", True),
        (KOREAN, f"{KOREAN}고", False),
        (HINDI, HINDI[:-1] + "ं", False),
        (f"Yes. {LONG} We left.", LONG, True),
        (f"Yes. {LONG} We left.", "We left.", False),
        (
            f"{LONG} Mr. Smith told us all about it on Saturday.",
            "Mr. Smith told us all about it on Saturday",
            True,
        ),
    ],
)
def test_where_a_match_may_start_and_end(test, text, is_held):
    assert holds(test, text) == is_held


def test_nulls_slices_and_nothing():
    texts = pa.array(["Yes.", None, "", "No.", "yes"] * 1000).slice(1)
    excluded = pickle.loads(pickle.dumps(Excluded.of(["Yes", "", "broken \ud800"])))
    assert excluded.held_by(texts).tolist() == ([True, False, False, False, True] * 1000)[1:]
    assert not Excluded.of([]).held_by(texts).any()
    assert excluded.held_by(texts[:0]).tolist() == []


def plainly_read(text):
    """Its letters, and the places between words and between sentences."""
    letters, words, sentences = "", {0}, {0}
    for sentence in re.split(r"[.?] ", text.lower()):
        for word in re.findall(r"\w+", sentence):
            letters += word
            words.add(len(letters))
        sentences.add(len(letters))
    return letters, words, sentences


def plainly_held(tests, text):
    keys = set()
    for letters, _, ends in map(plainly_read, tests):
        keys.add(letters)
        for start in ends:
            keys.update([letters[start:end] for end in sorted(ends) if end >= start + 32][:1])
    letters, words, sentences = plainly_read(text)
    return any(
        letters.startswith(key[:256], start) and (len(key) >= 256 or start + len(key) in cuts)
        for key in keys - {""}
        for cuts in [words if len(key) >= 32 else sentences]
        for start in cuts
    )


@pytest.mark.parametrize("seed", range(5))
def test_it_agrees_with_a_plain_search(seed):
    draw = random.Random(seed)
    source = "".join(draw.choices("abcd", k=1500))

    def written(start, stop):
        gaps = draw.choices(["", " ", ", ", "-", ". ", "? "], [60, 30, 3, 3, 2, 1], k=stop - start)
        return "".join(map("".join, zip(source[max(start, 0) : stop], gaps, strict=False)))

    starts = draw.sample(range(1200), 12)
    spans = [
        (at, at + draw.choice([2, 9, 31, 32, 33, 63, 64, 128, 255, 256, 300])) for at in starts
    ]
    tests = [written(*one) for one in spans]
    texts = [
        written(start - draw.choice([-1, 0, 0, 1, 9]), stop + draw.choice([-1, 0, 0, 1, 9])).upper()
        for start, stop in draw.choices(spans, k=300)
    ]
    expected = [plainly_held(tests, one) for one in texts]
    assert 30 < sum(expected) < 270
    assert Excluded.of(tests).held_by(pa.array(texts)).tolist() == expected
