import random

import numpy as np
import pyarrow as pa
import pytest

from benchmarks.in_process import match, named_texts
from hetann_spark.core.evidence.address import are_addresses, domain_of, followers
from hetann_spark.core.odds.addresses import NO_PATTERN, address_weights
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.search.neighbours import pack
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
    rows = [(n // 6, n, n, n // 6, 0.8) for n in (*range(5), *range(6, 11))]
    rows += [(0, 5, 11, NO_PATTERN, 0.9), (1, 11, 11, 1, 0.3)]
    sites, lefts, rights, patterns, scores = map(np.array, zip(*sorted(rows), strict=True))
    edges = Calibration().among_usual_rivals(scores)
    edges["pair"], edges["copies"], edges["is_read"] = pack(lefts, rights), 1, True

    def weighed(at):
        return address_weights(edges[at], sites[at], patterns[at], np.ones(12)[at], Calibration())

    together = np.array(weighed(sites >= 0))
    assert together.tolist() == np.hstack([weighed(sites == one) for one in (0, 1)]).tolist()
    assert ((together[0] > 0) == (patterns != NO_PATTERN)).all() and together[1].min() > 0.5


def likely_pairs(ids, galleries=("Picture gallery", "Bildergalerie"), **settings):
    """The last ten pages of each side are the same gallery."""
    texts = [
        [" ".join(paragraphs(one, n)) for n in range(PAGES)] + [gallery] * 10
        for one, gallery in zip((ENGLISH, GERMAN), galleries, strict=True)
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


def test_copies_that_no_address_tells_apart_still_pair_up():
    """Four galleries a side follow no pattern, and two left ones fit the address of other texts."""
    ids = [[f"{side}/{word}" for word in WORDS[: PAGES + 10]] for side in ("en", "de")]
    ids[1][PAGES : PAGES + 4] = [f"de/{word}" for word in WORDS[-4:]]
    ids[1][0], ids[1][1] = (f"de/{word}" for word in WORDS[PAGES : PAGES + 2])
    galleries = [" ".join(one[n] for n in (0, 10, 20, 30)) for one in (ENGLISH, GERMAN)]
    found, untold = likely_pairs(ids, galleries), range(PAGES, PAGES + 4)
    rest = {pair for pair in found if pair[0] in untold}
    assert set(found) - rest == {(n, n) for n in range(PAGES + 10) if n not in untold}
    assert [sorted(side) for side in zip(*rest, strict=True)] == [list(untold)] * 2


def test_two_addresses_of_one_page_do_not_take_from_each_other():
    ids = [[f"{side}/{word}" for word in WORDS[: PAGES + 10]] for side in ("en", "de")]
    for own in ids:
        own[-1] = f"{own[-2]}/index.html"
    found = likely_pairs(ids)
    assert len(found) == PAGES + 10 and min(found[n, n] for n in (PAGES + 8, PAGES + 9)) > 0.9
