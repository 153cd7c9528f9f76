"""Whole jobs with a small pretrained model, on the example's English and German sentences."""

import json
import re

import pandas as pd
import pytest

import hetann_spark
from hetann_spark.encoding import model
from hetann_spark.pipelines.folder import match as job
from hetann_spark.stages.encoding import Encoding
from tests.sites import ENGLISH, GERMAN, PAGES, paragraphs

pytestmark = pytest.mark.encoder

MODEL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
# Too few pairs to learn from: those with the ids 0 to 29, among as many other sentences.
LEFT, RIGHT = ENGLISH[:60], GERMAN[:30] + GERMAN[60:90]


def frame(texts, **columns):
    return pd.DataFrame({"id": range(len(texts)), "text": texts, **columns})


def files(folder, left, right):
    for name, texts in (("left", left), ("right", right)):
        frame(texts).to_json(folder / f"{name}.jsonl", orient="records", lines=True)
    return folder / "left.jsonl", folder / "right.jsonl"


def right_and_wrong(pairs):
    right = int(((pairs.left_id == pairs.right_id) & (pairs.left_id < 30)).sum())
    return right, len(pairs) - right


@pytest.fixture
def encoded(monkeypatch):
    """The texts that were sent to the executors."""
    sent, plain = [], Encoding._vectors

    def vectors(self, parcels):
        sent.extend(text for parcel in parcels for text in parcel)
        return plain(self, parcels)

    monkeypatch.setattr(Encoding, "_vectors", vectors)
    return sent


def test_a_match_encodes_each_text_once_even_if_it_is_resumed(
    hetann,
    tmp_path,
    encoded,
    monkeypatch,
):
    out = tmp_path / "out"
    command = (
        "match",
        *files(tmp_path, LEFT, RIGHT),
        "-o",
        out,
        "--format",
        "tsv",
        "--encoder",
        MODEL,
    )
    with monkeypatch.context() as patch:
        patch.setattr(job, "write_matches", lambda *_, **__: 1 / 0)
        hetann(*command, status=1)
    said = hetann(*command)
    assert sorted(encoded) == sorted(LEFT + RIGHT)
    assert f"Encoded 120 documents with {MODEL}" in said
    right, wrong = right_and_wrong(pd.read_table(out / "matches.tsv"))
    assert right >= 29 and wrong <= 1
    figures = json.loads((out / "report.json").read_text())["encoder"]
    assert figures["is_whole"] and figures["contrast"] > 3 and figures["seconds"] > 0
    assert 'id="encoder"' in (out / "report.html").read_text()
    assert "encoder" not in (out / "model" / "model.json").read_text()  # `--model` needs no extra
    assert re.search(r"^encoder +\+\d", hetann("explain", out, 7, 7), re.M)


def test_a_budget_is_shared_by_languages_and_spent_within_groups(spark, encoded):
    texts, sites = ENGLISH + GERMAN + GERMAN[::-1], [n % 2 for n in range(len(ENGLISH))]
    languages = [code for code in ("en", "de", "gsw") for _ in ENGLISH]
    rows = frame(texts, language=languages, site=sites + sites + sites[::-1])
    names = {"language_column": "language", "left_language": "en", "group_column": "site"}
    pairs = hetann_spark.match(rows, encoder=MODEL, encoder_texts=150, keep_columns="text", **names)
    assert 20 < len(encoded) == len(set(encoded)) <= 150
    gold = set(zip(ENGLISH, GERMAN, strict=True))
    right = sum(pair in gold for pair in zip(pairs.left_text, pairs.right_text, strict=True))
    assert right >= 0.95 * max(len(pairs), 2 * len(gold))


def test_the_candidates_include_the_neighbours_and_addresses_add_their_weight(spark):
    """Nine of ten true pairs have the same path."""
    names = [
        [f"{side}/{n + 100 * (n >= 27) * at}" for n in range(60)] for at, side in enumerate("ab")
    ]
    sides = [frame(texts).assign(id=own) for texts, own in zip((LEFT, RIGHT), names, strict=True)]
    fitted = hetann_spark.Matcher(encoder=MODEL, quiet=True).fit(*sides)
    found = set(fitted.match(*sides)[["left_id", "right_id"]].itertuples(False, None))
    assert len(found ^ set(zip(names[0][:30], names[1][:30], strict=True))) <= 2
    assert fitted.report["addresses"]["matches"] == 27 and fitted.report["encoder"]["contrast"] > 3
    candidates = list(fitted.candidates(*sides).itertuples(False, None))
    assert found <= set(candidates) and len(set(candidates)) == len(candidates)


def test_align_takes_the_flag(hetann, tmp_path, encoded):
    sides = ([" ".join(paragraphs(own, n)) for n in range(PAGES)] for own in (ENGLISH, GERMAN))
    (tmp_path / "pairs.csv").write_text("".join(f"{n},{n}\n" for n in range(PAGES)))
    flags = "--pairs", tmp_path / "pairs.csv", "--encoder", MODEL, "--encoder-texts", 120
    hetann("align", *files(tmp_path, *sides), "-o", out := tmp_path / "out", *flags)
    figures = json.loads((out / "report.json").read_text())["sentences"]["encoder"]
    assert 30 <= figures["texts"] == len(set(encoded)) <= 120 and figures["contrast"] > 2
    links = pd.read_json(out / "sentences.jsonl", lines=True)
    found = set(zip(links.left_text, links.right_text, strict=True))
    assert len(found & set(zip(ENGLISH, GERMAN, strict=True))) >= 0.95 * max(3 * PAGES, len(found))


def test_a_folder_without_a_model_stops_the_run_before_it_reads(hetann, tmp_path):
    (folder := tmp_path / "nothing").mkdir()
    said = hetann(
        "match",
        *files(tmp_path, LEFT, RIGHT),
        "-o",
        tmp_path / "out",
        "--encoder",
        folder,
        status=2,
    )
    assert "cannot be loaded" in said and "Give --encoder" in said and "Reading" not in said


def test_the_code_in_a_models_folder_is_not_run(tmp_path):
    (tmp_path / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')\nclass Layer: ...")
    (tmp_path / "modules.json").write_text(
        '[{"idx": 0, "name": "0", "path": "", "type": "own.Layer"}]'
    )
    with pytest.raises(hetann_spark.SettingsError, match="code of its own"):
        model.encode(str(tmp_path), ["text"])
    assert not (tmp_path / "ran").exists()


def test_the_end_of_a_long_text_counts_and_the_model_is_loaded_once():
    start, loads = " ".join(ENGLISH[:12]), model._loaded.cache_info().currsize
    ends = [" ".join(own[at : at + 6]) for own in (ENGLISH, GERMAN) for at in (20, 40)]
    left, right = (
        model.encode(MODEL, [f"{start} {one}" for one in ends[:2]]),
        model.encode(MODEL, ends[2:]),
    )
    cosines = left.astype(float) @ right.T
    assert (cosines.diagonal() > cosines[::-1].diagonal() + 0.05).all()
    assert model._loaded.cache_info().currsize == loads + 1
