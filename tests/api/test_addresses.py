"""Addresses on Spark: several sites, copies across them, and each way of pairing."""

import pandas as pd
import pytest

from hetann_spark import Matcher
from hetann_spark.engine import checkpoints
from hetann_spark.stages.tries import weigh
from tests.languages import made_up_words
from tests.sites import ENGLISH, GERMAN, PAGES, paragraphs

pytestmark = pytest.mark.slow

WORDS = made_up_words(2 * PAGES + 20, 0)
HOSTS = "one.org", "two.org", "plain.org"  # the last has no pattern


def address(side, n):
    word = WORDS[n + (PAGES + 10) * (side and n % 3 == 2)]
    return f"https://{HOSTS[n % 3]}/{('en', 'de')[side]}/{word}"


@pytest.fixture(scope="module")
def sides():
    """The last eight pages are one gallery, which two sites have three times and one twice."""
    frames = []
    for side, own in enumerate((ENGLISH, GERMAN)):
        texts = [" ".join(paragraphs(own, n)) for n in range(PAGES)]
        texts += [" ".join(own[n] for n in (0, 10, 20, 30))] * 8
        ids = [address(side, n) for n in range(len(texts))]
        frames.append(pd.DataFrame({"id": ids, "text": texts}))
    return frames


@pytest.fixture(scope="module")
def model(spark, sides):
    return Matcher(quiet=True).fit(*sides)


def rows(frame):
    return sorted(frame.itertuples(index=False, name=None))


def test_copies_go_by_their_addresses_whatever_the_blocks_and_shards(model, sides, monkeypatch):
    plain, report = model.match(*sides, partitions=1), model.report
    told = [n for n in range(PAGES + 8) if n < PAGES or n % 3 < 2]
    pairs = set(zip(plain.left_id, plain.right_id, strict=True))
    rest = pairs - {(address(0, n), address(1, n)) for n in told}
    assert len(pairs) == PAGES + 8 == len(told) + len(rest) and plain.right_id.is_unique
    assert all(HOSTS[2] in name for pair in rest for name in pair)
    counts = {row["site"]: row["matches"] for row in report["addresses"]["patterns"]}
    assert counts == {"one": len(range(0, PAGES + 8, 3)), "two": len(range(1, PAGES + 8, 3))}
    assert report["addresses"]["matches"] == sum(counts.values())

    monkeypatch.setattr(weigh, "SHARD_EDGES", 150)
    monkeypatch.setattr(checkpoints, "is_one_machine", lambda _: False)
    assert rows(model.match(*sides, partitions=3)) == rows(plain)
    for key in ("addresses", "estimated_result_recall", "estimated_precision", "comparisons"):
        assert model.report[key] == report[key]


@pytest.mark.thorough
@pytest.mark.parametrize("pairing", ["many-to-one", "many-to-many"])
def test_other_pairings_go_by_addresses_too(model, sides, pairing):
    found = model.match(*sides, pairing=pairing)
    pairs = set(zip(found.left_id, found.right_id, strict=True))
    assert pairs >= {(address(0, n), address(1, n)) for n in range(PAGES + 8) if n % 3 < 2}
    assert set(found.left_id) == set(sides[0].id) and len(pairs) == len(found)
    assert found.left_id.is_unique or pairing == "many-to-many"


def test_an_untranslated_copy_is_a_match_only_if_all_are_kept(model, sides):
    right = sides[1].copy()
    right.loc[:1, "text"] = sides[0].text[:2]
    plain, every = (model.match(sides[0], right, keep_all=one) for one in (False, True))
    assert set(every.right_id) - set(plain.right_id) == set(right.id[:2])
