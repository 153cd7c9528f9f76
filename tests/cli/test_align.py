"""`hetann align` in its three forms."""

import json
from html import unescape

import pandas as pd
import pytest

from tests.sites import ENGLISH, GERMAN, PAGES, paragraphs, texts_in

GOLD = set(zip(ENGLISH, GERMAN, strict=True))


@pytest.fixture
def files(tmp_path):
    """Document n is the pair of document n + 100. The last two are empty, or have no stop."""
    for side, (name, sentences) in enumerate([("left", ENGLISH), ("right", GERMAN)]):
        texts = [" ".join(paragraphs(sentences, n)) for n in range(PAGES)]
        texts += ["", " ".join(sentences * 5).translate(str.maketrans("", "", ".?!"))]
        rows = pd.DataFrame({"id": range(100 * side, 100 * side + len(texts)), "text": texts})
        rows.to_json(tmp_path / f"{name}.jsonl", orient="records", lines=True)
    (tmp_path / "pairs.csv").write_text("".join(f"{n},{n + 100}\n" for n in range(PAGES + 2)))
    return tmp_path / "left.jsonl", tmp_path / "right.jsonl", "--pairs", tmp_path / "pairs.csv"


@pytest.mark.end_to_end
def test_given_pairs(hetann, files, tmp_path):
    said = hetann("align", *files, "-o", out := tmp_path / "out")
    links = pd.read_json(out / "sentences.jsonl", lines=True, dtype=False)
    assert len(texts_in(links) & GOLD) >= 0.95 * max(3 * PAGES, len(links))
    assert links.iloc[1].tolist()[:6] == [0, 100, [2], [2], ENGLISH[1], GERMAN[1]]
    assert links.left_id.is_monotonic_increasing and links.left_id.iloc[-1] == PAGES + 1
    figures = json.loads((out / "report.json").read_text())["sentences"]
    assert (figures["links"], figures["pairs"]) == (len(links), PAGES + 2)
    assert figures["mean_probability"] == pytest.approx(links.probability.mean(), abs=1e-4)
    assert f"Aligned {len(links)} pairs of sentences" in said
    assert unescape((out / "report.html").read_text()).count("</td><td dir") >= 9
    assert "finished already" in hetann("align", *files, "-o", out)
    assert "--overwrite" in hetann("align", *files, "-o", out, "--format", "parquet", status=2)


@pytest.mark.slow
def test_two_text_files_are_one_pair(hetann, tmp_path):
    (left := tmp_path / "book.en.txt").write_text("\n".join(ENGLISH[:40] + ENGLISH[60:]))
    (right := tmp_path / "book.de.txt").write_text("\n".join(GERMAN), "utf-16")
    flags = "--split", "lines", "--languages", "eng,gsw", "--format", "moses"
    hetann("align", left, right, "-o", out := tmp_path / "out", *flags)
    lines = [(out / f"sentences.en-gsw.{one}").read_text().splitlines() for one in ("en", "gsw")]
    assert len(set(zip(*lines, strict=True)) & GOLD) >= 0.95 * max(len(GOLD) - 20, len(lines[0]))


@pytest.mark.slow
def test_a_finished_match_gains_sentences_and_loses_nothing(hetann, files, tmp_path):
    def content():
        return {one: one.read_bytes() for one in out.rglob("*") if one.is_file()}

    match = "match", *files[:2], "-o", (out := tmp_path / "out"), "--format", "tsv"
    hetann(*match)
    (out / "review.tsv").write_text("my labels")
    (out / "notes.txt").write_text("my notes")
    before = content()
    hetann("align", out, "--format", "parquet")
    assert len(texts_in(pd.read_parquet(out / "sentences")) & GOLD) >= 0.9 * 3 * PAGES
    assert "finished already" in hetann("align", out, "--format", "parquet")
    assert "--overwrite" in hetann("align", out, status=2)
    hetann("align", out, "--overwrite")
    changed = {one.name for one, _ in before.items() ^ content().items()}
    assert changed == {
        "_hetann.json",
        "report.json",
        "report.html",
        "sentences.jsonl",
        "sentences-review.tsv",
    }
    assert (out / "report.html").read_text().count('id="sentences"') == 1
    (out / "sentences.jsonl").write_text("")
    assert "finished already" in hetann(*match)

    lines = (out / "matches.tsv").read_text().splitlines(keepends=True)
    (out / "matches.tsv").write_text("".join(lines[:5]))
    (out / "report.html").unlink()
    assert "--overwrite" in hetann("align", out, status=2)
    assert "in 4 pairs of" in hetann("align", out, "-o", out / ".." / "out", "--overwrite")
    files[0].rename(moved := tmp_path / "moved.jsonl")
    assert f"--pairs {out}" in hetann("align", out, status=2)
    assert "in 4 pairs of" in hetann("align", moved, files[1], "--pairs", out, "-o", tmp_path / "b")
    moved.rename(files[0])
    hetann(*match, "--seed", 1, "--overwrite")  # the sentences were those of other matches
    assert not list(out.glob("sentences*")) and (out / "notes.txt").exists()


@pytest.mark.slow
@pytest.mark.thorough
def test_an_id_may_stand_for_a_document_in_each_language(hetann, tmp_path):
    shifted = [
        one.translate(str.maketrans("aeiou", "eioua")).replace("ch", "cch") for one in GERMAN
    ]
    rows = [
        (n, "de-at" if code == "de-de" and n < 5 else code, " ".join(paragraphs(sentences, n)))
        for code, sentences in (("en", ENGLISH), ("de-de", GERMAN), ("gsw", shifted))
        for n in range(PAGES)
    ]
    pd.DataFrame(rows, columns=["id", "lang", "text"]).to_parquet(file := tmp_path / "all.parquet")
    flags = "--language-column", "lang", "--left-language", "en", "--sentences"
    hetann("match", file, "-o", out := tmp_path / "out", *flags)
    links = pd.read_json(out / "sentences.jsonl", lines=True)
    for code, sentences in (("de-de", GERMAN), ("gsw", shifted)):
        own = texts_in(links[links.right_language == code])
        assert len(own & set(zip(ENGLISH, sentences, strict=True))) >= 0.9 * max(
            len(own), 3 * PAGES
        )
    hetann("align", out, "-o", again := tmp_path / "again")
    assert (again / "sentences.jsonl").read_bytes() == (out / "sentences.jsonl").read_bytes()


def test_mistakes_get_a_clear_error(hetann, files, tmp_path):
    def refused(*arguments):
        said = hetann(*arguments, status=2)
        assert not out.exists()
        return said

    to = "-o", (out := tmp_path / "out")
    assert "not the folder of a finished" in refused("align", out)
    assert "goes with LEFT and RIGHT" in refused("align", out, *files[2:])
    assert "with -o" in refused("align", *files)
    assert "two codes" in refused("align", *files, *to, "--languages", "en")
    assert "'german'" in refused("align", *files, *to, "--languages", "en,german")
    for flags in (("--format", "tmx"), ("--split", "lines")):
        assert "Add --sentences" in refused("match", *files[:2], *to, *flags)
    assert "Only text" in refused("match", *files[:2], *to, "--sentences", "--features-column", "f")
    assert f"left side has {PAGES + 2} documents" in refused("align", *files[:2], *to)
    files[3].write_text("0,100\n101,1\n")
    assert "the left side has no id '101'" in refused("align", *files, *to)
    with files[1].open("a") as right:
        right.write('{"id": 100, "text": "Another."}\n')
    assert "duplicate id" in refused("align", *files, *to)
