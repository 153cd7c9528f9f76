"""Sentences that translate each other, on pages that do not."""

import json
import random
from html import unescape

import pandas as pd
import pytest

import hetann_spark
from tests.sites import ENGLISH, GERMAN, packed, page, paragraphs, response, texts_in

GOLD = list(zip(ENGLISH, GERMAN, strict=True))


def scattered(sentences, seed, size):
    own = random.Random(seed).sample(sentences, len(sentences))
    return [own[at : at + size] for at in range(0, len(own), size)]


@pytest.mark.slow
def test_a_site_is_mined_and_the_report_says_what_was_missed(hetann, tmp_path):
    """Sentences 60 to 94 are scattered over unpaired pages, and the next five over two sites."""
    records = []
    for side, (code, own) in enumerate((("en", ENGLISH), ("de", GERMAN))):
        pages = {f"one.org/{code}/{n}": paragraphs(own, n) for n in range(20)}
        pages[f"one.org/{code}/0"] += own[100 + 7 * side :][:7]  # which translate nothing
        pages |= {
            f"one.org/{code * 2}-{n + 50 * side}": one
            for n, one in enumerate(scattered(own[60:95], side, (1, 35)[side]))
        }
        pages[f"{('one', 'two')[side]}.org/{code}-news"] = own[95:100]
        records += [response(f"https://{url}", page(lines)) for url, lines in pages.items()]
    (crawl := tmp_path / "a.warc.gz").write_bytes(packed(records))
    said = hetann(
        "match", crawl, "--left-language", "en", "--sentences", "-o", out := tmp_path / "o"
    )

    links = pd.read_json(out / "sentences.jsonl", lines=True)
    mined = links[links.method == "mined"]
    assert len(mined) >= 20 and texts_in(mined) <= set(GOLD[60:95])
    assert mined.alignment_probability.isna().all() and f"Mined {len(mined)} more" in said
    assert texts_in(links) <= set(GOLD[:95])
    german = scattered(GERMAN[60:95], 1, 35)[0]
    assert [german[own[0] - 1] for own in mined.right_sentences] == list(mined.right_text)

    figures = json.loads((out / "report.json").read_text())["sentences"]
    (own,) = figures["languages"]
    linked, whole = (len("".join(one).replace(" ", "")) for one in (links.left_text, ENGLISH[:107]))
    assert figures["mined"] == len(mined) and own["left_share"] == pytest.approx(
        linked / whole, 0.01
    )
    assert [one["left_id"] for one in own["poorest"]] == ["https://one.org/en/0"]
    assert "https://one.org/de/0" in unescape((out / "report.html").read_text())

    hetann("clean", out, "-o", tmp_path / "cleaned")
    cleaned = json.loads((tmp_path / "cleaned/report.json").read_text())["sentences"]
    assert [one["site"] for one in cleaned["sites"]] == ["one.org"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_two_archives_without_any_pair_of_pages(spark):
    sides = [
        pd.DataFrame(enumerate(map("\n".join, scattered(own, seed, 5))), columns=["id", "text"])
        for seed, own in enumerate((ENGLISH, GERMAN))
    ]
    model, none = hetann_spark.Matcher(quiet=True).fit(*sides), pd.DataFrame({"a": [], "b": []})
    links = model.align(*sides, none.astype(int), mine=True)
    assert set(links.method) == {"mined"}
    assert len(texts_in(links) & set(GOLD)) >= max(0.95 * len(links), 0.6 * len(GOLD))
