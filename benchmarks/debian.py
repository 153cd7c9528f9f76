"""Build real corpora from Debian 12's translations, with apt. This needs no root.

"packages" are the package descriptions, translated by the volunteers of the Debian Description
Translation Project. "office" are LibreOffice's help pages, translated by its localisation teams.

The others are only for fitting the weights of the odds. "desktop" are GNOME's help pages, "stories"
the lines of Battle for Wesnoth's campaigns, and "messages" those of GCC, each by its own
translators.
"""

import gettext
import gzip
import hashlib
import io
import json
import re
import subprocess
import tarfile
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

Texts = dict[str, str]  # by a key that a document shares with its translations

SOURCES = ("packages", "office", "desktop", "stories", "messages")

_CATALOGUES = {
    "stories": [f"wesnoth-1.16-{one}" for one in ("httt", "utbs", "trow", "nr", "dm", "ei")],
    "messages": ["gcc-12-locales"],
}
_SHORTEST = 40  # characters of an English message


def build(source: str, languages: tuple[str, str], out: Path) -> None:
    """The left language of "stories" and "messages" is English."""
    if source in _CATALOGUES:
        with tempfile.TemporaryDirectory() as scratch:
            right = _fetch_messages(_CATALOGUES[source], languages[1], Path(scratch))
        write_corpus({text: text for text in right}, right, out)
        return
    fetch = {"packages": _fetch_descriptions, "office": _fetch_help, "desktop": _fetch_pages}[
        source
    ]
    sides = []
    for language in languages:
        with tempfile.TemporaryDirectory() as scratch:
            sides.append(fetch(language, Path(scratch)))
    write_corpus(sides[0], sides[1], out)


def write_corpus(left: Texts, right: Texts, out: Path) -> None:
    """Ids and order say nothing about the pairs. Repeated texts are ambiguous, and left out."""
    out.mkdir(parents=True)
    names = []
    for side, texts in (("left", left), ("right", right)):
        uses = Counter(texts.values())
        unique = [key for key, text in texts.items() if text and uses[text] == 1]
        unique.sort(key=lambda key, side=side: hashlib.sha256(f"{side} {key}".encode()).digest())
        names.append({key: f"{side}-{row}" for row, key in enumerate(unique)})
        write_documents({names[-1][key]: texts[key] for key in unique}, out / f"{side}.jsonl.gz")
    write_gold([(own, names[1][key]) for key, own in names[0].items() if key in names[1]], out)


def write_documents(texts: Mapping[str, str], path: Path) -> None:
    with gzip.open(path, "wt", encoding="utf-8") as file:
        for name, text in texts.items():
            print(json.dumps({"id": name, "text": text}, ensure_ascii=False), file=file)


def write_gold(pairs: Iterable[tuple[str, str]], folder: Path) -> None:
    with gzip.open(folder / "gold.tsv.gz", "wt", encoding="utf-8") as file:
        for pair in [("left_id", "right_id"), *pairs]:
            print(*pair, sep="\t", file=file)


def descriptions(index: str) -> Texts:
    """The descriptions in a Translation index, by the checksum of their English original."""
    found = {}
    for stanza in index.split("\n\n"):
        fields = dict(field.partition(":")[::2] for field in re.split(r"\n(?! )", stanza.strip()))
        checksum = fields.pop("Description-md5", "").strip()
        for name, value in fields.items():
            if checksum and name.startswith("Description-"):
                lines = (line.removeprefix(" ") for line in value.split("\n"))
                found[checksum] = "\n".join("" if line == "." else line for line in lines)
    return found


class _HelpPage(HTMLParser):
    """Keeps the body only: the footer names the page's path, which would give the pair away."""

    def __init__(self) -> None:
        super().__init__()
        self.words: list[str] = []
        self._is_body = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if (name := dict(attrs).get("id")) in ("DisplayArea", "SearchFrame"):
            self._is_body = name == "DisplayArea"

    def handle_data(self, data: str) -> None:
        if self._is_body:
            self.words += data.split()


def help_text(html: str) -> str:
    page = _HelpPage()
    page.feed(html)
    return " ".join(page.words)


def _fetch_descriptions(language: str, scratch: Path) -> Texts:
    _run("apt-get", "update", *_private_lists(scratch), f"-oAcquire::Languages={language}")
    wanted = f"_bookworm_main_i18n_Translation-{language}"
    for index in scratch.iterdir():
        if re.search(rf"{wanted}(\.\w+)?$", unquote(index.name)):
            return descriptions(_run("/usr/lib/apt/apt-helper", "cat-file", str(index)).decode())
    raise OSError(f"apt's sources have no package descriptions of Debian 12 in {language}.")


def _fetch_help(language: str, scratch: Path) -> Texts:
    package = f"libreoffice-help-{'en-us' if language == 'en' else language}"
    files = _files([package], r"/help/[^/]+/text/(.+\.html)$", scratch)
    return {name: help_text(content.decode()) for name, content in files}


def _fetch_pages(language: str, scratch: Path) -> Texts:
    """A paragraph on each line. The credits are left out, since they are not translated."""
    pages, pattern = {}, rf"/help/{'C' if language == 'en' else language}/(.+\.page)$"
    for name, content in _files(["gnome-user-docs"], pattern, scratch):
        body = (one for one in ElementTree.fromstring(content) if not one.tag.endswith("}info"))
        blocks = (one for part in body for one in part.iter() if one.tag.endswith(("}p", "}title")))
        pages[name] = "\n".join(" ".join("".join(one.itertext()).split()) for one in blocks)
    return pages


def _fetch_messages(packages: list[str], language: str, scratch: Path) -> Texts:
    """By their English original."""
    found: Texts = {}
    for _, content in _files(packages, rf"/{language}/LC_MESSAGES/(.+\.mo)$", scratch):
        catalogue = vars(gettext.GNUTranslations(io.BytesIO(content)))["_catalog"]
        found |= {a: b for a, b in catalogue.items() if len(a) >= _SHORTEST and a != b}
    return found


def _files(packages: list[str], pattern: str, scratch: Path) -> Iterator[tuple[str, bytes]]:
    """Those whose paths match, each named by the pattern's group."""
    options = _private_lists(scratch)
    _run("apt-get", "update", *options, "-oAcquire::Languages=none")
    _run("apt-get", "download", *options, *packages, folder=scratch)
    for package in sorted(scratch.glob("*.deb")):
        archive = _run("dpkg-deb", "--fsys-tarfile", str(package))
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            for member in files:
                name = re.search(pattern, member.name)
                if name and member.isfile() and (content := files.extractfile(member)):
                    yield name[1], content.read()


def _private_lists(scratch: Path) -> list[str]:
    """Options that leave the system's own package lists as they are."""
    (scratch / "partial").mkdir()
    return [f"-oDir::State::Lists={scratch}", f"-oDir::Cache={scratch}"]


def _run(*command: str, folder: Path | None = None) -> bytes:
    done = subprocess.run(command, cwd=folder, capture_output=True)
    if done.returncode:
        raise OSError(f"{command[0]} failed: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout
