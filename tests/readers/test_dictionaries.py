import gzip
import io
import lzma
import string
import tarfile
import zipfile

import pytest

from hetann_spark import InputError
from hetann_spark.readers.dictionaries import archives
from hetann_spark.readers.dictionaries.read import read_dictionary

CEDICT = """\
# A word list
#! version=1
渡輪 渡轮 [du4 lun2] /ferry/CL:艘[sou1]/
刮 刮 [gua1] /to blow (of the wind)/to scrape/
颳 刮 [gua1] /variant of 刮[gua1]/
"""
TEI = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE TEI SYSTEM "freedict-P5.dtd">
<TEI xmlns="http://www.tei-c.org/ns/1.0"><teiHeader/><text><body>
<entry><form><orth>ferry</orth><pron>feri</pron></form>
  <sense><cit type="trans"><quote>Fähre</quote></cit>
  <cit type="trans"><quote>Fährschiff</quote></cit>
  <cit type="example"><quote>by ferry</quote><cit type="trans"><quote>per Schiff</quote></cit></cit>
  </sense></entry>
<entry><form><orth>high tide</orth></form><trans><tr>Flut</tr></trans></entry>
</body></text></TEI>
"""
ARTICLES = {
    "00databaseinfo": "00-database-info\nA small dictionary\n",
    "ferry": 'ferry /fˈɛɹi/ <n>\nFähre <fem>, Fährschiff\n      "by ferry"  - per F.\n see: {x}\n',
    "tide": "tide /taid/\n1. [naut.] Gezeiten\nthe rise of the sea\n2. Flut\n",
    # Indented translations, numbers within numbers, and senses that are about a phrase.
    "quay": "quay /ki:/ <N>\n  Kai, Ufer\n",
    "sail": 'sail\nI.  <N> 1.  a. Segel\n b.\n      "full sail"  - volle Segel\n'
    " 2.  set sail (set V: :sail)\n - ablegen\nII.  <V>  segeln\nIII.  <V Phras>sail by   vorbei\n",
    # A note's label, twice alone and once run into the translation.
    "bark": "bark\n(noun)\n\n         Note: archaism\nBarke\n",
    "cog": "cog\n(noun)\n\n         Note: archaism\nKogge\n",
    "hulk": "hulk\n(noun)\n\n         Note: archaismHolk\n",
}
FROM_DICTD = [
    *(("bark", "Barke"), ("cog", "Kogge"), ("ferry", "Fähre , Fährschiff"), ("hulk", "Holk")),
    *(("quay", "Kai, Ufer"), ("sail", "Segel; segeln"), ("tide", "Gezeiten; Flut")),
]


def dictd():
    digits = string.ascii_uppercase + string.ascii_lowercase + string.digits + "+/"
    index, body = "", b""
    for word, article in ARTICLES.items():
        numbers = (digits[n // 64] + digits[n % 64] for n in (len(body), len(article.encode())))
        index, body = index + "\t".join([word, *numbers]) + "\n", body + article.encode()
    return {"eng-deu.index": index.encode(), "eng-deu.dict.dz": gzip.compress(body)}


def entries(path, spark=None):
    left, right = read_dictionary(spark, str(path))
    rows = zip(left.to_pylist(), right.to_pylist(), strict=True)
    return sorted((word.strip(), translation) for word, translation in rows if translation)


def zipped(data):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README", "Read me.\n")
        archive.writestr("inside/words", data)
    return stream.getvalue()


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lzma.compress, zipped])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (CEDICT, [("刮", "blow (of the wind); scrape"), ("渡轮; 渡輪", "ferry")]),
        (TEI, [("ferry", "Fähre; Fährschiff"), ("high tide", "Flut")]),
        (
            "Fähre @ ferry\r\ndie Flut @ high tide\r\n",
            [("ferry", "Fähre"), ("high tide", "die Flut")],
        ),
    ],
    ids=["cedict", "tei", "hunalign"],
)
def test_a_format_is_recognised_by_its_content(tmp_path, pack, text, expected):
    (tmp_path / "words").write_bytes(pack(text.encode()))
    assert entries(tmp_path / "words") == expected


@pytest.mark.parametrize("given", ["eng-deu.index", "eng-deu.dict.dz", ""])
def test_either_file_of_dictd_or_their_folder_will_do(tmp_path, given):
    for name, data in dictd().items():
        (tmp_path / name).write_bytes(data)
    assert entries(tmp_path / given) == FROM_DICTD


def test_dictd_in_a_tar_archive(tmp_path):
    with tarfile.open(tmp_path / "d.tar.xz", "w:xz") as archive:
        for name, data in dictd().items():
            member = tarfile.TarInfo(f"eng-deu/{name}")
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    assert entries(tmp_path / "d.tar.xz") == FROM_DICTD


@pytest.mark.parametrize("gap", [" ", "\t"])
def test_muse_lists_repeat_a_word_for_each_sense(spark, tmp_path, gap):
    rows = [("the", "die"), ("the", "der"), ("it's", "es"), ("1,5", "1.5"), ("and", "und")]
    (tmp_path / "en-de.0-5000.txt").write_text("".join(f"{a}{gap}{b}\n" for a, b in rows))
    assert entries(tmp_path / "en-de.0-5000.txt", spark) == sorted(rows)


@pytest.mark.parametrize(
    ("name", "data", "why"),
    [
        ("eng-deu.dict.dz", dictd()["eng-deu.dict.dz"], "half of a dictd dictionary"),
        ("cut.tei", TEI[:-30].encode(), "not well-formed"),
        ("other.zip", zipped(b"a\tb\n"), "holds 'README', 'words'.*unpack it first"),
        ("cut.zip", zipped(CEDICT)[:-30], "Cannot unpack"),
        ("bomb.zip", zipped(b" " * 2_000_000), "unpacks to over"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_dictionary_is_refused(tmp_path, monkeypatch, name, data, why):
    monkeypatch.setattr(archives, "MOST_BYTES", 1_000_000)
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=why):
        entries(tmp_path / name)
