"""DOCX and EPUB. Both are ZIP archives, and both are read as HTML."""

import io
import posixpath
import re
import zipfile
from urllib.parse import unquote
from xml.etree import ElementTree

from hetann_spark.readers import passed_over
from hetann_spark.readers.pages.charsets import named_encoding
from hetann_spark.readers.pages.formulas import with_plain_formulas
from hetann_spark.readers.pages.html import read_page
from hetann_spark.readers.pages.page import Page
from hetann_spark.readers.stored.decoding import decode_marked

MOST_MARKUP_BYTES = 128 << 20  # of a document, unpacked

_MARKUP = (".xml", ".rels", ".opf", ".xhtml", ".html", ".htm")
# What mammoth would drop, show or run together, and what stands in its place.
_FOR_MAMMOTH = {
    rb'<w:(?:vanish|dstrike)(?: w:val="(?:1|true|on)")? ?/>': b"<w:strike/>",
    rb"<w:ruby>.*?(?:<w:rubyBase>|\Z)|</w:rubyBase>\s*</w:ruby>": b"",
    rb"</?w:(?:fldSimple|dir|bdo)\b[^<>]*>": b"",
    rb"<w:(?:cr|br)\b[^<>]*/>": b"<w:br/>",
    rb"<w:ptab\b[^<>]*/>": b"<w:tab/>",
    rb'<w:position w:val="(?:[5-9]|\d\d)" ?/>': b'<w:vertAlign w:val="superscript"/>',
}
# Word's own styles for a title, and for the lines of a table of contents.
_STYLES = "\n".join(["p.Title => h1:fresh", *(f"p[style-name='toc {n}'] => !" for n in range(10))])
_WAY_BACK = re.compile(r'<a href="#(foot|end)note-ref-[^"]*">[^<]*</a>')


def read_docx(data: bytes) -> Page | str:
    """mammoth makes the HTML: with tracked changes accepted, and with the notes at the end."""
    import mammoth

    if not data.startswith(b"PK"):
        return passed_over.LOCKED  # Word then wraps the archive in a container of its own
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if _is_too_large(archive):
            return passed_over.TOO_LARGE
        with zipfile.ZipFile(plain := io.BytesIO(), "w") as copy:
            for name in (name for name in archive.namelist() if name.endswith(_MARKUP)):
                part = with_plain_formulas(archive.read(name))
                for pattern, stand_in in _FOR_MAMMOTH.items():
                    part = re.sub(pattern, stand_in, part, flags=re.S)
                copy.writestr(name, part)
    how = {"style_map": _STYLES, "include_embedded_style_map": False}
    html = mammoth.convert_to_html(plain, convert_image=lambda _: [], **how).value
    return read_page(_WAY_BACK.sub("", html))


def read_epub(data: bytes) -> Page | str:
    """The chapters in the order of the book's spine, without its table of contents."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if _is_too_large(archive):
            return passed_over.TOO_LARGE
        names, chapters = set(archive.namelist()), _chapters(archive)
        if "META-INF/encryption.xml" in names:  # it may list no more than fonts
            listed = _elements(archive, "META-INF/encryption.xml", "CipherReference")
            if {unquote(one.get("URI", "")) for one in listed} & {*chapters}:
                return passed_over.LOCKED
        pages = [_chapter(archive.read(name)) for name in chapters]
    text = "\n".join(one.text for one in pages if one.text)
    blocks = "".join(one.blocks or "" for one in pages)
    return Page(text, blocks, None, any(one.was_garbled for one in pages))


def _chapters(archive: zipfile.ZipFile) -> list[str]:
    package = _elements(archive, "META-INF/container.xml", "rootfile")[0].attrib["full-path"]
    paths = {
        one.get("id"): posixpath.join(posixpath.dirname(package), unquote(one.attrib["href"]))
        for one in _elements(archive, package, "item")
        if "html" in one.get("media-type", "") and "nav" not in one.get("properties", "").split()
    }
    spine = (paths.get(one.get("idref")) for one in _elements(archive, package, "itemref"))
    return list(dict.fromkeys(posixpath.normpath(one.partition("#")[0]) for one in spine if one))


def _chapter(data: bytes) -> Page:
    """A reading system does not show its `<title>`."""
    html = decode_marked(data, named_encoding(data, None), "replace")
    return read_page(re.sub(r"<title>[^<]*</title>", "", html, count=1))


def _elements(archive: zipfile.ZipFile, name: str, tag: str) -> list[ElementTree.Element]:
    return ElementTree.fromstring(archive.read(name)).findall(f".//{{*}}{tag}")


def _is_too_large(archive: zipfile.ZipFile) -> bool:
    sizes = (one.file_size for one in archive.infolist() if one.filename.endswith(_MARKUP))
    return sum(sizes) > MOST_MARKUP_BYTES
