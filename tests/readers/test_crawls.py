"""Raw WARC files, web pages and mirrored folders."""

import base64
import bz2
import gzip
import json
import random
import re
import zlib

import brotli
import pyarrow as pa
import pytest
from fastwarc import stream_io

from hetann_spark.core.evidence.address import domain_of
from hetann_spark.errors import InputError
from hetann_spark.readers import passed_over
from hetann_spark.readers.columns import site_of
from hetann_spark.readers.crawls.responses import MOST_PAGE_BYTES
from hetann_spark.readers.crawls.warc import WARC, parse_warc
from hetann_spark.readers.stored import members
from hetann_spark.readers.stored.input_file import InputFile
from tests.documents import docx, epub, pdf, run, zipped
from tests.sites import packed, page, record, response

URL, TEXT = "https://example.org/a", "Grüße aus Köln"
BODY = page([TEXT]).encode()
RUSSIAN = "Съешь же ещё этих мягких французских булок, да выпей чаю."


def parsed(content, name="a.warc"):
    file = InputFile(name, len(content), None, content=content)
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
        (gzip.compress(BODY[:50]) + gzip.compress(BODY[50:]), ["Content-Encoding: gzip"]),
        (zlib.compress(BODY), ["Content-Encoding: deflate"]),
        (zlib.compress(BODY)[2:-4], ["Content-Encoding: deflate"]),
        (brotli.compress(gzip.compress(BODY)), ["Content-Encoding: gzip, br"]),
        (zstd(BODY), ["Content-Encoding: zstd"]),
        (BODY, ["Transfer-Encoding: chunked", "Content-Encoding: gzip"]),  # the crawler undid them
        (BODY, ["Content-Encoding: br"]),
        (BODY, ["Content-Encoding: utf-8"]),
    ],
    ids=range(10),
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
        response(URL, "{\\rtf1", media="application/rtf"): passed_over.OFFICE,
        response(URL, "%PDF-1.4", media="application/pdf"): passed_over.BROKEN,
        response(URL, pdf([[TEXT]]), media="application/octet-stream"): TEXT,
        response(URL, docx(f"<w:p>{run(TEXT)}</w:p>"), media="application/octet-stream"): TEXT,
        response(URL, epub([BODY]), media="application/epub+zip"): TEXT,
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
        assert whole.count(TEXT) >= 3 and set(whole) <= {TEXT, "the last one"}
        assert end == passed_over.CUT_SHORT or (end == "the last one" and size >= len(last) - 4)


def numbered(count):
    return [response(f"{URL}/{n}", page([f"page {n}"])) for n in range(count)]


def checked_zstd(content):
    return members.zstd.compress(
        content, options={members.zstd.CompressionParameter.checksum_flag: 1}
    )


@pytest.mark.parametrize("pack", [gzip.compress, checked_zstd, bz2.compress])
@pytest.mark.parametrize("damaged", [0, 1, 3])
def test_any_flipped_byte_costs_one_record_at_most(pack, damaged):
    records, texts = list(map(pack, numbered(4))), [f"page {n}" for n in range(4)]
    start = sum(map(len, records[:damaged]))
    for at in range(start, start + len(records[damaged])):
        content = bytearray(b"".join(records))
        content[at] ^= 255
        name = "a.warc." + {gzip.compress: "gz", bz2.compress: "bz2"}.get(pack, "zst")
        found = parsed(bytes(content), name)
        lost = found[damaged] in (passed_over.DAMAGED, passed_over.CUT_SHORT)
        assert found == [found[n] if lost and n == damaged else texts[n] for n in range(4)]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("length", ["9", "300", "999999", "99999999999", "many"])
def test_a_wrong_length_costs_its_record(pack, length):
    records = numbered(4)
    records[1] = re.sub(rb"Length: \d+", f"Length: {length}".encode(), records[1])
    assert parsed(b"".join(map(pack, records))) == [
        "page 0",
        passed_over.DAMAGED,
        "page 2",
        "page 3",
    ]


def test_junk_between_records_and_a_page_that_quotes_one():
    first, second = numbered(2)
    for content in (first + b"junk\r\n\r\n" + second, packed([first]) + b"junk" + packed([second])):
        assert parsed(content) == ["page 0", passed_over.DAMAGED, "page 1"]
    quoting = response(URL, b"Like this:\r\n\r\n" + first, media="text/plain")
    assert parsed(quoting + second) == ["Like this:\r\n\r\n" + first.decode(), "page 1"]
    assert parsed(packed([first, second]) + bytes(512)) == ["page 0", "page 1"]


