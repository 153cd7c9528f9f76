"""Raw WARC files, web pages and mirrored folders."""

import gzip
import random
import zlib

import brotli
import pyarrow as pa
import pytest

from hetann_spark.core.evidence.address import domain_of
from hetann_spark.errors import InputError
from hetann_spark.readers import passed_over
from hetann_spark.readers.columns import site_of
from hetann_spark.readers.crawls.responses import MOST_PAGE_BYTES
from hetann_spark.readers.crawls.warc import WARC, parse_warc
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.texts.markup import read_page
from tests.sites import packed, page, record, response

URL, TEXT = "https://example.org/a", "Grüße aus Köln"
BODY = page([TEXT]).encode()
RUSSIAN = "Съешь же ещё этих мягких французских булок, да выпей чаю."


def parsed(content):
    file = InputFile("a.warc", len(content), None, content=content)
    assert WARC.has_mark(file)
    return [row.problem or row.values[1] for row in parse_warc(file)]


def chunked(body):
    return b"".join(b"%x\r\n%s\r\n" % (len(one), one) for one in (body[:9], body[9:], b""))


def zstd(content):
    return pa.compress(content, "zstd", asbytes=True)


@pytest.mark.parametrize(
    ("body", "headers"),
    [
        (chunked(BODY), ["Transfer-Encoding: chunked"]),
        (chunked(gzip.compress(BODY)), ["transfer-encoding: Chunked", "Content-Encoding: x-gzip"]),
        (zlib.compress(BODY), ["Content-Encoding: deflate"]),
        (zlib.compress(BODY)[2:-4], ["Content-Encoding: deflate"]),
        (brotli.compress(gzip.compress(BODY)), ["Content-Encoding: gzip, br"]),
        (zstd(BODY), ["Content-Encoding: zstd"]),
        (BODY, ["Transfer-Encoding: chunked", "Content-Encoding: gzip"]),  # the crawler undid them
        (BODY, ["Content-Encoding: br"]),
        (BODY, ["Content-Encoding: utf-8"]),
    ],
    ids=range(9),
)
def test_codings_are_undone(body, headers):
    assert parsed(response(URL, body, *headers) * 2) == [TEXT, TEXT]


@pytest.mark.parametrize(
    ("text", "encoding", "sent", "named"),
    [
        (RUSSIAN, "koi8-r", "KOI8-R", "windows-1251"),
        (RUSSIAN, "cp1251", "iso-8859-1", "windows-1251"),
        (RUSSIAN, "cp1251", "utf-8", "windows-1251"),
        (RUSSIAN, "cp1251", "none", ""),
        (RUSSIAN, "utf-8", "iso-8859-1", ""),
        (RUSSIAN, "utf-16", "", ""),
        ("①髙橋さんのページ", "cp932", '"Shift_JIS"', ""),
        ("日本語のページです", "iso2022_jp", "", "iso-2022-jp"),
        ("“Köln”", "cp1252", "iso-8859-1", ""),
        ("Grüße aus Köln", "cp1252", "idna", "latin1"),
    ],
)
def test_the_charset_is_the_first_that_fits(text, encoding, sent, named):
    body = page([text], f"<meta charset='{named}'>").encode(encoding)
    assert parsed(response(URL, body, media=f"text/html; charset={sent}")) == [text]


def test_each_record_is_a_page_or_has_its_reason():
    noise = random.Random(0).randbytes(500)
    records = {
        record("request", URL, b"GET /a HTTP/1.1\r\n\r\n"): passed_over.BOOKKEEPING,
        response(
            "https://example.org/robots.txt", "a", media="text/plain"
        ): passed_over.BOOKKEEPING,
        record("revisit", URL, b""): passed_over.REVISITS,
        response(URL, BODY, status="301 Moved"): passed_over.REDIRECTS,
        response(URL, BODY, status="404 Not Found"): passed_over.UNSUCCESSFUL,
        response(URL, "p {}", media="text/css"): passed_over.ASSETS,
        response(URL, noise, media=""): passed_over.ASSETS,
        response(URL, "%PDF-1.4", media="application/pdf"): passed_over.OFFICE,
        response(URL, page([])): passed_over.EMPTY,
        response(URL, noise, "Content-Encoding: gzip"): passed_over.UNREADABLE,
        record("response", URL, b"no headers"): passed_over.UNREADABLE,
        response(URL, BODY, media=""): TEXT,
        response(URL, "a <b>\nc", media="text/plain"): "a <b>\nc",
        record("response", URL, b"HTTP/2 200\ncontent-type: TEXT/HTML\n\n" + BODY): TEXT,
    }
    assert parsed(packed(records)) == list(records.values())


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zstd])
def test_a_crawl_that_is_cut_anywhere_keeps_its_whole_records(pack):
    first, last = pack(response(URL, BODY)) * 3, pack(response(URL, page(["the last one"])))
    for size in range(1, len(last)):
        *whole, end = parsed(first + last[:size])
        assert whole.count(TEXT) >= 3 - (pack is zstd) and set(whole) <= {TEXT, "the last one"}
        assert end == passed_over.CUT_SHORT or (end == "the last one" and size >= len(last) - 4)


def test_damage_before_the_end_is_an_error():
    good = response(URL, BODY)
    with pytest.raises(InputError, match="damaged at or after record 1"):
        parsed(good + b"something else\r\n\r\n" + good)
    with pytest.raises(InputError, match="damaged"):
        parsed(packed([good] * 20_000) + b"something else" + packed([good]))


