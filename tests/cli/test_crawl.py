"""One command from a WARC file of several sites to its pairs."""

import json
import textwrap
from itertools import pairwise

import pandas as pd
import pytest

import hetann_spark
from hetann_spark.errors import SettingsError
from hetann_spark.pipelines.paths import sides_among
from hetann_spark.settings.declared import Settings
from tests.documents import docx, pdf, run
from tests.languages import made_up_words
from tests.sites import ENGLISH, GERMAN, PAGES, packed, page, paragraphs, response

WORDS = made_up_words(PAGES + 8, 0)
GALLERY = (
    ["Picture gallery of the week.", "Click on a picture to see it in its full size."],
    ["Bildergalerie der Woche.", "Klicken Sie auf ein Bild, um es in voller Größe zu sehen."],
)


def crawl():
    """Both sites have the same galleries. One has a pattern in its URLs, the other has links."""
    records, pairs = [], set()
    for n in range(PAGES + 8):
        texts = [paragraphs(one, n) for one in (ENGLISH, GERMAN)] if n < PAGES else GALLERY
        if n % 2:
            urls, link = [f"https://{host}.one.org/{WORDS[n]}" for host in ("www", "de")], ""
        else:
            urls = [f"https://two.org/{word}" for word in WORDS[n : n + 2]]
            link = f"<link rel='alternate' hreflang='de' href='{urls[1]}'>"
        right = texts[0] if n in (1, 3) else texts[1]
        records += [response(urls[0], page(texts[0], link)), response(urls[1], page(right))]
        pairs.add((*urls, "one.org" if n % 2 else "two.org"))
    records += [records[0], response("https://two.org/gone", "Gone", status="410 Gone")]
    return packed([*records, records[1]])[:-40], pairs


