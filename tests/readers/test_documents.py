"""PDF, DOCX and EPUB."""

import os
import signal
import textwrap
import time

import pytest

from hetann_spark.errors import InputError
from hetann_spark.readers import passed_over
from hetann_spark.readers.pages import documents, isolated, zipped
from hetann_spark.readers.pages.documents import read_document, reader_of
from hetann_spark.readers.pairs import read_pairs
from tests.documents import LOCK, at, docx, epub, pdf, raised, run
from tests.sites import ENGLISH, page

PARAGRAPHS = [" ".join(ENGLISH[n : n + 4]) for n in range(0, 60, 4)]


def read(data, name=""):
    found = read_document(reader_of(data, name), data)
    return found if isinstance(found, str) else found.text.split("\n")


def wrapped(width):
    """With an empty line after each paragraph."""
    return [line for one in PARAGRAPHS for line in (*textwrap.wrap(one, width), "")]


def test_paragraphs_go_on_over_lines_and_pages_without_their_heads_and_numbers():
    lines = wrapped(90)
    pages = [
        [
            at(70, 800, "Annual report"),
            at(400, 800, f"On {'ABCDEFGHIJ'[n]}"),
            *own,
            at(290, 40, f"- {n + 7} -"),
        ]
        for n, own in enumerate(lines[start : start + 17] for start in range(0, len(lines), 17))
    ]
    found = read(pdf(pages))
    assert " ".join(found) == " ".join(PARAGRAPHS)
    assert all(one.endswith((".", "?", "!", '"')) for one in found)
    assert len({*found} & {*PARAGRAPHS}) >= len(PARAGRAPHS) - 2  # a page may end with a sentence


def test_two_columns():
    lines = wrapped(45)[:41]
    columns = [
        at(70 + 240 * (n // 22), 740 - 12 * (n % 22), one) for n, one in enumerate(lines) if one
    ]
    assert read(pdf([columns]))[:4] == PARAGRAPHS[:4]


def test_headings_contents_lists_cells_code_and_notes():
    lines = [
        at(70, 780, "Contents", 16),
        *("1 Fees . . . . . . . . . . . . . 3", "2 Doses ........................ 12", ""),
        "The fee for a permit is stated below, and it is the same for every resi-",
        raised("dent of the town: EUR 200", "1", " a year, whatever the size of the house or"),
        raised("garden. Each dose has 10", "6", " cells."),
        *("", "• apples", "• pears", ""),
        *(at(70, 600, "Name"), at(250, 600, "Price")),
        *(at(70, 570, "ls -l", font="Courier"), at(70, 558, "cd ..", font="Courier")),
        at(70, 60, "1 Unless it is waived.", 8),
    ]
    found = read_document(
        reader_of(data := pdf([lines, ["The last page has more than enough words."]])), data
    )
    assert [f"{a} {b}" for a, b in zip(found.blocks, found.text.split("\n"), strict=True)] == [
        "h Contents",
        "p The fee for a permit is stated below, and it is the same for every resident of the "
        "town: EUR 200 a year, whatever the size of the house or garden. Each dose has 10⁶ cells.",
        *("i apples", "i pears", "t Name", "t Price", "c ls -l", "n cd .."),
        *("p The last page has more than enough words.", "p Unless it is waived."),
    ]


def test_what_only_looks_like_contents_heads_or_labels_stays():
    form = ["Name: ..........", "You must pay within ten days.", "Address: ..........", ""] * 2
    form += ["3. Oktober 1990 ist ein Feiertag.", "", "- 20 % on all items"]
    assert " ".join(read(pdf([form]))) == " ".join(filter(None, form))
    cells = [[(f"Question {page}{row}", "Yes") for row in range(5)] for page in "ab"]
    pages = [
        [
            at(70 + 200 * n, 700 - 20 * row, one)
            for row, own in enumerate(rows)
            for n, one in enumerate(own)
        ]
        for rows in cells
    ]
    assert read(pdf(pages)) == [one for rows in cells for own in rows for one in own]


def test_an_initial_and_a_typewriter():
    lines = textwrap.wrap(PARAGRAPHS[0], 70)
    typed = [at(70, 740 - 12 * n, one, font="Courier") for n, one in enumerate(lines)]
    assert read(pdf([typed])) == PARAGRAPHS[:1]
    lines = [at(70, 728, "O", 30), at(95, 740, "nce upon a time there was a king, who had")]
    assert read(pdf([[*lines, at(95, 728, "no crown.")]])) == [
        "Once upon a time there was a king, who had no crown."
    ]


def test_fields_formulas_and_breaks_of_a_docx():
    formula = (
        "<m:sSup><m:e><m:r><m:t>10</m:t></m:r></m:e><m:sup><m:r><m:t>6</m:t></m:r></m:sup></m:sSup>"
    )
    body = f"{run('Table ')}<w:fldSimple w:instr='SEQ'>{run('3')}</w:fldSimple>{run(' has ')}"
    body += f"<m:oMath>{formula}</m:oMath><w:r><w:br w:type='page'/></w:r>{run('More')}"
    assert read(docx(f"<w:p>{body}</w:p>")) == ["Table 3 has 10^6", "More"]


def test_a_docx_is_read_as_its_changes_leave_it():
    body = (
        f"<w:p>{run('It costs ')}<w:del><w:r><w:delText>20</w:delText></w:r></w:del>"
        f"<w:ins>{run('15')}</w:ins><w:r><w:footnoteReference w:id='2'/></w:r>"
        + run(" secret", "<w:vanish/>")
        + run(" for 10")
        + run("6", '<w:vertAlign w:val="superscript"/>')
        + f"</w:p><w:tbl><w:tr><w:tc><w:p>{run('a')}</w:p></w:tc><w:tc><w:p><w:r><w:ruby><w:rt>"
        f"{run('かん')}</w:rt><w:rubyBase>{run('漢')}</w:rubyBase></w:ruby></w:r></w:p></w:tc></w:tr></w:tbl>"
    )
    notes = f"<w:footnote w:id='2'><w:p>{run('A note.')}</w:p></w:footnote>"
    assert read(docx(body, notes)) == ["It costs 15 for 10⁶", "a", "漢", "A note."]


def test_an_epub_is_read_in_the_order_of_its_spine():
    chapters = [page([one], "<title>Book</title>") for one in ("One.", "Zwölf.", "Three.")]
    assert read(epub(chapters)) == ["One.", "Zwölf.", "Three."]


DRM = '<encryption><CipherReference URI="OPS/c%200.xhtml"/></encryption>'


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (pdf([[], []]), passed_over.SCANNED),
        (pdf([[at(70, 40, f"Copy {one}")] for one in "abc"]), passed_over.SCANNED),
        (pdf([["Secret"]], LOCK), passed_over.LOCKED),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", passed_over.LOCKED),
        (epub(["x"], {"META-INF/encryption.xml": DRM}), passed_over.LOCKED),
        (pdf([["Words"]])[:200], passed_over.BROKEN),
        (docx("<w:p>"), passed_over.BROKEN),
        (pdf([[]] * 5001), passed_over.TOO_LARGE),
    ],
    ids=range(8),
)
def test_why_a_document_has_no_text(data, why):
    assert read(data, "a.docx") == why


