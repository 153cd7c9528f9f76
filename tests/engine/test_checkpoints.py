"""Work files go when they are no longer needed, and a resumed run does without them."""

import json
import shutil

import numpy as np
import pytest
from pyspark.sql.readwriter import DataFrameWriter

from hetann_spark import match
from hetann_spark.cli import main
from hetann_spark.core import batches
from hetann_spark.core.learning import sample
from hetann_spark.core.planning import forecast
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.messages import Kind
from hetann_spark.pipelines.folder import match as job
from hetann_spark.stages.learn import rounds
from tests.languages import parallel

NUMBERS = Kind("numbers")


def two_steps(spark, folder):
    space = Workspace(spark, str(folder), 1, resumable=True)
    sent = lambda _: [NUMBERS.to(0, np.arange(3))]  # noqa: E731
    first = space.checkpoint("first", lambda: shuffle.from_rows(spark.range(0, 1, 1, 1), sent))
    (note,) = space.notes("first", NUMBERS)
    doubled = lambda own: [NUMBERS.to(0, 2 * one.content) for one in own]  # noqa: E731
    space.checkpoint("second", lambda: shuffle.transform(first, doubled))
    space.retire(["first"], ["second"])
    (second,) = space.collect("second", NUMBERS)
    assert (note.content.tolist(), second.content.tolist()) == ([0, 1, 2], [0, 2, 4])
    assert not (folder / "first").exists()
    return space.resumed


def test_a_retired_step_is_redone_only_if_its_successor_is_lost(spark, tmp_path):
    assert two_steps(spark, tmp_path) == []
    assert two_steps(spark, tmp_path) == ["first", "second"]
    shutil.rmtree(tmp_path / "second")
    assert two_steps(spark, tmp_path) == []


@pytest.mark.slow
@pytest.mark.thorough
def test_a_run_of_many_batches_keeps_the_latest_alone_and_resumes(spark, tmp_path, monkeypatch):
    for side, texts in enumerate(parallel(200, keep=0.6)):
        texts[150:] = parallel(50, seed=side + 1)[side]  # these are searched to the end
        lines = (f"{text} {n % 150}\n" for n, text in enumerate(texts))
        (tmp_path / f"{side}.txt").write_text("".join(lines))
    command = [
        "match",
        f"{tmp_path}/0.txt",
        f"{tmp_path}/1.txt",
        "--format",
        "tsv",
        "--recall",
        "1",
    ]
    command += ["--max-tries", "9", "--quiet", "-o"]
    monkeypatch.setattr(forecast, "MOST_TRIES", 5)  # for batches of three
    monkeypatch.setattr(
        batches.Batches, "_reason_to_stop", lambda own, *_: "tries" * (own.tries == 9)
    )
    assert main([*command, f"{tmp_path}/whole"]) == 0
    with monkeypatch.context() as patch:
        patch.delattr(job, "finish")
        assert main([*command, f"{tmp_path}/out"]) == 1
    left = {path.parent.name for path in tmp_path.glob("out/.hetann/work/*/*/*.parquet")}
    assert {name for name in left if name.startswith(("scored", "weighed"))} == {
        *("scored-3-trace", "scored-6-trace", "scored-9", "weighed-9")
    }
    assert sum(name.startswith(("pool", "vectors")) for name in left) == 1

    assert main([*command, f"{tmp_path}/out"]) == 0
    assert (tmp_path / "out/matches.tsv").read_text() == (
        tmp_path / "whole/matches.tsv"
    ).read_text()
    resumed = json.loads((tmp_path / "out/report.json").read_text())["resumed"]
    assert {"vectors", "scored-3", "weighed-6", "weighed-9"} <= set(resumed)


@pytest.mark.slow
@pytest.mark.thorough
def test_a_run_that_dies_while_it_counts_resumes_to_the_same_model(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(sample, "SAMPLE_DOCUMENTS", 500)
    for side, texts in enumerate(parallel(600)):
        lines = (f"{text} {n}\n" for n, text in enumerate(texts))
        (tmp_path / f"{side}.txt").write_text("".join(lines))
    command = ["match", f"{tmp_path}/0.txt", f"{tmp_path}/1.txt", "--format", "tsv", "--tries", "3"]
    assert main([*command, "-o", f"{tmp_path}/whole"]) == 0
    with monkeypatch.context() as patch:
        patch.delattr(rounds, "count_pairs")
        assert main([*command, "-o", f"{tmp_path}/out"]) == 1
    assert list(tmp_path.glob("out/.hetann/work/*/counts-*-search/weighed-*.done"))

    assert main([*command, "-o", f"{tmp_path}/out"]) == 0
    for name in ("matches.tsv", "lexicon.tsv"):
        assert (tmp_path / "out" / name).read_text() == (tmp_path / "whole" / name).read_text()
    resumed = json.loads((tmp_path / "out/report.json").read_text())["resumed"]
    assert {"round-1", "weighed-8"} <= set(resumed)


def test_no_write_chooses_a_committer(spark, texts, monkeypatch):
    given, options = set(), DataFrameWriter.options
    monkeypatch.setattr(
        DataFrameWriter, "options", lambda own, **keys: given.update(keys) or options(own, **keys)
    )
    match(texts(["red fox"]), texts(["red fox"]), quiet=True)
    assert given and not [key for key in given if "commit" in key.lower()]
