"""The index never changes a result, whatever happens to the collection or to the index."""

import json
import os
import shutil

import pandas as pd
import pytest

from hetann_spark import Model
from hetann_spark.cli import main
from hetann_spark.core.planning import setup
from hetann_spark.engine import checkpoints
from hetann_spark.readers import scans
from hetann_spark.stages.documents import index as index_module
from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.rows import side_rows

RECIPE = Recipe("text", 200, right_documents=1200, coordinates=1500, features=25, alike=0.5)


@pytest.fixture(scope="module")
def learned(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("learned")
    for side in ("left", "right"):
        side_rows(RECIPE, side).to_pandas().to_parquet(folder / f"{side}.parquet")
    sides = (str(folder / f"{side}.parquet") for side in ("left", "right"))
    assert main(["match", *sides, "-o", str(folder / "out"), "--quiet"]) == 0
    return folder


class Daily:
    def __init__(self, learned, folder):
        self.learned, self.index, self.right = learned, folder / "index", folder / "right"
        self.out, self.rows = folder / "out", pd.read_parquet(learned / "right.parquet")
        self.right.mkdir()
        for part in range(5):
            self.write(part, self.rows[200 * part :][:200])

    def write(self, part, rows):
        rows.to_json(self.right / f"{part}.jsonl", orient="records", lines=True)

    def run(self, *flags):
        shutil.rmtree(self.out, ignore_errors=True)
        paths = self.learned / "left.parquet", self.right, "--model", self.learned / "out"
        assert main(list(map(str, ["match", *paths, "-o", self.out, "--quiet", *flags]))) == 0
        matches = pd.read_parquet(self.out / "matches").sort_values("left_id", ignore_index=True)
        return matches, json.loads((self.out / "report.json").read_text())

    def check(self, reused, read, expected=None):
        matches, report = self.run("--index", self.index)
        assert report["index"] == {"reused_files": reused, "read_files": read}
        expected = self.run()[0] if expected is None else expected
        pd.testing.assert_frame_equal(matches, expected, check_exact=True)
        assert len(matches) > 100 and report["comparisons"] < 600 * 200
        return matches


@pytest.fixture
def daily(learned, tmp_path):
    return Daily(learned, tmp_path)


@pytest.mark.slow
def test_files_that_are_added_changed_or_removed(daily):
    first, report = daily.run("--index", daily.index)
    assert report["index"] == {"reused_files": 0, "read_files": 5}
    daily.write(5, daily.rows[1000:])
    changed, before = daily.right / "0.jsonl", os.stat(daily.right / "0.jsonl")
    daily.write(0, daily.rows[:200].assign(text=daily.rows.text[:200].to_numpy()[::-1]))
    os.utime(changed, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert changed.stat().st_size == before.st_size
    (daily.right / "1.jsonl").unlink()
    assert not daily.check(reused=3, read=2).equals(first)


@pytest.mark.slow
@pytest.mark.thorough
def test_damage_and_other_releases_cost_only_a_reading(daily, monkeypatch):
    first = daily.run("--index", daily.index)[0]
    (segment,) = daily.index.iterdir()
    with open(next(segment.glob("parts.files/*")), "r+b") as file:
        file.seek(9000)
        file.write(b"damage")
    unfinished = shutil.copytree(segment, daily.index / f"segment-{'0' * 32}")
    (unfinished / "segment.json").unlink()
    (daily.index / "notes.txt").write_text("the user's")
    daily.check(0, 5, first)
    assert len(list(daily.index.iterdir())) == 4  # another run may be using them

    monkeypatch.setattr(index_module, "__version__", "9.9")
    monkeypatch.setattr(index_module, "_IDLE_SECONDS", 0)
    daily.check(0, 5, first)
    assert sorted(path.name[:5] for path in daily.index.iterdir()) == ["notes", "segme"]


@pytest.mark.slow
@pytest.mark.thorough
def test_an_id_in_an_old_and_a_new_file_is_noticed(daily, capsys):
    daily.run("--index", daily.index)
    daily.write(5, daily.rows[:1].assign(text="another"))
    with pytest.raises(AssertionError):
        daily.run("--index", daily.index)
    assert "duplicate id, with different content" in capsys.readouterr().err
    with pytest.raises(AssertionError):
        daily.run("--index", daily.right / "index")
    assert "folder of its own" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.thorough
def test_dataframes_go_by_their_rows(spark, daily, monkeypatch):
    monkeypatch.setattr(checkpoints, "is_one_machine", lambda _: False)  # as on a cluster
    model = Model.load(spark, daily.learned / "out", quiet=True)
    left = spark.read.parquet(str(daily.learned / "left.parquet"))

    def matched(change=lambda frame: frame, **settings):
        right = change(spark.read.schema("id long, text string").json(str(daily.right)))
        return sorted(model.match(left, right, **settings).collect()), model.report["index"]

    matched(index=daily.index)
    daily.write(5, daily.rows[1000:])
    assert matched(index=daily.index) == (matched()[0], {"reused_files": 5, "read_files": 1})
    half = lambda frame: frame.where("id % 2 = 0")  # noqa: E731
    found, figures = matched(half, index=daily.index)
    assert figures == {"reused_files": 0, "read_files": 6} and {row[1] % 2 for row in found} == {0}


@pytest.mark.slow
@pytest.mark.thorough
def test_the_join_and_the_parsers_of_small_files_change_with_no_partitioning(daily, monkeypatch):
    monkeypatch.setattr(setup, "_JOIN_TRIES", 10**9)
    first, report = daily.run("--partitions", 1)
    assert report["found_by_join"] > 150
    monkeypatch.setattr(scans, "_MANY_FILES", 2)
    pd.testing.assert_frame_equal(daily.run("--partitions", 3)[0], first, check_exact=True)
