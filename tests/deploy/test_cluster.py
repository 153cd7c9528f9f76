"""Jobs through spark-submit, from HDFS to HDFS, on workers that cannot see the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from hetann_spark import Model
from hetann_spark.cli import main
from tests.deploy import killing
from tests.deploy.harness import ROOT, SHORT_RUN, SMALL, events, origin, pairs, run, started

pytestmark = pytest.mark.cluster

PATIENT = SMALL | {
    "spark.executorEnv.NUMBA_CACHE_DIR": "",  # all share the cache beside the installed package
    "spark.task.maxFailures": "10",
    "spark.stage.maxConsecutiveAttempts": "10",
}


@pytest.fixture(scope="module")
def sides(hdfs, corpus):
    """A Parquet file, and a folder of JSON Lines with awkward names."""
    hdfs.files.write_bytes(left := f"{hdfs.url}/in/left [1].parquet", corpus.left.read_bytes())
    lines = pd.read_parquet(corpus.right).to_json(orient="records", lines=True).splitlines(True)
    for part in range(4):
        text = "".join(lines[part::4]).encode()
        hdfs.files.write_bytes(f"{hdfs.url}/in/right/{part} +%.jsonl", text)
    return left, f"{hdfs.url}/in/right"


@pytest.fixture(scope="module")
def submit(standalone, installed):
    """Starts a copy of a script in a folder, and logs its events to `events` there."""

    def start(
        folder, arguments, flags=(), settings=SMALL, script="jobs/match.py", python=installed
    ):
        (folder / "events").mkdir(exist_ok=True)
        logging = {
            "spark.master": standalone.url,
            "spark.eventLog.enabled": "true",
            "spark.eventLog.dir": (folder / "events").as_uri(),
            "spark.eventLog.compress": "false",
            "spark.eventLog.rolling.enabled": "false",
            "spark.ui.enabled": "false",
        }
        command = [standalone.home / "bin" / "spark-submit", *flags]
        command += [f"--conf={key}={value}" for key, value in (logging | settings).items()]
        command += [shutil.copy(ROOT / script, folder), *arguments]
        return started(command, folder, SPARK_HOME=standalone.home, PYSPARK_PYTHON=python)

    return start


@pytest.fixture(scope="module")
def local(spark, corpus, tmp_path_factory):
    """The matches of a run in local mode, on local files."""
    out = tmp_path_factory.mktemp("local")
    assert main(["match", str(corpus.left), str(corpus.right), "-o", str(out), *SHORT_RUN]) == 0
    found = pairs(text := (out / "matches.tsv").read_text())
    assert len(found & corpus.gold) >= 0.9 * len(corpus.gold) >= 18 * len(found - corpus.gold)
    return text


def read(hdfs, path):
    return hdfs.files.read_bytes(path).decode()


def assert_in_force(folder, properties_file, given):
    """From the session's start to its last query."""
    lines = [line for line in properties_file.read_text().splitlines() if line.startswith("spark")]
    wanted = dict(line.split(maxsplit=1) for line in lines) | given
    for update in (updates := events(folder, "EnvironmentUpdate")):
        found = {key: update["Spark Properties"].get(key, "") for key in wanted}
        for key in found:
            if key.endswith("extraJavaOptions"):  # Spark puts its own in front
                found[key] = found[key].rpartition(" ")[2]
        assert found == wanted
    queries = events(folder, "SQLExecutionStart")
    assert updates and queries
    assert not wanted.keys() & {key for query in queries for key in query["modifiedConfigs"]}


def test_the_workers_cannot_see_the_checkout(standalone):
    if not standalone.hides_the_checkout:
        pytest.skip("this machine does not allow unshare")
    for worker in standalone.workers:
        assert os.listdir(f"/proc/{worker.child.pid}/root{ROOT}") == []


def test_the_archive_has_the_package_but_not_pyspark(installed, tmp_path):
    assert origin(installed, "pyspark", tmp_path) is None
    assert origin(installed, "hetann_spark", tmp_path).is_relative_to(installed.parents[1])


@pytest.fixture(scope="module")
def first(submit, standalone, hdfs, sides, tmp_path_factory):
    """A match with the cluster's settings, which loses four executors, a worker and its driver."""
    folder, out = tmp_path_factory.mktemp("first"), f"{hdfs.url}/out/first"
    (marks := folder / "killed").mkdir()
    job = [*sides, "-o", out, "--index", f"{hdfs.url}/index", *SHORT_RUN]
    flags = ["--properties-file", ROOT / "conf" / "spark-cluster.conf"]
    how = folder, job, flags, PATIENT, "tests/deploy/killing.py"
    with submit(*how) as process:
        process.wait_until((marks / "_score_candidates").exists)
        with standalone.without_a_worker():
            process.wait_until(lambda: hdfs.files.glob(f"{out}/.hetann/work/*/scored-8.done"))
            process.kill()
    assert not hdfs.files.exists(f"{out}/_hetann.json")
    ends = [end["Task End Reason"]["Reason"] for end in events(folder / "events", "TaskEnd")]
    with submit(*how) as process:
        process.finish()
    report = json.loads(read(hdfs, f"{out}/report.json"))
    return folder, out, read(hdfs, f"{out}/matches.tsv"), report, ends


def test_a_resumed_match_gives_the_pairs_of_a_local_run(hdfs, first, local):
    folder, out, matches, report, _ = first
    assert matches == local and {"corpus", "scored-8"} <= set(report["resumed"])
    assert ".hetann" not in hdfs.files.list_names(out)
    assert_in_force(folder / "events", ROOT / "conf" / "spark-cluster.conf", PATIENT)


