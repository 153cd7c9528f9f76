"""Each way of installing or shipping the package runs the main job, with the same result."""

import shutil
import sys
from pathlib import Path

import pytest

from tests.deploy import killing
from tests.deploy.harness import (
    ROOT,
    SHORT_RUN,
    events,
    new_python,
    origin,
    pairs,
    rows,
    run,
    spark_home,
    started,
)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    # With -o, make leaves alone the environment that these tests are running in.
    ours = [f"VENV={sys.prefix}", "-o", f"{sys.prefix}/.has-dev"]
    run(["make", "-C", ROOT, "archive", f"DIST={folder}", *ours], folder)
    return folder


@pytest.fixture(scope="module")
def installed(dist, tmp_path_factory):
    (wheel,) = dist.glob("*.whl")
    return new_python(tmp_path_factory.mktemp("installed") / "venv", wheel)


@pytest.fixture(scope="module")
def local_result(installed, corpus, tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    hetann = installed.with_name("hetann")
    run([hetann, "match", corpus.left, corpus.right, "-o", "out", *SHORT_RUN], folder)
    return folder / "out"


@pytest.fixture
def submit(corpus, tmp_path):
    """Starts a copy of jobs/match.py that writes to tmp_path/out and logs to tmp_path/events."""
    home = spark_home(tmp_path)
    script = shutil.copy(ROOT / "jobs" / "match.py", tmp_path)
    (tmp_path / "events").mkdir()
    logging = {
        "spark.eventLog.enabled": "true",
        "spark.eventLog.dir": (tmp_path / "events").as_uri(),
        "spark.eventLog.compress": "false",
        "spark.eventLog.rolling.enabled": "false",
        "spark.ui.enabled": "false",
    }

    def start(flags, settings, driver, executors=None, job=SHORT_RUN, script=script):
        command = [home / "bin" / "spark-submit", *flags]
        for key, value in (logging | settings).items():
            command += ["--conf", f"{key}={value}"]
        return started(
            [*command, script, corpus.left, corpus.right, "-o", tmp_path / "out", *job],
            tmp_path,
            SPARK_HOME=home,
            PYSPARK_DRIVER_PYTHON=driver,
            PYSPARK_PYTHON=executors or driver,
        )

    return start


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


def assert_finds_the_pairs(out, corpus):
    found = pairs(out)
    assert len(found & corpus.gold) >= 0.9 * len(corpus.gold)
    assert len(found - corpus.gold) <= 0.05 * len(found)


def test_the_wheel_runs_outside_the_checkout(installed, local_result, corpus, tmp_path):
    assert origin(installed, "hetann_spark", tmp_path).is_relative_to(installed.parents[1])
    assert_finds_the_pairs(local_result, corpus)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this copy is not a git repository")
def test_an_install_from_git_runs_with_the_laptop_and_job_settings(submit, corpus, tmp_path):
    python = new_python(tmp_path / "venv", f"git+{ROOT.as_uri()}")
    assert origin(python, "hetann_spark", tmp_path).is_relative_to(tmp_path)
    laptop = ROOT / "conf" / "spark-laptop.conf"
    given = {"spark.master": "local[2]", "spark.driver.memory": "1100m", "spark.app.name": "mine"}
    job = ("--config", ROOT / "conf" / "job.toml", "--rounds", "1")

    with submit(["--properties-file", laptop], given, python, job=job) as process:
        process.finish()

    assert_finds_the_pairs(tmp_path / "out", corpus)
    assert min(float(row["probability"]) for row in rows(tmp_path / "out")) >= 0.8
    assert_in_force(tmp_path / "events", laptop, given)


@pytest.mark.end_to_end
def test_executors_run_from_the_archive_with_the_cluster_settings(
    submit, dist, local_result, tmp_path
):
    archive, unpacked = dist / "hetann-environment.tar.gz", tmp_path / "driver"
    unpacked.mkdir()
    run(["tar", "-xf", archive, "-C", unpacked], tmp_path)
    driver = unpacked / "bin" / "python"
    assert origin(driver, "pyspark", tmp_path) is None
    assert origin(driver.resolve(), "hetann_spark", tmp_path) is None  # the interpreter alone
    cluster = ROOT / "conf" / "spark-cluster.conf"
    given = {
        "spark.master": "local-cluster[2,1,1024]",
        "spark.driver.memory": "1g",
        "spark.executor.memory": "1g",
        "spark.executor.cores": "1",
        "spark.default.parallelism": "2",
        "spark.sql.shuffle.partitions": "3",
    }
    flags = ["--properties-file", cluster, "--archives", f"{archive}#environment"]

    with submit(flags, given, driver, "./environment/bin/python") as process:
        process.finish()

    assert rows(tmp_path / "out") == rows(local_result)
    assert_in_force(tmp_path / "events", cluster, given)
    # Numba names its cache after the source's folder, and so shows whose copy of the kernels ran.
    caches = list(tmp_path.glob("spark/work/*/*/numba-cache"))
    names = [{path.parent.name for path in cache.rglob("*.nbi")} for cache in caches]
    assert len(names) == 2 and all(names) and not names[0] & names[1]


def test_the_package_runs_from_py_files_where_nothing_can_be_cached(
    submit, dist, local_result, tmp_path
):
    python = new_python(tmp_path / "venv")
    assert origin(python, "hetann_spark", tmp_path) is None
    flags = ["--master", "local-cluster[1,1,1024]", "--py-files", dist / "hetann_spark.zip"]

    with submit(flags, {}, python) as process:
        process.finish()

    assert rows(tmp_path / "out") == rows(local_result)


def test_an_executor_killed_in_each_kind_of_stage_changes_nothing(
    submit, installed, local_result, tmp_path
):
    flags, script = ["--master", "local-cluster[2,1,1024]"], Path(__file__).with_name("killing.py")
    (tmp_path / "killed").mkdir()

    with submit(flags, {}, installed, script=script) as process:
        process.finish()

    killed = {path.name for path in (tmp_path / "killed").iterdir()}
    assert killed == set(killing.STAGES)
    reasons = [end["Task End Reason"]["Reason"] for end in events(tmp_path / "events", "TaskEnd")]
    assert "ExecutorLostFailure" in reasons and "FetchFailed" in reasons
    assert rows(tmp_path / "out") == rows(local_result)


def test_a_work_folder_that_each_machine_has_on_its_own_is_refused(submit, installed, tmp_path):
    job = ("--work-dir", "/proc/self/cwd/work")  # each executor has its own working folder

    with submit(["--master", "local-cluster[1,1,1024]"], {}, installed, job=job) as process:
        output = process.finish(succeeds=False)

    assert "do not share /proc/self/cwd/work" in output and "work_dir" in output