def test_a_file_that_is_packed_as_a_whole_keeps_what_comes_before_its_damage():
    content = gzip.compress(b"".join(numbered(3000)))
    found = parsed(content[:-200] + bytes(200))
    assert found[:2000] == [f"page {n}" for n in range(2000)]
    assert found[-1] in (passed_over.DAMAGED_FILE, passed_over.CUT_SHORT)


LONG = page([f"Line {n} of {n**3}." for n in range(3000)]).encode()


@pytest.mark.parametrize(
    "content",
    [
        response(URL, BODY).replace(b"WARC-Type", b"WARC-Truncated: length\r\nWARC-Type"),
        response(URL, BODY).replace(b"WARC-Type", b"WARC-Segment-Number: 1\r\nWARC-Type"),
        response(URL, BODY, f"Content-Length: {len(BODY) + 50}"),
        response(URL, chunked(LONG)[:-900], "Transfer-Encoding: chunked"),
        response(URL, chunked(BODY)[:-20], "Transfer-Encoding: chunked"),
        response(URL, BODY, "Content-Length: 999", "Content-Encoding: identity"),
        response(URL, gzip.compress(LONG)[:-900], "Content-Encoding: gzip"),
        response(URL, brotli.compress(LONG)[:-900], "Content-Encoding: br"),
        response(URL, zstd(LONG * 4)[:-9], "Content-Encoding: zstd"),
    ],
    ids=range(9),
)
def test_a_part_of_a_page_is_no_page(content):
    assert parsed(content) == [passed_over.PARTIAL]


@pytest.mark.parametrize("packs_it", [False, True])
def test_zstd_with_a_dictionary_as_fastwarc_writes_it(tmp_path, packs_it):
    records = numbered(300)
    dictionary = stream_io.zstd_train_dictionary_from_samples(records, 4000)
    how = {"dictionary": dictionary, "compress_dictionary_frame": packs_it}
    with stream_io.ZstdWriter((tmp_path / "a").open("wb"), **how) as writer:
        for one in records:
            writer.write(one)
            writer.finish()
    assert (content := (tmp_path / "a").read_bytes()).startswith(members.ZSTD_DICTIONARY)
    assert parsed(content, "a") == [f"page {n}" for n in range(300)]


def test_wacz(saved, rows):
    records = list(map(gzip.compress, numbered(3)))
    parts = {"archive/a.warc.gz": records[0] + records[1], "archive/b.warc.gz": records[2]}
    content = zipped(parts | {"datapackage.json": "{}", "indexes/index.cdx": "a"})
    assert rows(saved("a.wacz", content)) == [(f"{URL}/{n}", f"page {n}") for n in range(3)]
    damaged = content.replace(records[1], records[1][:40] + b"??" + records[1][42:])
    assert parsed(damaged, "a.wacz") == ["page 0", passed_over.DAMAGED, "page 2"]
    with pytest.raises(InputError, match="no whole WACZ"):
        parsed(content[:-30], "a.wacz")


def test_huge_and_swollen_pages_are_passed_over():
    huge = b"a " * (MOST_PAGE_BYTES // 2 + 1)
    records = [response(URL, huge), response(URL, BODY)]
    for coding, pack in (("gzip", gzip.compress), ("deflate", zlib.compress), ("zstd", zstd)):
        records.append(response(URL, pack(huge), f"Content-Encoding: {coding}"))
    assert parsed(b"".join(records)) == [passed_over.TOO_LARGE, TEXT, *[passed_over.TOO_LARGE] * 3]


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
        "paper": "{\\rtf1 words}",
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


def test_paragraph_ids_and_folders_that_name_no_language(saved, opened, tmp_path):
    texts = {"de": "Eins.\t1:2\nZwei.\t2:2\n", "unk": "a\t0\nb\t1\n", "out": "Rome\t2:1\n"}
    for folder, text in texts.items():
        saved(f"w2t/{folder}/text.gz", gzip.compress(base64.b64encode(text.encode())))
        saved(f"w2t/{folder}/url.gz", gzip.compress(folder.encode()))
    lines = (json.dumps({"u": one, "l": one, "p": texts[one]}) for one in ("de", "unk"))
    expected = [("de", "Eins.\nZwei.", "de"), ("unk", "a\nb", None), ("out", "Rome 2:1", None)]
    for place, count in ((tmp_path / "w2t", 3), (saved("a.jsonl", "\n".join(lines)), 2)):
        found = opened(place).rows.select("id", "content_0", "language").collect()
        assert {(a, b.strip(), c) for a, b, c in found} == set(expected[:count])
    (tmp_path / "w2t/out").rename(tmp_path / "new")
    assert "language" not in opened(tmp_path / "new").rows.columns
