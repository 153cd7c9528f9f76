"""What earlier releases stored takes today's form as it is loaded."""

import json
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from hetann_spark.core.features.stems import main_stems
from hetann_spark.settings.declared import Settings
from hetann_spark.store import migrate
from hetann_spark.store.model_store import load_model, load_settings, save_model

DATA = Path(__file__).parents[1] / "data"


def report_of(name):
    return json.loads((DATA / name / "report.json").read_text())


@pytest.mark.parametrize("name", ["result-v2", "result-v3", "dedupe-v2", "dedupe-v3", "align-v3"])
def test_a_report_keeps_its_values_and_gains_the_later_keys(name):
    stored, latest = report_of(name), report_of(name.replace("v2", "v3"))
    report = migrate.report(stored)
    assert stored == report_of(name) and migrate.report(report) == report
    assert report.keys() >= latest.keys() and report["inputs"].keys() == latest["inputs"].keys()
    assert report["settings"].keys() == {one.name for one in fields(Settings)}
    assert Settings.restored(report["settings"], True) == Settings.restored(
        stored["settings"], True
    )
    for key in stored.keys() - {"inputs", "settings"}:
        assert report[key] == stored[key]


def test_what_an_older_run_did_not_report():
    languages = [{"language": "de", "left_out": None}]
    report = migrate.report(report_of("result-v2") | {"languages": languages})
    assert report["estimated_precision"] == report["mean_probability"]
    assert (report["sentences"], report["passed_over"]) == (None, {})
    assert report["languages"] == [languages[0] | {"untranslated": None, "addresses": None}]
    assert migrate.report(report_of("dedupe-v3"))["near_copies"] is None


def test_reading_a_report_loads_no_arrays():
    code = "import sys, hetann_spark.store.migrate; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(("name", "version"), [("model-v1", 1), ("model-v2", 2), ("result-v3", 3)])
def test_a_model_keeps_its_features_and_odds_when_it_is_saved_again(tmp_path, name, version):
    models, settings = load_model(None, str(DATA / name))
    save_model(None, str(tmp_path), models, settings)
    again = load_model(None, str(tmp_path))[0][""]
    assert again.version == models[""].version == version
    assert again.calibration == models[""].calibration
    changed = load_settings(None, str(tmp_path)).changed({"window": 2})
    assert changed.features_version == version


def test_a_model_of_format_1_gains_translations_to_learn_on_from():
    fitted = load_model(None, str(DATA / "model-v1"))[0][""]
    words = fitted.tokens.words.to_pylist()
    link = [int(fitted.tokens.hashes[words.index(one)]) for one in ("and", "und")]
    stems = main_stems(np.array(link, np.uint64), pa.array(["and", "und"], pa.large_string()))
    assert stems.tolist() in fitted.scoring.translations.links["stems"].tolist()
