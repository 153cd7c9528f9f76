"""`hetann clean`. The forms of its input are tried in tests/readers/test_corpora.py."""

import json
from html import escape

import pandas as pd
import pytest

from hetann_spark import SettingsError, clean
from tests.sites import ENGLISH, GERMAN

GOLD = list(zip(ENGLISH, GERMAN, strict=True))
NOTICE = "Dieser Abschnitt wurde noch nicht übersetzt, bitte lesen Sie das Original."
MARKUP = '=<script src="x"></script>'
UNFIT = {
    ("41", "48"): "no_words",
    (MARKUP, MARKUP.replace("x", "y")): "code",
    (ENGLISH[0], ENGLISH[0].replace(" ", " also ", 1)): "same_text",
    (ENGLISH[1], ENGLISH[2]): "wrong_language",
    ("Flight 182 leaves from gate 20.", "Flug 7924 startet von Flugsteig 21."): "unlikely",
    (ENGLISH[3].upper(), GERMAN[3][:-1]): "repeats",
    **{(one, NOTICE): "notices" for one in ENGLISH[10:22]},
}


@pytest.mark.end_to_end
def test_corpora_become_one_with_a_reason_for_each_unfit_pair(hetann, tmp_path):
    rows = pd.DataFrame([*GOLD[:70], *UNFIT], columns=["left_text", "right_text"])
    rows = rows.assign(right_language="de", number=range(len(rows)))
    rows.to_json(table := tmp_path / "pairs.jsonl", orient="records", lines=True)
    moses = [tmp_path / f"corpus.de-en.{code}" for code in ("de", "en")]
    for path, lines in zip(moses, (GERMAN, ENGLISH), strict=True):
        path.write_text("\n".join(lines[60:]))
    (test := tmp_path / "test.de").write_text(GERMAN[5].lower().replace(".", " ."))
    flags = "--left-language", "en", "--keep-columns", "number", "--exclude", test, "--keep-all"
    said = hetann("clean", table, *moses, "-o", out := tmp_path / "out", *flags)

    links = pd.read_json(out / "sentences.jsonl", lines=True, dtype=False)
    texts = list(zip(links.left_text, links.right_text, strict=True))
    reasons = dict(zip(texts, links.reason, strict=True))
    assert {pair: reasons[pair] for pair in UNFIT} == UNFIT and GOLD[5] not in reasons
    kept = [pair for pair, reason in zip(texts, links.reason, strict=True) if pd.isna(reason)]
    assert len({*kept}) == len(kept) >= 0.95 * len(GOLD) and {*kept} <= {*GOLD}
    assert links.probability[links.reason == "notices"].max() < 0.5
    assert links.number[texts.index(GOLD[7])] == 7

    figures = json.loads((out / "report.json").read_text())["sentences"]
    counts = links.reason.value_counts().to_dict() | {"excluded": 1, "links": len(links)}
    assert {name: figures[name] for name in counts} == counts
    assert figures["mean_probability"] == pytest.approx(links.probability.mean(), abs=1e-4)
    assert figures["left_words"] == links.left_text.str.split().str.len().sum()
    assert {one["site"]: one["links"] for one in figures["sites"]} == dict(
        links.left_id.value_counts()
    )
    assert "1 holding a test sentence" in said and "12 notices" in said
    page, review = (out / "report.html").read_text(), (out / "review.tsv").read_text()
    assert "<script" not in page and escape(MARKUP, quote=False)[:10] in page
    assert f"\t'{MARKUP}" in review and GERMAN[5] not in page + review

    assert "finished already" in hetann("clean", table, *moses, "-o", out, *flags)
    test.write_text(GERMAN[6])
    assert "--overwrite" in hetann("clean", table, *moses, "-o", out, *flags, status=2)


def test_python_keeps_only_the_fit_pairs_of_each_language(spark):
    other = [one.translate(str.maketrans("aeiou", "аеиоу")) for one in GERMAN]
    frames = [
        pd.DataFrame([*GOLD, *UNFIT], columns=["en", "de"]),
        pd.DataFrame({"en": ENGLISH, "bg": other}),
    ]
    links = clean(*frames, quiet=True, partitions=3)
    for code, texts in (("de", GERMAN), ("bg", other)):
        own = links[links.right_language == code].right_text
        assert (
            own.is_unique and {*own} <= {*texts, GERMAN[3][:-1]} and len(own) >= 0.95 * len(texts)
        )
    assert "reason" not in links and links.probability.min() >= 0.5
    with pytest.raises(SettingsError, match="split is not a setting of clean"):
        clean(frames[0], split="lines")


def test_moses_files_of_unequal_length_leave_no_result(hetann, tmp_path):
    for code, lines in (("en", ENGLISH), ("de", GERMAN[1:])):
        (tmp_path / f"train.{code}").write_text("\n".join(lines))
    files, out = sorted(tmp_path.iterdir()), tmp_path / "out"
    said = hetann("clean", *files, "-o", out, "--on-bad-rows", "skip", status=2)
    assert f"{len(ENGLISH)}" in said and f"{len(ENGLISH) - 1}" in said and not out.exists()
