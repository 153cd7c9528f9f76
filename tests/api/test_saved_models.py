import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from hetann_spark import InputError, Model, OutputError, SettingsError

# Written by earlier releases from examples/. Never regenerate them: users hold models like them.
DATA = Path(__file__).parents[1] / "data"
VERSION_1 = DATA / "model-v1"
EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(VERSION_1, tmp_path / "a [model]")


def then_and_now(spark, folder, version):
    """The pairs that the model's own release selected among the example lines, and today's."""
    sides = []
    for name in ("english", "german"):
        lines = (EXAMPLES / "sentences" / f"{name}.txt").read_text().splitlines()
        sides.append(pd.DataFrame(enumerate(lines, 1), columns=["id", "text"]))
    now = Model.load(spark, folder, quiet=True).match(*sides, min_probability=0)
    then = pd.read_csv(DATA / f"model-v{version}-matches.tsv", sep="\t")
    return (one.set_index(["left_id", "right_id"]).sort_index() for one in (then, now))


@pytest.mark.parametrize(("folder", "version"), [("model-v2", 2), ("result-v3", 3)])
def test_a_model_gives_the_scores_and_probabilities_of_its_release(spark, folder, version):
    then, now = then_and_now(spark, DATA / folder, version)
    pd.testing.assert_frame_equal(now, then, rtol=0, atol=2e-5)


def test_a_version_1_model_finds_the_likely_pairs_of_its_release(spark):
    """Its scores differ: 0.2.0 changed the cosine's norms, and how lengths count."""
    then, now = then_and_now(spark, VERSION_1, 1)
    assert list(now.index[now.probability >= 0.5]) == list(then.index[then.probability >= 0.5])


@pytest.mark.end_to_end
def test_a_version_1_model_translates_and_counts_names_that_it_never_saw(spark, texts, pairs_of):
    model = Model.load(spark, VERSION_1)
    left = texts(["The Zorvex 9 is not in the museum", "The Quilbo 7 is not in the museum"])
    right = texts(["Der Zorvex 9 ist nicht im Museum", "Der Quilbo 7 ist nicht im Museum"])
    assert pairs_of(model.match(left, right)) == {(0, 0), (1, 1)}
    assert model.report["plan"]["documents"] == (2, 2) != model.plan.documents
    why = model.explain(texts(["and Zorvex"]), texts(["und Zorvex"]), 0, 0)
    assert {("and", "und"), ("zorvex", "zorvex")} <= {one[:2] for one in why.supporting}


def test_a_version_1_model_finds_its_pairs_as_before_also_when_saved_again(
    spark, tmp_path, pairs_of
):
    sides = [spark.read.json(str(EXAMPLES / f"{side}.jsonl")) for side in ("left", "right")]
    gold = pairs_of(spark.read.csv(str(EXAMPLES / "gold.tsv"), sep="\t", header=True))
    model = Model.load(spark, VERSION_1)
    found = model.match(*sides)
    assert pairs_of(found) == gold  # as with release 0.1.0
    model.save(tmp_path / "m")
    assert json.loads((tmp_path / "m/model.json").read_text())["format_version"] == 3
    again = Model.load(spark, tmp_path / "m").match(*sides)
    assert sorted(again.collect()) == sorted(found.collect())


def test_saving_loses_nothing_and_replaces_only_a_model(spark, tmp_path):
    model = Model.load(spark, VERSION_1, window=2)
    model.save(tmp_path / "m")
    again = Model.load(spark, tmp_path / "m")
    assert again.lexicon.equals(model.lexicon) and again.plan == model.plan
    assert again._settings.window == 2
    with pytest.raises(OutputError, match="overwrite=True"):
        model.save(tmp_path / "m")
    model.save(tmp_path / "m", overwrite=True)
    with pytest.raises(OutputError, match="something other than a model"):
        model.save(tmp_path, overwrite=True)


@pytest.mark.parametrize("name", ["orders-2024.parquet", "features-train.parquet"])
def test_saving_never_takes_the_users_tables_for_its_own(spark, tmp_path, copy, name):
    model, folder = Model.load(spark, VERSION_1), tmp_path / "mine"
    folder.mkdir()
    for place in (folder, copy):
        (place / name).write_text("mine")
    with pytest.raises(OutputError, match="something other than a model"):
        model.save(folder, overwrite=True)
    model.save(copy, overwrite=True)
    assert (folder / name).read_text() == (copy / name).read_text() == "mine"


@pytest.mark.parametrize(
    ("change", "why"),
    [({"format_version": 4}, "format version 4.*Upgrade"), ({"documents": [1, 1]}, "damaged")],
)
def test_a_newer_or_edited_model_is_refused(spark, copy, change, why):
    description = copy / "model.json"
    description.write_text(json.dumps(json.loads(description.read_text()) | change))
    with pytest.raises(InputError, match=why):
        Model.load(spark, copy)


@pytest.mark.parametrize("name", ["model.json", "features-*", "coordinates-*"])
def test_a_truncated_model_is_refused(spark, copy, name):
    (file,) = copy.glob(name)
    file.write_bytes(file.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged"):
        Model.load(spark, copy)


def test_a_missing_model_or_other_features_are_refused(spark, tmp_path):
    with pytest.raises(InputError, match="no model at"):
        Model.load(spark, tmp_path)
    with pytest.raises(SettingsError, match="learned on words"):
        Model.load(spark, VERSION_1, tokens="characters")
