import random

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from benchmarks.in_process import match, named_texts
from hetann_spark.core.evidence.address import are_addresses, domain_of, followers
from hetann_spark.core.odds.result_rows import PARTS
from hetann_spark.core.scoring.addressed import decide
from hetann_spark.settings.declared import Settings
from tests.languages import made_up_words, same
from tests.sites import ENGLISH, GERMAN, PAGES, paragraphs

WORDS = made_up_words(100, 0)


def test_only_paths_and_urls_are_addresses():
    ids = ["https://a.org", "a/b", "a.HTML", "ls.1.gz", "doc-12", "12", "j.smith", "in/a.csv:12"]
    assert are_addresses(pa.array(ids)).tolist() == [True] * 4 + [False] * 4
    assert not are_addresses(pa.array([1])).any()
    hosts = ["https://de.news.co.uk/a", "news.com/a", "a.html", "en/a"]
    assert list(map(domain_of, hosts)) == ["news", "news", "", ""]


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("https://x.org/en/{a}/", "http://www.x.org/de/{a}/index.html"),
        ("https://x.com/{a}?lang=en", "https://de.x.de/{a}"),
        ("{a}.html", "{a}_DE.html"),
        ("en/{a}.en.html", "de/{a}.de.html"),
        ("news/{b}/{a}", "nachrichten/{c}/{a}"),
        ("{n}-0-{b}.html", "{n}-1-{c}.html"),
        ("{b}-{digit}/{n}", "{n}/{c}"),
    ],
)
def test_a_few_pairs_teach_the_pattern_of_all(left, right):
    parts = [
        {"a": WORDS[n], "b": WORDS[n + 30], "c": WORDS[n + 60], "n": 4700 + n, "digit": n % 10}
        for n in range(30)
    ]
    sides = [[form.format(**one) for one in parts] for form in (left, right)]
    found = [pair for one in followers(sides, [(n, n) for n in range(5)]) for pair in one.pairs]
    assert sorted(found) == sorted(same(30))
    assert not list(followers(sides, [(0, 0), (1, 1)]))


def test_a_pattern_that_most_pairs_contradict_is_an_accident():
    sides = [[f"{side}/{n}" for n in range(100)] for side in "ab"]
    sure = [(n, n) for n in range(4)] + [(n, 103 - n) for n in range(4, 100)]
    assert not list(followers(sides, sure))


def test_links_count_unless_many_lead_to_one_page():
    sides = [[f"https://x.org/{word}" for word in own] for own in (WORDS[:10], WORDS[10:20])]
    home = {address: [sides[1][0]] for address in sides[0]}
    links = home, {sides[1][3]: [sides[0][5].replace("https://", "http://www.") + "#top"]}
    assert [one.pairs for one in followers(sides, [], links)] == [{(5, 3): 2}]


@pytest.mark.parametrize("link", ["de/b.html", "/de/b.html", "https://x.org/de/b.html"])
@pytest.mark.parametrize("path", ["b.html", "de/b.html", "x.org/de/b.html"])
def test_links_lead_to_the_files_of_a_mirror(link, path):
    found = followers([["a.html"], ["c.html", path]], [], ({"a.html": [link]}, {}))
    assert [one.pairs for one in found] == [{(0, 1): 1}]


def test_sites_get_the_same_odds_together_and_apart():
    """One pair joins two sites, and so has a rival on the second."""
    rows = [(site, f"{site}{n}", f"{site}{n}", "p", 5) for site in "ab" for n in range(5)]
    rows += [("a", "az", "bz", "", 7), ("b", "bz", "bz", "p", -1)]
    pairs = pd.DataFrame(rows, columns=["site", "left_id", "right_id", "pattern", "odds"])
    weights = [np.float16([one, *[0] * (len(PARTS) - 1)]).tobytes() for one in pairs.odds]
    pairs = pairs.assign(weights=weights, alike=1, probability=0.0)
    apart = [decide(own, "one-to-one", 0.5, 0)[0] for _, own in pairs.groupby("site")]
    together = decide(pairs, "one-to-one", 0.5, 0)[0]
    assert list(together.probability) == list(pd.concat(apart).probability)


def likely_pairs(ids, **settings):
    """The last ten pages of each side are the same gallery."""
    texts = [
        [" ".join(paragraphs(one, n)) for n in range(PAGES)] + [gallery] * 10
        for one, gallery in ((ENGLISH, "Picture gallery"), (GERMAN, "Bildergalerie"))
    ]
    named = [named_texts(pa.array(a), pa.array(b)) for a, b in zip(ids, texts, strict=True)]
    found = match(named, Settings(**settings))[0].to_pandas().query("probability >= 0.5")
    return {(ids[0].index(a), ids[1].index(b)): p for a, b, _, p in found.values}


def test_addresses_decide_where_texts_cannot_and_count_for_nothing_when_shuffled():
    ids = [[f"{side}/{word}" for word in WORDS[: PAGES + 10]] for side in ("en", "de")]
    assert set(likely_pairs(ids)) == same(PAGES + 10)
    ids[1][0], ids[1][1] = ids[1][1], ids[1][0]  # clear texts win over two wrong addresses
    assert set(likely_pairs(ids)) == same(PAGES + 10)
    random.Random(0).shuffle(ids[1])
    assert likely_pairs(ids) == likely_pairs(ids, ignore_addresses=True)
