"""Runs on a Hadoop file system with an object store's rules, which can be stopped at any change."""

import itertools
import json
import os
import shutil
import subprocess
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pyspark
import pytest

from hetann_spark import Model
from hetann_spark.cli import main
from hetann_spark.errors import OutputError
from hetann_spark.io.fs import locks
from hetann_spark.io.fs.base import join
from hetann_spark.io.fs.resolve import filesystem
from hetann_spark.io.output.run_folder import RunFolder
from hetann_spark.io.readers import scans

EXAMPLES = Path(__file__).parents[2] / "examples"
BUCKET = "store://bucket"

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def loaded(spark, tmp_path_factory):
    """Hadoop keeps a file system once it is made, so only this one call needs its class."""
    classes, jvm = tmp_path_factory.mktemp("classes"), spark._jvm
    (hadoop,) = Path(pyspark.__file__).with_name("jars").glob("hadoop-client-api-*.jar")
    source = Path(__file__).with_name("ObjectStore.java")
    subprocess.run(["javac", "-nowarn", "-cp", hadoop, "-d", classes, source], check=True)
    urls = spark.sparkContext._gateway.new_array(jvm.java.net.URL, 1)
    urls[0] = jvm.java.net.URL(classes.as_uri() + "/")
    configuration = jvm.org.apache.hadoop.conf.Configuration()
    configuration.setClassLoader(jvm.java.net.URLClassLoader(urls))
    configuration.set("fs.store.impl", "ObjectStore")
    return jvm.org.apache.hadoop.fs.Path(BUCKET + "/").getFileSystem(configuration)


@pytest.fixture
def store(loaded):
    yield loaded
    loaded.allow(-1)


def revive(store, out):
    """As a new process some minutes later."""
    store.allow(-1)
    for lease in out.glob(".hetann/lease-*"):
        os.utime(lease, (0, 0))


def result_of(version):
    names = "matches/a", "matches/b", f"matches/{version}", "model/data", "report.json"
    return dict.fromkeys(names, version)


def seen_in(out):
    files = {str(path.relative_to(out)): path for path in out.rglob("*") if path.is_file()}
    return {name: path.read_text() for name, path in files.items() if name[0] not in "._"}


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_stop_at_any_change_of_publishing(spark, store, tmp_path, overwrite):
    def command(out, version, allowed=-1):
        folder = RunFolder(spark, f"{BUCKET}{out}", version, [], overwrite)
        if not folder.is_finished():
            with folder:
                system = filesystem(spark, folder.out)
                for name, text in result_of(version).items():
                    system.write_bytes(join(folder.staging, name), text.encode())
                store.allow(allowed)
                folder.publish()

    before, mine = (
        tmp_path / "before",
        {"notes": "mine", "model/notes": "mine"} if overwrite else {},
    )
    before.mkdir()
    if overwrite:
        command(before, "old")
    for name, text in mine.items():
        (before / name).write_text(text)
    states = Counter()
    for allowed in itertools.count():
        out, is_whole = shutil.copytree(before, tmp_path / str(allowed)), False
        with suppress(OutputError):
            command(out, "new", allowed)
            is_whole = True
        state = None
        if (out / "_hetann.json").exists():
            state = json.loads((out / "_hetann.json").read_text())["fingerprint"]
            assert seen_in(out) == result_of(state) | mine
        states[state] += 1
        revive(store, out)
        command(out, "new")
        assert seen_in(out) == result_of("new") | mine
        assert sorted(path.name for path in out.glob("[._]*")) == ["_hetann.json"]
        if is_whole:
            break
    assert states[None] > 10 and states["new"] > 1 and bool(states["old"]) == overwrite


@pytest.mark.end_to_end
def test_a_whole_job_a_resume_and_an_overwrite(spark, store, tmp_path, monkeypatch):
    monkeypatch.setattr(scans, "_MANY_FILES", 2)  # so that the folder is read as a whole
    (tmp_path / "right").mkdir()
    lines = (EXAMPLES / "right.jsonl").read_bytes().splitlines(keepends=True)
    for part in range(6):
        (tmp_path / "right" / f"{part} +%.jsonl").write_bytes(b"".join(lines[part::6]))
    out, sides = tmp_path / "out", [f"{EXAMPLES}/left.jsonl", f"{tmp_path}/right"]
    assert main(["match", *sides, "-o", str(tmp_path / "local"), "--quiet"]) == 0
    expected = pd.read_parquet(tmp_path / "local/matches").sort_values("left_id", ignore_index=True)
    command = ["match", *(BUCKET + side for side in sides), "-o", f"{BUCKET}{out}", "--quiet"]
    command += ["--index", f"{BUCKET}{tmp_path}/index"]

    store.stopAt("weighed-")
    assert main(command) != 0 and not (out / "_hetann.json").exists()
    revive(store, out)
    assert main(command) == 0
    report = json.loads((out / "report.json").read_text())
    assert {"corpus", "scored-64"} <= set(report["resumed"]) and not report["warnings"]
    assert report["index"] == {"reused_files": 6, "read_files": 0}
    assert (
        pd.read_parquet(out / "matches").sort_values("left_id", ignore_index=True).equals(expected)
    )
    copies = Counter(Path(path).name for path in store.copies().split("\n") if "/corpus/" in path)
    assert set(copies.values()) == {1}

    (tmp_path / "right" / "0 +%.jsonl").unlink()
    assert main([*command, "--format", "tsv", "--overwrite", "--run-id", "7"]) == 0
    assert 40 < len(pd.read_csv(out / "matches.tsv", sep="\t")) < len(expected)
    assert not (out / "matches").exists() and (out / "_hetann.run").read_text() == "7"
    model = Model.load(spark, f"{BUCKET}{out}")
    model.save(f"{BUCKET}{out}/model", overwrite=True)
    assert Model.load(spark, out).lexicon.equals(model.lexicon)


def test_a_retried_driver_waits_out_a_dead_one_but_not_a_live_one(
    spark, store, tmp_path, monkeypatch
):
    def lease():
        return locks.Lease(filesystem(spark, BUCKET + "/"), f"{BUCKET}{tmp_path}")

    monkeypatch.setattr(locks, "LEASE_SECONDS", 6)
    holder = lease()
    assert holder.acquire()
    monkeypatch.setattr(locks, "_machine", lambda: "another")
    assert not lease().acquire() and holder.is_held()
    holder._stop.set()
    assert not lease().acquire(wait=False)
    retried = lease()
    assert retried.acquire() and not holder.is_held()
    retried.release()
