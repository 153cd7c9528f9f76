"""Cases that users of similar tools report."""

import random
import string

import pytest

from hetann_spark import InputError, Matcher, match

COLUMNS = ["left_id", "right_id", "score", "probability"]
FIVE = [
    "the cat sat on the mat",
    "a dog barks at the moon",
    "rain falls on the quiet town",
    "prices rose by 4 percent in March",
    "the bridge opens at noon",
]


def made_up_words(count, seed):
    draw = random.Random(seed)
    return [
        "".join(draw.choices(string.ascii_lowercase, k=draw.randint(4, 9))) for _ in range(count)
    ]


def same(count):
    return {(number, number) for number in range(count)}


def test_texts_without_features_are_counted_and_match_nothing(texts, pairs_of):
    left, right = texts([*FIVE, None, "", "?!"]), texts([*FIVE, None, "?!"])
    model = Matcher().fit(left, right)
    assert pairs_of(model.match(left, right, min_probability=0)) == same(5)
    counts = model.report["documents"]
    assert (counts["left"], counts["left_featureless"], counts["right_featureless"]) == (8, 3, 2)


@pytest.mark.parametrize(
    ("right", "why"),
    [
        ([], "right side is empty"),
        (["один два три", "сто"], "share no feature.*--dictionary.*--known-pairs"),
    ],
)
def test_nothing_to_match_gives_the_columns_and_the_reason(texts, right, why):
    with pytest.warns(UserWarning, match=why):
        found = match(texts(FIVE), texts(right), min_probability=0)
    assert (found.columns, found.count()) == (COLUMNS, 0)


def test_five_by_five_with_top_k_above_their_size(texts, pairs_of):
    reworded = [f"{text} again" for text in FIVE]
    assert pairs_of(match(texts(FIVE), texts(reworded), top_k=50)) == same(5)


def test_one_word_documents(texts, pairs_of):
    left = texts(["apple", "pear", "internet", "cat", "plum"])
    right = texts(["Apple", "pear", "international", "cut", "fig"])
    assert pairs_of(match(left, right)) == same(2)


def test_one_by_one_chinese_texts_that_differ_in_a_character(texts, pairs_of):
    left, right = (
        texts(["今天北京的天气非常好我们去公园散步"]),
        texts(["今天北京的天气非常好他们去公园散步"]),
    )
    assert pairs_of(match(left, right)) == same(1)


def test_unrelated_arabic_hindi_and_thai_texts(texts):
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
    assert match(texts(left), texts(right)).count() == 0


def test_copies_are_paired_one_to_one_at_the_cost_of_one(spark):
    six = [*FIVE, "snow covers the northern hills"]
    choice = "element_at(array({}), CAST(id % 6 AS INT) + 1) AS text".format(
        ", ".join(map(repr, six))
    )
    side = spark.range(60_000).selectExpr("id", choice)
    model = Matcher().fit(side, side)
    found = model.match(side, side).toPandas()
    assert len(found) == found.left_id.nunique() == found.right_id.nunique() == 60_000
    assert (found.left_id % 6 == found.right_id % 6).all()
    assert model.report["comparisons"] <= 36


def test_short_names_that_all_contain_ltd(texts, pairs_of):
    words, draw = made_up_words(3000, seed=1), random.Random(2)
    names = sorted({tuple(sorted(draw.sample(words, 2))) for _ in range(5100)})[:5000]
    left, right = (
        texts(f"{a} {b} ltd" for a, b in names),
        texts(f"{b} {a} Ltd. UK" for a, b in names),
    )
    model = Matcher().fit(left, right)
    assert len(pairs_of(model.match(left, right)) & same(5000)) >= 4990
    assert model.report["comparisons"] < 100 * 10_000


def test_bodies_inside_one_long_template(texts, pairs_of):
    template, words = " ".join(made_up_words(600, seed=3)), made_up_words(2000, seed=4)
    bodies = [words[10 * number :][:10] for number in range(200)]
    left = texts(f"{template} {' '.join(body)} {template}" for body in bodies)
    right = texts(f"{template} {' '.join(body[2:])} {template}" for body in bodies)
    assert pairs_of(match(left, right)) == same(200)


def test_short_names_with_and_without_their_accents(texts, pairs_of):
    draw, bare = random.Random(6), str.maketrans("éèàçîô", "eeacio")
    words = sorted({f"{a}{b}{c}" for a in "btmr" for b in "éàîô" for c in ("t", "ç", "lè")})
    names = sorted({" ".join(sorted(draw.sample(words, 2))) for _ in range(300)})
    found = pairs_of(match(texts(names), texts(name.translate(bare) for name in names)))
    assert found == same(len(names))


def test_each_side_has_its_own_frame_that_is_far_longer_than_the_bodies(texts, pairs_of):
    words, common = made_up_words(600, seed=7), made_up_words(300, seed=8)
    frames = [" ".join([*made_up_words(2000, seed), *common, *words[:90]]) for seed in (9, 10)]
    bodies = [words[number::60] for number in range(60)]
    left = texts(f"{frames[0]} {' '.join(body)}" for body in bodies)
    right = texts(f"{' '.join(body[:7])} {frames[1]}" for body in bodies)
    assert pairs_of(match(left, right)) == same(60)


def test_one_document_of_50_mb(spark, texts, pairs_of):
    numbered = "array_join(transform(sequence(1, 20000), n -> concat('word', n)), ' ')"
    huge = spark.range(5, 6, 1, 1).selectExpr("id", f"repeat(concat({numbered}, ' '), 270) AS text")
    assert huge.selectExpr("length(text)").first()[0] > 50_000_000
    assert pairs_of(match(texts(FIVE).union(huge), texts(FIVE))) == same(5)


def test_mistakes_are_named(spark, texts):
    with pytest.raises(InputError, match="Pass a pandas or Spark DataFrame"):
        match([("a", "text")], texts(FIVE))
    with pytest.raises(InputError, match="body"):
        match(texts(FIVE), texts(FIVE), text_column="body")
    with pytest.raises(InputError, match="duplicate id"):
        match(texts(FIVE).union(texts(["other"])), texts(FIVE))