def test_huge_and_swollen_pages_are_passed_over():
    huge = b"a " * (MOST_PAGE_BYTES // 2 + 1)
    records = [response(URL, huge), response(URL, BODY)]
    for coding, pack in (("gzip", gzip.compress), ("deflate", zlib.compress), ("zstd", zstd)):
        records.append(response(URL, pack(huge), f"Content-Encoding: {coding}"))
    assert parsed(b"".join(records)) == [passed_over.TOO_LARGE, TEXT, *[passed_over.TOO_LARGE] * 3]


def test_paragraphs_stand_on_lines_of_their_own():
    html = (
        "<title>Title</title><script src='a'/><link rel=alternate hreflang=de href='../de/a'>"
        "<h1>Head</h1><p>One\n <b>para</b>graph.<p>Two<br>lines<ul><li>Item</ul>"
        "<figure><img alt=x><table><tr><td>Cell 1<td>Cell&nbsp;2</table></figure>"
        "<details><summary>Why?</summary>So.</details><script>hidden()</script>"
    )
    lines = ["Title", "Head", "One paragraph.", "Two", "lines", "Item", "Cell 1", "Cell 2"]
    lines += ["Why?", "So."]
    assert read_page(html, "https://x.org/en/a") == ("\n".join(lines), "https://x.org/de/a")
    xml = "<?xml version='1.0'?><doc><title/><s>a</s><seg>b</seg><seg><![CDATA[c]]></seg></doc>"
    assert read_page(xml, is_xml=True).text == "a\nb\nc"


@pytest.mark.parametrize("level", ["<div>x", "<ul><li>x", "<table><tr><td>x", "<p><b id={}>x</p>"])
def test_a_deeply_nested_page_keeps_its_words(level):

    assert read_page("".join(map(level.format, range(6000)))).text.split() == ["x"] * 6000


def test_a_mirror_is_its_pages(saved, opened, check, tmp_path):
    noise = random.Random(0).randbytes(3000)
    pages = {"a.html": BODY, "b.php?id=1": BODY, "c": BODY, "d.html": BODY, "notes.txt": "a {b};"}
    others = {
        "font.eot": b"\0\0" + noise,
        "glyphs": b"\0\1\0\0" + b"\0\5\0\7" * 500,
        "photo.html": b"\xff\xd8\xff\xe0" + noise,
        "app.js?v=2": "var a = 1",
        "css?family=x": "@font-face{font-family:x;src:url(a)}",
        "logo": "<?xml version='1.0'?><svg><text>a</text></svg>",
        "manifest.json": '{"name": "a"}',
        "logo.png": noise,
        "paper": "%PDF-1.4",
    }
    for name, content in (pages | others).items():
        saved(f"site/{name}", content)
    source = opened(tmp_path / "site")
    assert {row.id for row in check(source).ids().collect()} == set(pages)
    reasons = [row.problem for row in source.rows.collect() if row.problem]
    assert sorted(reasons) == sorted([passed_over.OFFICE, *[passed_over.ASSETS] * 7])
    assert source.assets == 1


def test_a_folder_of_warc_files_may_hold_the_crawlers_own(saved, opened, rows, tmp_path):
    saved("crawl/0.warc.gz", packed([response(URL, BODY)]))
    saved("crawl/1.warc.gz.open", packed([response(URL + "2", BODY)]))
    saved("crawl/0.warc.cdx", "CDX a b")
    saved("crawl/index.html", BODY)
    assert rows(tmp_path / "crawl") == [(URL, TEXT), (URL + "2", TEXT)]
    assert "0.warc.cdx" in opened(tmp_path / "crawl").notes[0]


def test_the_metadata_of_warc2text_stands_for_its_urls(saved, opened, tmp_path):
    saved("w2t/de/metadata.zst", zstd(b'{"f": "a.warc.gz", "u": "u1"}\n'))
    saved("w2t/de/text.zst", zstd(b'{"p": "eins"}\n'))
    found = opened(tmp_path / "w2t").rows.select("id", "content_0", "language").collect()
    assert found == [("u1", "eins", "de")]


def test_the_hosts_of_a_site(spark):
    sites = {
        "https://www.example.com/": "example",
        "http://pt-br.example.com/a": "example",
        "https://example.co.uk": "example",
        "https://blog.example.com": "blog.example",
        "https://de.example.org": "example.org",
        "https://ab.co.uk": "ab",
        "https://ab.org": "ab.org",
        "http://127.0.0.1:80/": "127.0.0.1",
        "https://en.example.gob.mx": "example",
        "https://www.interieur.gouv.fr": "interieur",
        "https://www.gov.uk": "gov.uk",
        "https://de.github.io": "de.github.io",
        "https://de.ann.github.io": "ann.github.io",
        "http://de.wiki.internal": "wiki.internal",
        "http://localhost:8000": "localhost",
        "no address": None,
    }
    urls = spark.createDataFrame([(url,) for url in sites], "url string")
    assert dict(urls.select("url", site_of(urls.url)).collect()) == sites


def test_only_the_hosts_of_one_owner_share_address_patterns():
    owners = {
        "blog.example.org": "example",
        "de.example.co.uk": "example",
        "www.interieur.gouv.fr": "interieur",
        "sante.gouv.fr": "sante",
        "ann.github.io": "ann.github.io",
        "docs.bob.github.io": "bob.github.io",
        "de.wiki.internal": "wiki",
        "10.0.0.1": "10.0.0.1",
    }
    assert {host: domain_of(f"https://{host}/a") for host in owners} == owners
