"""Small PDF, DOCX and EPUB files."""

import io
import zipfile

WORD = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'


def zipped(parts):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


def at(x, y, text, size=10, font="Helvetica"):
    """A piece of text on a page of a PDF."""
    return b"BT /%s %d Tf %d %d Td <%s> Tj ET\n" % (
        (font.encode(), size, x, y, text.encode("cp1252").hex().encode())
    )


def raised(before, mark, after):
    """The same, as a line with a raised mark."""
    pieces = (one.encode("cp1252").hex().encode() for one in (before, mark, after))
    return b"<%s> Tj /Helvetica 7 Tf 4 Ts <%s> Tj /Helvetica 10 Tf 0 Ts <%s> Tj" % tuple(pieces)


def pdf(pages, trailer=b""):
    """A page is a list of lines. Each is a text, `raised`, `at`, or empty."""
    fonts = b"".join(
        b"/%s <</Type/Font/Subtype/Type1/BaseFont/%s/Encoding/WinAnsiEncoding>>" % (one, one)
        for one in (b"Helvetica", b"Courier")
    )
    kids = b" ".join(b"%d 0 R" % (3 + 2 * n) for n in range(len(pages)))
    objects = [
        b"<</Type/Catalog/Pages 2 0 R>>",
        b"<</Type/Pages/Count %d/Kids[%s]>>" % (len(pages), kids),
    ]
    for lines in pages:
        content = b""
        for n, line in enumerate(lines):
            if isinstance(line, str):
                line = at(70, 740 - 12 * n, line) if line else b""
            elif not line.startswith(b"BT"):
                line = b"BT /Helvetica 10 Tf 70 %d Td %s ET\n" % (740 - 12 * n, line)
            content += line
        objects += [
            b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Resources<</Font<<%s>>>>" % fonts
            + b"/Contents %d 0 R>>" % (len(objects) + 2),
            b"<</Length %d>>stream\n%s\nendstream" % (len(content), content),
        ]
    data, table = b"%PDF-1.4\n", b"xref\n0 %d\n0000000000 65535 f \n" % (len(objects) + 1)
    for number, one in enumerate(objects, 1):
        table += b"%010d 00000 n \n" % len(data)
        data += b"%d 0 obj\n%s\nendobj\n" % (number, one)
    end = b"trailer\n<</Size %d/Root 1 0 R%s>>\nstartxref\n%d\n%%%%EOF\n"
    return data + table + end % (len(objects) + 1, trailer, len(data))


LOCK = b"/ID[<00><00>]/Encrypt<</Filter/Standard/V 1/R 2/P -4/O<%s>/U<%s>>>" % ((b"ab" * 32,) * 2)


def run(text, properties=""):
    return f'<w:r><w:rPr>{properties}</w:rPr><w:t xml:space="preserve">{text}</w:t></w:r>'


def docx(body, notes=""):
    return zipped(
        {
            "word/document.xml": f"<w:document {WORD}><w:body>{body}</w:body></w:document>",
            "word/footnotes.xml": f"<w:footnotes {WORD}>{notes}</w:footnotes>",
        }
    )


def epub(chapters, more=None):
    """The chapters are stored and listed backwards, and only the spine has their order."""
    numbers = range(len(chapters))
    items = [
        f'<item id="c{n}" href="c%20{n}.xhtml" media-type="application/xhtml+xml"/>'
        for n in numbers
    ]
    spine = "".join(f'<itemref idref="c{n}"/>' for n in numbers)
    return zipped(
        {
            "mimetype": "application/epub+zip",
            "META-INF/container.xml": '<container xmlns="urn:oasis:names:tc:opendocument:xmlns:'
            'container"><rootfiles><rootfile full-path="OPS/a.opf"/></rootfiles></container>',
            "OPS/a.opf": '<package xmlns="http://www.idpf.org/2007/opf">'
            f"<manifest>{''.join(items[::-1])}</manifest><spine>{spine}</spine></package>",
            **{f"OPS/c {n}.xhtml": chapters[n] for n in numbers[::-1]},
            **(more or {}),
        }
    )
