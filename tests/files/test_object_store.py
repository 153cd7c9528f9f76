"""Publishing on a Hadoop file system with an object store's rules, stopped at any change."""

import itertools
import json
import os
import shutil
import subprocess
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pyspark
import pytest

from hetann_spark.errors import OutputError
from hetann_spark.files.base import join
from hetann_spark.files.resolve import filesystem
from hetann_spark.store.run_folder import RunFolder
from tests.files import rules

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


def test_parts_are_joined(spark, store, tmp_path):
    rules.parts_are_joined_in_order_and_used_up(filesystem(spark, BUCKET), f"{BUCKET}{tmp_path}")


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
