"""Texts that users of similar tools report trouble with, matched without Spark."""

import random

import pyarrow as pa
import pyarrow.compute as pc

from benchmarks.in_process import match, named_texts
from hetann_spark.settings.declared import Settings
from tests.languages import made_up_words, matched, same


def test_one_word_documents():
    left = ["apple", "pear", "internet", "cat", "plum"]
    right = ["Apple", "pear", "international", "cut", "fig"]
    assert matched(left, right) == same(2)


def test_one_by_one_chinese_texts_that_differ_in_a_character():
    left, right = (
        ["今天北京的天气非常好我们去公园散步"],
        ["今天北京的天气非常好他们去公园散步"],
    )
    assert matched(left, right) == same(1)


def test_unrelated_arabic_hindi_and_thai_texts():
    left = [
        "ذهب الولد إلى المدرسة في الصباح الباكر",
        "आज बाज़ार में सब्ज़ियों के दाम बहुत बढ़ गए हैं",
        "วันนี้อากาศร้อนมากและฝนไม่ตกเลย",
    ]
    right = [
        "ارتفعت أسعار النفط في الأسواق العالمية",
        "बच्चे बगीचे में क्रिकेट खेल रहे हैं",
        "รัฐบาลประกาศนโยบายใหม่และลดภาษี",
    ]
    assert matched(left, right) == set()


def test_short_names_that_all_contain_ltd():
    words, draw = made_up_words(3000, seed=1), random.Random(2)
    names = sorted({tuple(sorted(draw.sample(words, 2))) for _ in range(5100)})[:5000]
    left, right = (
        [f"{a} {b} ltd" for a, b in names],
        [f"{b} {a} Ltd. UK" for a, b in names],
    )
    pairs, search = match(
        [named_texts(pa.array(range(5000)), pa.array(one)) for one in (left, right)], Settings()
    )
    assert (
        len(
            pairs.filter(
                (pc.field("left_id") == pc.field("right_id")) & (pc.field("probability") >= 0.5)
            )
        )
        >= 4990
    )
    assert search.comparisons < 100 * 10_000


def test_bodies_inside_one_long_template():
    template, words = " ".join(made_up_words(600, seed=3)), made_up_words(2000, seed=4)
    bodies = [words[10 * number :][:10] for number in range(200)]
    left = [f"{template} {' '.join(body)} {template}" for body in bodies]
    right = [f"{template} {' '.join(body[2:])} {template}" for body in bodies]
    assert matched(left, right) == same(200)


def test_short_names_with_and_without_their_accents():
    draw, bare = random.Random(6), str.maketrans("éèàçîô", "eeacio")
    words = sorted({f"{a}{b}{c}" for a in "btmr" for b in "éàîô" for c in ("t", "ç", "lè")})
    names = sorted({" ".join(sorted(draw.sample(words, 2))) for _ in range(300)})
    found = matched(names, (name.translate(bare) for name in names))
    assert found == same(len(names))


def test_each_side_has_its_own_frame_that_is_far_longer_than_the_bodies():
    words, common = made_up_words(600, seed=7), made_up_words(300, seed=8)
    frames = [" ".join([*made_up_words(2000, seed), *common, *words[:90]]) for seed in (9, 10)]
    bodies = [words[number::60] for number in range(60)]
    left = [f"{frames[0]} {' '.join(body)}" for body in bodies]
    right = [f"{' '.join(body[:7])} {frames[1]}" for body in bodies]
    assert matched(left, right) == same(60)
