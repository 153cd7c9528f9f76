import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pyspark
import pytest

from hetann_spark import Model, match
from tests.deploy.harness import FOR_TINY_JOBS, SHORT_LIVED

pytestmark = pytest.mark.slow

MOUNT = "viewfs://cluster/data"  # only the server can reach it, like hdfs: or s3a:


@contextmanager
def connect_server(folder, environment):
    port = free_port()
    for name in ("mounted", "events"):
        (folder / name).mkdir()
    settings = FOR_TINY_JOBS | {
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
        # Newer servers take compressed plans, which would hide a closure too large for older ones.
        "spark.connect.grpc.maxInboundMessageSize": 16 << 20,
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.extraJavaOptions": SHORT_LIVED,
        "spark.ui.enabled": "false",
        "spark.sql.shuffle.partitions": 2,
        "spark.sql.warehouse.dir": folder / "warehouse",
        "spark.hadoop.fs.viewfs.mounttable.cluster.link./data": (folder / "mounted").as_uri(),
        # A client cannot list the server's cache, but the event log shows what went into it.
        "spark.eventLog.enabled": "true",
        "spark.eventLog.compress": "false",
        "spark.eventLog.rolling.enabled": "false",
        "spark.eventLog.dir": folder / "events",
    }
    home, log = Path(pyspark.__file__).parent, folder / "server.log"
    command = [home / "bin" / "spark-submit", "--master", "local[2]"]
    command += [f"--conf={name}={value}" for name, value in settings.items()]
    command += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer"]
    with log.open("w") as output:
        server = subprocess.Popen(
            [*command, "spark-internal"],
            cwd=folder,
            env=environment | {"SPARK_HOME": str(home)},
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        deadline = time.monotonic() + 240
        while not is_listening(port):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()[-3000:]
            time.sleep(0.3)
        yield f"sc://127.0.0.1:{port}"
    finally:
        server.terminate()
        with suppress(subprocess.TimeoutExpired):
            server.wait(60)
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)


def free_port():
    """Below the range from which the system hands out ports, so that the JVM cannot get it."""
    for port in range(20_000 + os.getpid() % 10_000, 32_768):
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    pytest.fail("No loopback port is free")


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("connect")


@pytest.fixture(scope="module")
def seen(folder, environment, require):
    require("grpc", "grpc_status")
    client = Path(__file__).with_name("connect_client.py")
    with connect_server(folder, environment) as address:
        command = [sys.executable, client, address, folder, MOUNT]
        subprocess.run(command, env=environment, cwd=folder, check=True, timeout=900)
    seen = json.loads((folder / "seen.json").read_text())
    assert ".connect." in seen["session"]
    return seen


def test_the_matches_are_the_true_pairs(seen, gold):
    for name in ("matches", "candidates"):
        assert len({tuple(row[:2]) for row in seen[name]} & gold) >= 57
    assert len(seen["matches"]) <= 63 < len(seen["candidates"])


def test_a_classic_session_gives_the_same_rows(seen, spark):
    examples = Path(__file__).parents[2] / "examples"
    sides = (spark.read.json(str(examples / f"{side}.jsonl")) for side in ("left", "right"))
    assert sorted(map(list, match(*sides, quiet=True).collect())) == seen["one_call"]


def test_sentences_are_aligned(seen):
    assert {tuple(row[:2]) for row in seen["sentences"]} == {tuple(r[:2]) for r in seen["matches"]}
    assert sum(row[2] == row[3] for row in seen["sentences"]) > 0.9 * len(seen["sentences"])


def test_the_plan_and_an_explanation(seen):
    assert seen["plan"]["documents"] == [66, 66]
    assert "λ_cut" in seen["plan"]["html"]
    (score,) = (row[2] for row in seen["matches"] if row[0] == "en-ferry-delay")
    assert seen["explanation"]["score"] == pytest.approx(score, abs=1e-4)
    assert "rostock" in seen["explanation"]["words"]


def test_a_model_survives_a_file_system_that_only_the_server_reaches(seen, folder):
    assert "children,kinder" in seen["lexicon"]
    assert seen["lexicon_from_mount"] == seen["lexicon_from_disk"] == seen["lexicon"]
    assert seen["matches_on_mount"] == seen["matches"]
    assert "overwrite=True" in seen["second_save"]
    assert "There is no model" in seen["missing_model"]
    saved = folder / "mounted" / "model"
    assert (saved / "model.json").is_dir()  # so DataFrames wrote it
    assert Model.load(None, saved).lexicon.to_csv() == seen["lexicon"]


def test_the_session_keeps_its_settings(seen):
    assert seen["settings_after"] == seen["settings_before"]


def test_nothing_is_cached(seen, folder):
    (log,) = (folder / "events").glob("local-*")
    stages = (json.loads(line).get("Stage Info") for line in log.read_text("utf-8").splitlines())
    levels = [rdd["Storage Level"] for stage in stages if stage for rdd in stage["RDD Info"]]
    assert {(level["Use Memory"], level["Use Disk"]) for level in levels} == {(False, False)}


def test_only_the_results_keep_files_and_only_until_python_exits(seen, folder):
    assert seen["files_after_fit"] == []
    assert [Path(one).name for one in seen["files_after_three_results"]] == ["result"] * 3
    assert [Path(one).name for one in seen["files_on_mount"]] == ["result"]
    assert list((folder / "warehouse").iterdir()) == []
    assert list((folder / "mounted" / "work").rglob("*.parquet")) == []


@pytest.mark.thorough
def test_the_command_runs_in_sparks_connect_mode(environment, require, tmp_path):
    require("grpc", "grpc_status")
    if int(pyspark.__version__.split(".")[0]) < 4:
        pytest.skip("Spark 3.5 has no API mode")
    mode = {
        "SPARK_API_MODE": "connect",
        "SPARK_TESTING": "1",  # PySpark then lets its server take any free port
        "PYSPARK_SUBMIT_ARGS": "--conf spark.connect.grpc.binding.address=127.0.0.1 pyspark-shell",
    }
    sides = (Path(__file__).parents[2] / "examples" / f"{one}.jsonl" for one in ("left", "right"))
    command = [sys.executable, "-m", "hetann_spark", "match", *sides, "-o", "out"]
    subprocess.run(command, env=environment | mode, cwd=tmp_path, check=True, timeout=900)
    assert json.loads((tmp_path / "out" / "report.json").read_text())["matches"] >= 57


@pytest.mark.large
def test_a_model_of_four_million_features(environment, require, tmp_path):
    require("grpc", "grpc_status")
    code = """if True:
        import sys
        from pyspark.sql import SparkSession
        from hetann_spark import Matcher

        spark = SparkSession.builder.remote(sys.argv[1]).getOrCreate()
        side = spark.range(10_000).selectExpr("id", "sequence(id * 400, id * 400 + 399) f")
        model = Matcher(features_column="f", rounds=0, tries=2).fit(side, side)
        pairs = model.match(side.where("id < 500"), side.where("id < 3000"))
        print(model.plan.coordinates, pairs.where("left_id = right_id").count(), pairs.count())
    """
    with connect_server(tmp_path, environment) as address:
        command = [sys.executable, "-c", code, address]
        printed = subprocess.check_output(command, env=environment, cwd=tmp_path, timeout=900)
    assert printed.split() == [b"4000000", b"500", b"500"]
