"""Sites that differ, and families of look-alikes within one. All without Spark."""

import random
from datetime import date, timedelta

import pyarrow as pa
import pytest

from benchmarks.in_process import match, named_texts
from hetann_spark.settings.declared import Settings
from tests.languages import made_up_words

WORDS = made_up_words(1500, seed=1)
MONTHS = made_up_words(12, seed=2), [one + "er" for one in made_up_words(12, seed=2)]


def matches(sides):
    named = [named_texts(pa.array(list(one)), pa.array(list(one.values()))) for one in sides]
    return match(named, Settings())[0].to_pandas().query("probability >= 0.5")


def pages(count, draw):
    return [draw.sample(WORDS, 30) for _ in range(count)]


def test_the_probabilities_hold_on_a_thin_site_beside_a_rich_one():
    """Pages come in twos that share most words, and each side garbles some."""
    draw, sides, true = random.Random(0), ({}, {}), set()
    for site, share in (("thin", 0.05), ("rich", 0.9)):
        for _ in range(1200):
            words, is_paired = draw.sample(WORDS, 12), draw.random() < share
            other = words[: draw.choice((0,) * 12 + (3, 4, 5))]
            texts = words, words if is_paired else other + draw.sample(WORDS, 12 - len(other))
            ids = tuple(f"https://{site}.org/{draw.randbytes(8).hex()}" for _ in sides)
            for side, name, text in zip(sides, ids, texts, strict=True):
                side[name] = " ".join(
                    w if draw.random() < 0.85 else draw.choice(WORDS) for w in text
                )
            true |= {ids} if is_paired else set()
    with_sites = matches(sides)
    as_one = matches([{k.replace("//", "//one.org/"): v for k, v in own.items()} for own in sides])

    def on(site, found):
        own = found[found.left_id.str.contains(site)].replace("//one.org/", "//", regex=True)
        right = sum(pair in true for pair in zip(own.left_id, own.right_id, strict=True))
        return right, own.probability.mean() - right / len(own)

    assert on("thin", with_sites)[1] < on("thin", as_one)[1] - 0.15
    assert on("rich", with_sites)[0] >= on("rich", as_one)[0]
    assert abs(on("rich", with_sites)[1]) < 0.07


@pytest.mark.parametrize("later", [200, 1096], ids=["days in common", "other years"])
def test_a_day_of_a_calendar_has_no_partner_in_another_year(later):
    sides, texts = ({}, {}), pages(200, random.Random(0))
    for side, (code, own) in enumerate(zip(("en", "de"), sides, strict=True)):
        own |= {f"https://a.org/{code}/{WORDS[n]}": " ".join(one) for n, one in enumerate(texts)}
        for day in (date(2020, 1, 1) + timedelta(n + later * side) for n in range(400)):
            text = f"{day.day} {MONTHS[side][day.month - 1]} {day.year} {' '.join(MONTHS[side][0])}"
            own[f"https://a.org/{code}/calendar?day={day}"] = text
    found = matches(sides)
    is_true = found.left_id.str.replace("/en/", "/de/") == found.right_id
    assert is_true.all() and len(found) == 200 + max(400 - later, 0)


def test_many_other_numbers_in_an_example_do_not_part_a_true_pair():
    draw = random.Random(0)
    texts, sides = pages(80, draw), ({}, {})
    for code, own in zip(("en", "de"), sides, strict=True):
        for n, words in enumerate(texts):
            examples = [f"10.{draw.randint(11, 250)}.{draw.randint(11, 250)}.1" for _ in range(12)]
            own[f"https://a.org/{code}/{WORDS[n]}"] = " ".join(words * 2 + examples * (n < 8))
    assert len(matches(sides)) == 80