def test_a_lost_worker_and_a_killed_executor_in_each_kind_of_stage_change_nothing(first, local):
    folder, _, matches, _, ends = first
    assert {path.name for path in (folder / "killed").iterdir()} == set(killing.STAGES)
    assert "ExecutorLostFailure" in ends and "FetchFailed" in ends and matches == local


@pytest.mark.thorough
def test_a_result_on_hdfs_gains_the_sentences_of_a_local_run(submit, hdfs, first, corpus, tmp_path):
    out, here = first[1], ["-o", f"{tmp_path}/out", *SHORT_RUN, "--sentences"]
    with submit(tmp_path, [out, "--format", "tsv"], script="jobs/align.py") as process:
        assert main(["match", str(corpus.left), str(corpus.right), *here]) == 0
        process.finish()
    links = read(hdfs, f"{out}/sentences.tsv")
    assert links == (tmp_path / "out/sentences.tsv").read_text() and links.count("\n") > 200
    assert read(hdfs, f"{out}/matches.tsv") == first[2]


@pytest.mark.thorough
def test_a_saved_model_and_the_index_overwrite_a_result(
    spark, submit, hdfs, sides, first, local, tmp_path
):
    out, saved = first[1], f"{hdfs.url}/model"
    model = Model.load(spark, out)
    model.save(saved), model.save(saved, overwrite=True)
    job = [*sides, "-o", out, "--model", saved, "--index", f"{hdfs.url}/index"]
    job += ["--config", ROOT / "conf" / "job.toml", "--min-probability", 0.5, "--tries", 8]
    with submit(tmp_path, [*job, "--format", "csv", "--overwrite", "--run-id", 7]) as process:
        process.finish()
    assert read(hdfs, f"{out}/matches.csv").replace(",", "\t").split() == local.split()
    assert not hdfs.files.exists(f"{out}/matches.tsv") and read(hdfs, f"{out}/_hetann.run") == "7"
    report = json.loads(read(hdfs, f"{out}/report.json"))
    assert report["index"] == {"reused_files": 4, "read_files": 0} and not report["warnings"]
    assert "learn" not in report["stage_seconds"]


@pytest.mark.thorough
def test_dedupe_with_the_package_from_py_files(submit, hdfs, dist, installed, tmp_path):
    bare = tmp_path / "environment"
    subprocess.run(["cp", "-al", installed.parents[1], bare], check=True)
    shutil.rmtree(*bare.glob("lib/*/site-packages/hetann_spark"))
    python = bare / "bin" / "python"
    assert origin(python, "hetann_spark", tmp_path) is None
    lines = (ROOT / "examples" / "sentences" / "english.txt").read_text().splitlines()
    (tmp_path / "in.txt").write_text("\n".join([*lines, *map(str.upper, lines[:20])]))
    hdfs.files.write_bytes(f"{hdfs.url}/in/copies.txt", (tmp_path / "in.txt").read_bytes())
    assert main(["dedupe", f"{tmp_path}/in.txt", "-o", f"{tmp_path}/out", "--format", "tsv"]) == 0
    job = [f"{hdfs.url}/in/copies.txt", "-o", f"{hdfs.url}/out/copies", "--format", "tsv"]
    flags = ["--py-files", dist / "hetann_spark.zip", "--total-executor-cores", 1]

    with submit(tmp_path, job, flags, script="jobs/dedupe.py", python=python) as process:
        process.finish()

    clusters = read(hdfs, f"{hdfs.url}/out/copies/clusters.tsv")
    assert clusters == (tmp_path / "out/clusters.tsv").read_text() and "False" in clusters


@pytest.mark.thorough
def test_a_work_folder_that_each_machine_has_on_its_own_is_refused(submit, hdfs, sides, tmp_path):
    job = [*sides, "-o", f"{hdfs.url}/out/refused", "--work-dir", "/proc/self/cwd/work"]
    with submit(tmp_path, job, ["--total-executor-cores", 1]) as process:
        output = process.finish(succeeds=False)
    assert "do not share /proc/self/cwd/work" in output and "work_dir" in output


def test_a_real_corpus_gives_the_pairs_of_a_local_run(submit, hdfs, tmp_path):
    if not (corpora := os.environ.get("HETANN_CORPORA")):
        pytest.skip("HETANN_CORPORA is not set")
    files = [Path(corpora, "packages-de-fr", f"{side}.jsonl.gz") for side in ("left", "right")]
    for file in files:
        hdfs.files.write_bytes(f"{hdfs.url}/real/{file.name}", file.read_bytes())
    job = [*(f"{hdfs.url}/real/{file.name}" for file in files), "-o", f"{hdfs.url}/out/real"]

    with submit(tmp_path, [*job, "--format", "tsv"]) as process:
        assert main(["match", *map(str, files), "-o", f"{tmp_path}/out", "--format", "tsv"]) == 0
        process.finish()

    matches = read(hdfs, f"{hdfs.url}/out/real/matches.tsv")
    assert matches == (tmp_path / "out/matches.tsv").read_text() and matches.count("\n") > 8000


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this copy is not a git repository")
def test_an_install_from_git_has_the_command_and_the_templates(tmp_path):
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", tmp_path / "site"]
    run([*pip, f"git+{ROOT.as_uri()}"], tmp_path)
    assert list(tmp_path.glob("site/hetann_spark/report/**/*.html"))
    assert "dedupe" in run([tmp_path / "site/bin/hetann", "-h"], tmp_path, PYTHONPATH="site")