def test_limits_of_size(monkeypatch):
    monkeypatch.setattr(zipped, "MOST_MARKUP_BYTES", 100)
    assert read(epub(["a"])) == read(docx("")) == passed_over.TOO_LARGE
    monkeypatch.setattr(documents, "MOST_DOCUMENT_BYTES", 100)
    assert read(pdf([["Words"]])) == passed_over.TOO_LARGE


@pytest.mark.parametrize(
    ("reader", "why"),
    [
        (lambda _: os.kill(os.getpid(), signal.SIGKILL), passed_over.BROKEN),
        (lambda _: bytearray(2 * isolated.MOST_MEMORY), passed_over.TOO_LARGE),
        (lambda _: time.sleep(60), passed_over.TOO_LARGE),
    ],
)
def test_a_reader_that_crashes_swells_or_hangs_costs_its_file(monkeypatch, reader, why):
    monkeypatch.setattr(isolated, "MOST_SECONDS", 1)
    assert isolated.read_isolated(reader, b"") == why


def test_a_folder_of_documents_names_those_without_text(saved, opened, check, tmp_path):
    files = {"a.pdf": pdf([["One."]]), "b.docx": docx(f"<w:p>{run('Two.')}</w:p>")}
    files |= {"c.epub": epub([page(["KÃ¶ln."])]), "d.txt": "Four.", "e": pdf([["Five."]])}
    for name, content in (files | {"scan.pdf": pdf([[]]), "locked.pdf": pdf([[]], LOCK)}).items():
        saved(name, content)
    with pytest.warns(UserWarning) as told:
        side = check(opened(tmp_path))
    texts = [row[0] for row in side.documents.orderBy("id").select("content_0").collect()]
    assert texts == ["One.", "Two.", "Köln.", "Four.", "Five."]
    said = " ".join(str(one.message) for one in told)
    assert all(
        one in said for one in ("OCR program adds it: scan.pdf.", ": locked.pdf.", "garbled 1")
    )


def test_a_document_is_no_file_of_pairs(spark, saved):
    with pytest.raises(InputError, match="is a PDF"):
        read_pairs(spark, saved("gold.pdf", pdf([["1 2"]])).path, what="gold")
