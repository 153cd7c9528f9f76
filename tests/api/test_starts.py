import json
from pathlib import Path

import pandas as pd
import pytest

from hetann_spark import InputError, Matcher, Model, SettingsError, match
from hetann_spark.cli import main
from hetann_spark.core.learning import sample
from tests.languages import parallel, words

ROOT = Path(__file__).parents[2]


def write(path, texts):
    path.write_text("".join(json.dumps({"id": n, "text": t}) + "\n" for n, t in enumerate(texts)))
    return str(path)


def run(folder, texts, *flags):
    folder.mkdir()
    sides = [write(folder / f"{side}.jsonl", one) for side, one in enumerate(texts)]
    assert main(["match", *sides, "-o", str(folder / "out"), "--format", "wmt", *flags]) == 0
    pairs = [line.split() for line in (folder / "out/matches.wmt").read_text().splitlines()]
    return sum(a == b for a, b in pairs), json.loads((folder / "out/report.json").read_text())


@pytest.mark.slow
@pytest.mark.thorough
def test_statistics_start_a_large_run_whose_model_starts_a_small_one(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(sample, "SAMPLE_DOCUMENTS", 3000)
    found, report = run(tmp_path / "rich", parallel(3200))
    assert found > 3050 and report["start"] == "statistics"
    links = {*map(tuple, report["start_links"])}
    assert len(links & {*zip(words(0), words(1), strict=True)}) >= 18
    assert report["start_links"][0][1] in (tmp_path / "rich/out/report.html").read_text()

    few = parallel(60, seed=3)
    found, report = run(tmp_path / "poor", few, "--start-from", str(tmp_path / "rich/out"))
    assert found >= 58 and report["start"] == "model" and report["rounds"] > 0
    found, report = run(tmp_path / "alone", few)
    assert (report["matches"], report["start"]) == (0, "none")
    assert "--known-pairs, --start-from or --encoder" in " ".join(report["warnings"])


def test_a_dictionary_file_is_turned_and_its_coverage_reported(texts, tmp_path):
    lines = (f"{left} @ {right}\n" for left, right in zip(words(0), words(1), strict=True))
    (tmp_path / "words.dic").write_text("".join(lines))
    with pytest.warns(UserWarning, match="columns were turned"):
        model = Matcher().fit(*map(texts, parallel(80)), dictionary=tmp_path / "words.dic")
    figures = model.report["dictionary"]
    assert model.report["start"] == "dictionary" and model.report["confident_pairs"][-1] >= 78
    assert (figures["entries"], figures["turned"]) == (500, True)
    assert figures["left_coverage"] > 0.98 < figures["right_coverage"]


def test_a_dictionary_whose_entries_are_not_understood_is_a_warning(texts):
    entries = pd.DataFrame({"left": ["fox", "whale", "frog"], "right": ["Fuchs", "", "Frosch"]})
    with pytest.warns(UserWarning, match="No translation was found in 1 of the dictionary's 3"):
        Matcher(quiet=True).fit(texts(["fox", "elk"]), texts(["Fuchs", "Elch"]), dictionary=entries)


def test_a_version_1_model_is_a_start(spark, texts, pairs_of):
    model = Model.load(spark, ROOT / "tests/data/model-v1")
    left, right = (
        texts(["and the", "is not", "with for"]),
        texts(["und die", "ist nicht", "mit für"]),
    )
    found = match(left, right, start_from=model, min_probability=0)
    assert pairs_of(found) == {(0, 0), (1, 1), (2, 2)}
    with pytest.raises(SettingsError, match="learned on words"):
        match(left, right, start_from=model, tokens="characters")
    with pytest.raises(InputError, match="Pass a Model or its folder"):
        match(left, right, start_from=left)
