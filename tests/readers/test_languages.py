import json
from collections import Counter

import pytest

from hetann_spark.core.features.languages import Reading
from hetann_spark.readers.languages.addresses import place_of
from hetann_spark.readers.languages.codes import gathered, same_language, spellings
from hetann_spark.readers.languages.pages import Signs, SitePage, read_site
from hetann_spark.readers.languages.sites import labels_of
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
        ({"en": 50, "pt": 20, "pt-br": 20}, ["en", "pt-br"], {"en": 1, "pt": 1, "pt-br": 1}),
        ({"en": 50, "pt": 20}, ["en", "pt-br"], {"en": 1, "pt-br": 1}),
        ({"en": 50, "zh": 20, "zh-tw": 20}, ["en", "zh-tw"], {"en": 1, "zh": 1, "zh-tw": 1}),
        (
            {"en": 50, "zh-hans": 20, "zh-hant": 20},
            ["en", "zh-tw"],
            {"en": 1, "zh-hans": 1, "zh-tw": 1},
        ),
        ({"en": 50, "sr": 20, "sr-latn": 20}, ["en", "sr-latn"], {"en": 1, "sr": 1, "sr-latn": 1}),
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


def languages(pages):
    found = read_site([SitePage(*one, None) for one in pages], spellings("eng"))
    return [signs and signs.reading.language for signs, _ in found]


@pytest.mark.parametrize(
    ("english", "german", "address", "language"),
    [
        (20, 0, "https://example.org/de/page", "en"),
        (0, 20, "https://example.org/en/page", "de"),
        (18, 2, "", "en"),
        (10, 10, "", "de"),
        (10, 10, "https://example.org/en/page", "en"),
        (0, 0, "", None),
    ],
)
def test_the_language_of_a_page(english, german, address, language):
    text = "\n".join(["2024", *ENGLISH[:english], *GERMAN[:german]])
    assert languages([(address, text)]) == [language]