def as_a_shell_lists_it(folder, content):
    """In three files, of which the second starts with a damaged record."""
    cuts = [0, *(content.index(content[:10], len(content) * n // 3) for n in (1, 2)), None]
    damaged = packed([response("https://two.org/lost", page(ENGLISH))]).replace(b"a", b"b")
    for n, (start, stop) in enumerate(pairwise(cuts)):
        (folder / f"{n}.warc.gz").write_bytes(damaged * (n == 1) + content[start:stop])
    return sorted(folder.glob("*.warc.gz"))


@pytest.mark.end_to_end
def test_a_crawl_becomes_pairs_within_its_sites(hetann, tmp_path):
    content, pairs = crawl()
    files = as_a_shell_lists_it(tmp_path, content)
    flags = "--left-language", "eng", "--format", "csv", "--keep-columns", "text", "--sentences"
    said = hetann("match", *files, "-o", out := tmp_path / "out", *flags, "--unmatched")
    found, unmatched = pd.read_csv(out / "matches.csv"), pd.read_csv(out / "unmatched.csv")
    copies = {one for one in pairs if one[0].endswith((f"/{WORDS[1]}", f"/{WORDS[3]}"))}
    assert set(zip(found.left_id, found.right_id, found.group, strict=True)) == pairs - copies
    assert set(unmatched.reason) == {"untranslated"} and len(unmatched) == 4
    assert {one[:2] for one in copies} < set(zip(unmatched.id, unmatched.candidate_id, strict=True))
    assert list(found)[-1] == "translated" and set(found.right_language) == {"de"}
    assert set(ENGLISH[12 : 3 * PAGES]) <= set("\n".join(found.left_text).splitlines())
    assert found.translated.min() > 0.5

    report = json.loads((out / "report.json").read_text())
    assert (report["untranslated"], report["matches"]) == (2, len(found))
    assert report["passed_over"] == dict.fromkeys(
        ["damaged records", "error responses", "last records that are cut short"], 1
    )
    assert any(one.endswith(f"the others were read: {files[1]}.") for one in report["warnings"])
    assert {row["site"]: row["pattern"] for row in report["addresses"]["patterns"]} == {
        "one": "the same address, with nothing on the left and de on the right",
        "two": "hreflang links",
    }
    assert report["estimated_result_recall"] > 0.95 and "cut short" in " ".join(report["warnings"])
    for words in ("eng: 46 documents", "de: 46 documents", "each of 2 sites", "2 more pairs are"):
        assert words in said
    links, figures = pd.read_csv(out / "sentences.csv"), report["sentences"]
    assert len(set(zip(links.left_text, links.right_text, strict=True))) == len(links) > 100
    counts = [figures[name] for name in ("links", "untranslated_pairs", "same_text", "repeats")]
    assert counts == [len(links), 0, 0, 14] and figures["pairs"] == len(found)
    assert {row["site"]: row["links"] for row in figures["sites"]} == {
        site: links.left_id.str.contains(site).sum() for site in ("one.org", "two.org")
    }
    assert figures["languages"][0]["codes"] == ["en", "de"]
    hetann("align", out, "--format", "csv", "-o", tmp_path / "again")
    assert (tmp_path / "again" / "sentences.csv").read_text() == (out / "sentences.csv").read_text()
    explained = hetann("explain", out, *min(copies)[:2])
    assert "untranslated copy" in explained and "\naddress " in explained


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(cut short|Damaged|repeat a URL)")
def test_python_takes_a_crawl_by_its_path_and_the_index_keeps_its_pages(spark, tmp_path):
    content, pairs = crawl()
    file = as_a_shell_lists_it(tmp_path, content)
    model = hetann_spark.Matcher(left_language="en", index=tmp_path / "index", quiet=True).fit(file)
    assert model.report["index"] == {"reused_files": 0, "read_files": 3}
    found = model.match(file, keep_all=True)
    assert model.report["index"] == {"reused_files": 3, "read_files": 0}
    assert {(row.left_id, row.right_id, row.group) for row in found.collect()} == pairs

    links = hetann_spark.align(file, None, found, left_language="en", quiet=True)
    names = hetann_spark.save_sentences(links, tmp_path / "corpus", format="moses")
    assert names == [f"sentences.en-de.{ending}" for ending in ("en", "de", "ids")]
    lines = ((tmp_path / "corpus" / name).read_text().splitlines() for name in names[:2])
    assert len({*zip(*lines, strict=True)} & {*zip(ENGLISH, GERMAN, strict=True)}) > 100


@pytest.mark.slow
def test_a_crawl_that_can_give_no_pair_is_refused(hetann, tmp_path):
    def refusal(records):
        (file := tmp_path / "a.warc").write_bytes(b"".join(records))
        return hetann("match", file, "--left-language", "en", "-o", tmp_path / "out", status=2)

    assert "error responses: 1" in refusal([response("https://a.org/", "", status="403 Forbidden")])
    assert "--across-sites" in refusal(
        response(f"https://{host}.org/{n}", page(paragraphs(texts, n)))
        for host, texts in (("one", ENGLISH), ("two", GERMAN))
        for n in range(12)
    )


def test_two_files_are_two_sides_unless_they_are_one_crawl(tmp_path):
    first, second, _ = map(str, as_a_shell_lists_it(tmp_path, crawl()[0]))
    (table := tmp_path / "a.jsonl").write_text('{"id": 1, "text": "a"}')
    english = Settings(left_language="en")
    assert sides_among(None, [first, second], english) == (f"{first}\n{second}", None)
    assert sides_among(None, [first, second], Settings()) == (first, second)
    assert sides_among(None, [str(table)] * 2, english) == (str(table), str(table))
    with pytest.raises(SettingsError, match="3 inputs"):
        sides_among(None, [first, second, first], Settings())


def test_a_pdf_is_aligned_with_a_docx_and_a_list_stays_a_list(hetann, tmp_path):
    items = [f"{n} fresh apples from the old orchard by the river" for n in range(10, 70)]
    points = [f"{n} frische Äpfel aus dem alten Garten am Fluss" for n in range(10, 70)]
    lines = [*textwrap.wrap(" ".join(ENGLISH[:30]), 95), "", *(f"• {one}" for one in items)]
    (tmp_path / "a.pdf").write_bytes(pdf([lines[:50], lines[50:]]))
    body = "".join(f"<w:p>{run(one)}</w:p>" for one in (" ".join(GERMAN[:30]), *points))
    (tmp_path / "b.docx").write_bytes(docx(body))
    files = tmp_path / "a.pdf", tmp_path / "b.docx"
    hetann("align", *files, "-o", out := tmp_path / "out", "--keep-all")  # the items are repeats
    links = pd.read_json(out / "sentences.jsonl", lines=True)
    found = {*zip(links.left_text, links.right_text, strict=True)}
    assert found >= {*zip(items, points, strict=True)}
    assert len(found & {*zip(ENGLISH, GERMAN, strict=True)}) >= 28
