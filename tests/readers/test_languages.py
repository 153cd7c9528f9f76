import json

import pytest

from hetann_spark.readers.identify import label_of, site_labels, with_site_labels
from hetann_spark.readers.languages import gathered, same_language, spellings
from tests.sites import ENGLISH, GERMAN


def test_codes_compare_by_their_meaning():
    assert all(same_language("en", one) for one in ("en", "eng", "en-gb", "eng_latn", "en_us"))
    assert same_language("zh", "cmn_hans") and same_language("ger", "deu")
    for pair in (
        ("en-gb", "en-us"),
        ("zh-hans", "zh-hant"),
        ("en", "enm"),
        ("hin_deva", "hin_latn"),
        ("german", "english"),
    ):
        assert not same_language(*pair)
    assert {"de", "deu", "ger"} <= spellings("deu_latn") and "en" not in spellings("de")


@pytest.mark.parametrize(
    ("counts", "named", "expected"),
    [
        ({"eng": 9, "en-gb": 50, "deu": 20, "de": 15, "de-at": 2}, ["en"], {"en": 2, "deu": 3}),
        ({"en": 50, "pt": 20, "pt-br": 20}, ["en"], {"en": 1, "pt": 1, "pt-br": 1}),
        ({"en": 50, "pt": 20, "pt-br": 20}, ["en", "por"], {"en": 1, "por": 2}),
        ({"en-gb": 50, "en-us": 5}, ["en-gb"], {"en-gb": 1, "en-us": 1}),
        ({"en": 50, "en-us": 50}, ["en", "en-us"], {"en": 1, "en-us": 1}),
        (
            {"en": 5, "de": 20, "en>de": 30, "en>ca": 9},
            ["en"],
            {"en": 1, "de": 2, "ca": 1},
        ),
    ],
)
def test_labels_are_gathered_into_languages(counts, named, expected):
    assert {name: len(own) for name, own in gathered(counts, named).items()} == expected


@pytest.mark.parametrize(
    ("english", "german", "address", "label"),
    [
        (20, 0, "https://example.de/page", "en"),
        (0, 20, "https://example.org/en/page", "de"),
        (18, 2, "", "en"),
        (10, 10, "", "de"),
        (10, 10, "https://example.org/en/page", "en>en"),
        (20, 0, "https://example.org/de/save-as.html", "en>de"),
        (20, 0, "https://de.example.org/page", "en>de"),
        (20, 0, "page?lang=de", "en>de"),
        (20, 0, "page_de.html", "en>de"),
        (20, 0, "https://example.org/de/en/page", "en>en"),
        (20, 0, "https://example.org/article/id/4711?state=ga", "en"),
        (20, 0, "nb-NO/page.html", "en>no-no"),
        (0, 20, "de_CH/page.html", "de-ch"),
        (0, 0, "", None),
    ],
)
def test_the_language_of_a_page(english, german, address, label):
    text = "\n".join(["2024", *ENGLISH[:english], *GERMAN[:german]])
    assert label_of(spellings("eng"), text, address) == label


def test_a_site_settles_its_own_labels(spark):
    settled = {  # of each site and label
        ("a.org", "en>en-us"): "en>en",
        ("a.org", "en>da-dk"): "en>da",
        ("a.org", "de-de"): "de",
        ("a.org", "zh-cn"): "zh-cn",
        ("a.org", "en>zh-tw"): "en>zh-tw",
        ("b.org", "en>uk"): "en",
        ("b.org", "zh-cn"): "zh",
        ("b.org", None): None,
        ("c.org", "en"): "en",
        ("c.org", "en>hr"): "en",
        ("c.org", "en>de"): "en>de",
        ("c.org", "de"): "de",
    }
    rows = [(f"https://{site}/{at:02}", label) for at, (site, label) in enumerate(settled)]
    rows = spark.createDataFrame(rows, "id string, language string")
    found = with_site_labels(rows, site_labels(rows, "en")).collect()
    assert [row.language for row in sorted(found, key=lambda row: row.id[-2:])] == [
        *settled.values()
    ]


def test_of_a_list_of_languages_the_first_counts(saved, opened, spark, tmp_path):
    values = [
        ["deu_Latn", "nld_Latn"],
        "['DEU_Latn', 'x']",
        "deu_Latn,eng",
        "__label__deu_Latn",
        [],
    ]
    rows = [{"id": n, "text": "a", "lang": one} for n, one in enumerate(values)]
    typed = spark.createDataFrame([(0, "a", values[0])], "id long, text string, lang array<string>")
    typed.write.parquet(str(tmp_path / "typed"))
    lines = saved("a.jsonl", "\n".join(map(json.dumps, rows)))
    for place, count in (
        (lines, 5),
        (saved("a.json", json.dumps(rows)), 5),
        (tmp_path / "typed", 1),
    ):
        found = opened(place, language_column="lang", left_language="de").rows.collect()
        assert [row.language for row in found] == [*["deu_latn"] * 4, None][:count]
    names = ["Chinese (Simplified)", "Chinese, Traditional", "N'Ko"]
    file = saved("b.tsv", "text\tlang\n" + "".join(f"a\t{name}\n" for name in names))
    found = opened(file, language_column="lang", left_language="de").rows.collect()
    assert [row.language for row in found] == [name.lower() for name in names]