@pytest.mark.parametrize("count", [4, 40])
def test_a_notice_on_every_page_does_not_count(count):
    own = [(ENGLISH, GERMAN)[n % 2][n] for n in range(count)]
    pages = [(f"/{n}", "\n".join([*GERMAN[-8:], text])) for n, text in enumerate(own)]
    assert languages(pages) == ["en", "de"] * (count // 2)


def test_untranslated_copies_are_no_repeats_and_code_is_no_text():
    text = "\n".join(ENGLISH[:5])
    folders = ["de", "fr", "it", "es", "nl", "pl", "ja"]
    pages = [
        SitePage(f"/{one}/a", f"Seite {n}\n{text}\nMenü", "hpppppi")
        for n, one in enumerate(folders)
    ]
    pages += [
        SitePage(f"/de/{n}", f"{GERMAN[n + 9]}\n{text.upper()}{n}\nMenü", "pcnnnni")
        for n in range(2)
    ]
    pages += [SitePage(f"/de/x{n}", f"{GERMAN[n + 20]}\nMenü", "pi") for n in range(9)]
    found = [(signs.reading.language, blocks) for signs, blocks in read_site(pages, {"en"})]
    assert found[:9] == [("en", "hpppppI")] * 7 + [("de", "pcnnnnI")] * 2


@pytest.mark.parametrize(
    ("address", "tags", "named"),
    [
        ("https://example.de/page", "", ""),
        ("https://de.example.org/page", "de", "de"),
        ("https://example.org/de/save-as.html", "de", "de"),
        ("page?lang=de", "de", "de"),
        ("page_pt-BR.html", "pt-br", "pt"),
        ("https://example.org/article/id/4711?state=ga", "", ""),
        ("nb-NO/page.html", "nb-no", "no"),
        ("/es-419/a", "es-419", "es"),
        ("/zh-Hant-HK/a", "zh-hant-hk", "zh"),
        ("/fil/a", "fil", "fil"),
        ("/sr@latin/a", "sr-latn", "sr"),
        ("/us-en/doc/api/a", "us-en", "en"),
        ("/mx/a", "mx", ""),
    ],
)
def test_the_codes_in_an_address(address, tags, named):
    place = place_of(address)
    assert (" ".join(place.tags), " ".join(place.languages)) == (tags, named)


# For each site, the user's codes. Then for its pages: their folder, the language of their text with
# any close rivals and its script, their number, and their label.
SITES = {
    "ca is Canada": (
        "en", "en/ca en 50 en", "fr/ca fr 30 fr", "fr/ca fr,ca 20 fr", "fr/ca en 5 en>fr",
    ),
    "the country first": ("en", "ca/en en 50 en", "ca/fr fr,ca 50 fr", "ca-es es 20 es"),
    "br is Brazil": (
        "es", "mx es 50 es", "br pt 30 pt", "br pt,es 15 pt", "br es,pt 3 pt", "br es 2 es>pt",
    ),
    "ar is Argentina": ("en", "en en 50 en", "ar es 50 es"),
    "variants": (
        "en", "en-us en 50 en", "da-dk en 50 en>da", "de-de de 50 de", "zh-cn zh/hans 50 zh-cn",
    ),
    "siblings": ("en", "en en 50 en", "es es 50 es", "es-419 es 50 es-419", "fil tl 50 fil"),
    "uk is British": ("en", "uk en 50 en", "de de 50 de"),
    "hr is personnel": ("en", "- en 50 en", "hr en 9 en", "de en 9 en>de", "de de 9 de"),
    "a named script": (
        "en zh-tw", "en en 50 en", "zh zh/hans 50 zh-hans", "zh-tw zh/hant 50 zh-tw",
    ),
    "the other script alone": ("en zh-tw", "en en 50 en", "zh zh/hans 50 zh-hans"),
    "the named script alone": ("en zh-tw", "en en 50 en", "zh zh/hant 50 zh-tw"),
    "a named region": ("en pt-br", "en en 50 en", "pt pt 50 pt", "pt-br pt 50 pt-br"),
    "a named country": ("en pt-br", "en en 50 en", "pt pt 50 pt", "br pt 50 pt-br"),
    "the region alone": ("en pt-br", "en en 50 en", "pt pt 50 pt-br"),
    "Serbian twice": (
        "en sr-latn", "sr sr/cyrl 50 sr-cyrl", "sr-latn hr/latn 30 sr-latn",
        "sr-latn bs/latn 9 sr-latn",
    ),
    "two scripts, no codes": ("en", "- en 50 en", "- zh/hans 50 zh-hans", "- zh/hant 50 zh-hant"),
    "Croatian": ("en", "- en 50 en", "- hr/latn 25 hr", "- bs/latn 15 hr", "- sr/latn 10 hr"),
    "Serbian, as the user says": ("en sr", "- hr/latn 25 sr", "- bs/latn 15 sr", "- sr/latn 10 sr"),
    "not Serbian, whatever the user says": ("en sr", "- hr/latn 45 hr", "- sr/latn 2 hr"),
    "relatives kept apart": ("en", "hr bs/latn 30 hr", "hr hr/latn 9 hr", "bs hr/latn 40 bs"),
    "clear neighbours": ("en", "- es 500 es", "- gl 50 gl", "- gl,es 5 es", "- an,es 9 es"),
    "a home page": ("en-us", "en-us en 50 en-us", "- en 2 en-us", "en-gb en 50 en-gb"),
}  # fmt: skip


@pytest.mark.parametrize("site", SITES)
def test_a_site_settles_its_own_labels(site):
    named, *rows = (one.split() for one in SITES[site])
    counts, expected = Counter(), {}
    for folder, text, count, label in rows:
        codes, _, script = text.replace("tl", "fil").partition("/")
        language, *rivals = codes.split(",")
        signs = Signs(
            Reading(language, tuple(rivals), script), place_of(f"https://a.org/{folder}/page")
        )
        counts[signs], expected[signs] = int(count), label
        assert Signs.parsed(str(signs)) == signs
    assert labels_of(counts, named) == expected


def test_serbian_in_latin_letters():
    text = "Ovde možete da promenite mesto na kome se čuvaju vaše datoteke. Posle toga uvek "
    text += "proverite da li je sve na svom mestu, jer se neke postavke menjaju tek kada ponovo "
    text += "pokrenete program. Ako vam treba pomoć, pogledajte sledeći primer. "
    assert languages([("", text * 3)]) == ["sr"]


def test_the_script_of_chinese():
    texts = ["这是一个关于软件安装的说明，请仔细阅读。", "這是一個關於軟體安裝的說明，請仔細閱讀。"]
    found = read_site([SitePage("", one, None) for one in texts], {"en"})
    assert [signs.reading.script for signs, _ in found] == ["hans", "hant"]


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


def test_a_kept_language_is_that_of_the_text(saved, opened, check, tmp_path):
    for n in range(12):
        saved(f"en/{n}.txt", " ".join(ENGLISH[n : n + 3]))
        saved(f"de/{n}.txt", " ".join((GERMAN if n else ENGLISH)[n : n + 3]))
    given = {"left_language": "en", "keep_columns": "language"}
    _, right = check(opened(tmp_path, **given), opened(tmp_path, **given), **given)
    found = dict(right.documents.select("id", "kept_0").collect())
    assert found == {f"de/{n}.txt": "de" if n else "en" for n in range(12)}
