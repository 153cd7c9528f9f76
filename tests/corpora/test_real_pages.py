"""Real pages and manuals, from Debian's packages."""

import gzip
import re
import shutil
import subprocess
from collections import Counter

import pytest

from hetann_spark.readers.pages.documents import read_document, reader_of
from hetann_spark.readers.pages.html import read_page

pytestmark = pytest.mark.corpora


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    if not shutil.which("apt-get"):
        pytest.skip("apt-get fetches the pages")
    folder = tmp_path_factory.mktemp("debian")
    subprocess.run(["apt-get", "download", "apache2-doc", "debian-faq-de"], cwd=folder, check=True)
    for package in folder.glob("*.deb"):
        subprocess.run(["dpkg-deb", "-x", package, folder], check=True)
    return folder / "usr/share/doc"


def words(text):
    return Counter(re.findall(r"[^\W\d_]+", text))


def test_the_words_are_those_that_chromium_shows(shared, browser, tmp_path):
    pages = [*sorted(shared.glob("apache2-doc/manual/fr/mod/*.html"))[::8]]
    pages += sorted(shared.glob("debian/FAQ/de/*.de.html"))[::3]
    assert len(pages) > 20
    for page in pages:
        (alone := tmp_path / page.name).write_bytes(page.read_bytes())  # without its style sheets
        browser.open(alone, 1000)
        shown = words(browser.evaluate("document.title + '\\n' + document.body.innerText"))
        own = words(read_page(page.read_text("utf-8")).text)
        assert ((shown - own) + (own - shown)).total() <= shown.total() / 200, page


def test_a_manual_has_the_same_paragraphs_in_print(shared):
    def paragraphs(text):
        return {re.sub(r"[\W\d_]", "", one) for one in text.split("\n") if len(one) > 200}

    data = gzip.decompress((shared / "debian/FAQ/debian-faq.de.pdf.gz").read_bytes())
    printed = paragraphs(read_document(reader_of(data), data).text)
    pages = shared.glob("debian/FAQ/de/*.de.html")
    written = paragraphs("\n".join(read_page(one.read_text("utf-8")).text for one in pages))
    assert len(printed & written) >= 0.8 * max(len(printed), len(written))


def test_a_page_that_chromium_prints_from_right_to_left(browser, tmp_path):
    texts = [
        "اجتمعت اللجنة يوم الاثنين لمناقشة الميزانية لعام 2024 ووافقت على 15 إجراء لا غير. " * 3,
        "הוועדה התכנסה ביום שני בשנת 2024 ואישרה 15 צעדים. " * 4,
    ]
    html = "<meta charset=utf-8><body dir=rtl>" + "".join(f"<p>{one}</p>" for one in texts)
    (tmp_path / "a.html").write_text(html)
    browser.open(tmp_path / "a.html", 1000)
    data = browser.printed()
    assert read_document(reader_of(data), data).text.split() == "".join(texts).split()
