"""The DAG in real Airflow, against local Spark and against the cluster."""

import json
import os
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pyarrow.parquet as pq
import pyspark
import pytest

from hetann_spark.cli import main
from tests.deploy.harness import FOR_TINY_JOBS, ROOT, SMALL, run

AIRFLOW = os.environ.get("HETANN_AIRFLOW")

pytestmark = pytest.mark.skipif(not AIRFLOW, reason="make test-airflow installs Airflow")


def write_settings(path, settings, *examples):
    lines = [(ROOT / "conf" / name).read_text() for name in examples]
    path.write_text("\n".join([*lines, *(f"{key} {value}" for key, value in settings.items())]))


class Site:
    """An Airflow installation with the DAG, and the folders that its Variables name."""

    def __init__(self, folder):
        self.folder = folder
        shutil.copytree(ROOT / "jobs", folder / "dags")
        # The tests cannot wait for the retries of a failed task.
        dag = folder / "dags" / "daily_dag.py"
        dag.write_text(dag.read_text().replace("retries=2", "retries=0"))
        write_settings(folder / "spark.conf", FOR_TINY_JOBS, "spark-laptop.conf")
        self.variables = {
            "AIRFLOW_HOME": folder,
            "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
            "AIRFLOW_CONN_HETANN_SPARK": json.dumps({"conn_type": "spark", "host": "local[2]"}),
            "AIRFLOW_VAR_HETANN_INCOMING": folder / "incoming",
            "AIRFLOW_VAR_HETANN_COLLECTION": folder / "collection.parquet",
            "AIRFLOW_VAR_HETANN_MODEL": folder / "learned" / "model",
            "AIRFLOW_VAR_HETANN_RESULTS": folder / "results",
            "AIRFLOW_VAR_HETANN_SPARK_PROPERTIES": folder / "spark.conf",
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
            "SPARK_HOME": Path(pyspark.__file__).parent,
            "PYSPARK_PYTHON": sys.executable,
        }
        run([AIRFLOW, "db", "migrate"], folder, **self.variables)

    def exchange(self, day, name, documents):
        (self.folder / "incoming" / day).mkdir(parents=True, exist_ok=True)
        pq.write_table(documents, self.folder / "incoming" / day / name)

    def run(self, day, *flags, succeeds=True, **changed):
        variables = {name: value for name, value in (self.variables | changed).items() if value}
        command = [AIRFLOW, "dags", "test", "hetann_daily", day, *flags]
        return run(command, self.folder, succeeds, **variables)

    def states(self, day):
        query = """
            SELECT task_id, task_instance.state FROM task_instance JOIN dag_run USING (run_id)
            WHERE logical_date LIKE ? || '%'
        """
        with closing(sqlite3.connect(self.folder / "airflow.db")) as database:
            return dict(database.execute(query, [day]))

    def pairs(self, day):
        table = pq.read_table(self.folder / "results" / day / "matches").to_pydict()
        return set(zip(table["left_id"], table["right_id"], strict=True))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return Site(tmp_path_factory.mktemp("airflow"))


@pytest.fixture(scope="module")
def left(spark, site, corpus):
    """The model has learned from the first 260. The collection lacks the last 60's partners."""
    left, right = pq.read_table(corpus.left), pq.read_table(corpus.right)
    lonely = set(left["id"].to_pylist()[-60:])
    gone = {second for first, second in corpus.gold if first in lonely}
    collection, history = site.folder / "collection.parquet", site.folder / "history.parquet"
    pq.write_table(right.filter([one not in gone for one in right["id"].to_pylist()]), collection)
    pq.write_table(left.slice(0, 260), history)
    arguments = ["match", history, collection, "-o", site.folder / "learned", "--rounds", 1]
    assert main(list(map(str, arguments))) == 0
    return left


@pytest.mark.airflow
def test_a_poor_day_fails_the_gate_and_is_run_again_with_late_documents(
    site, left, corpus, tmp_path
):
    day = "2025-03-01"
    site.exchange(day, "lonely.parquet", left.slice(340))
    output = site.run(day, succeeds=False)
    assert site.states(day) == {"match": "success", "check_quality": "failed"}
    assert "share_matched is 0." in output and "estimated_result_recall is " in output

    site.exchange(day, "late.parquet", late := left.slice(260, 50))
    site.run(
        day, "--conf", json.dumps({"share_matched": 0.3}), AIRFLOW_VAR_HETANN_SENTENCES="parquet"
    )
    assert site.states(day) == {"match": "success", "check_quality": "success"}
    gold = {pair for pair in corpus.gold if pair[0] in late["id"].to_pylist()}
    assert site.pairs(day) <= gold and len(site.pairs(day)) >= 0.9 * len(gold)
    report = json.loads((site.folder / "results" / day / "report.json").read_text())
    assert report["index"] == {"reused_files": 1, "read_files": 0}
    assert "learn" not in report["stage_seconds"]
    links = pq.read_table(site.folder / "results" / day / "sentences").to_pydict()
    linked = set(zip(links["left_id"], links["right_id"], strict=True))
    # Many of the made-up pairs differ in their numbers, and the judge leaves those out.
    assert linked <= site.pairs(day) and len(linked) >= 0.5 * len(gold)
    assert report["sentences"]["found"] >= 0.8 * len(gold)

    # As on Kubernetes, where spark-submit can exit 0 though the driver failed.
    (stand_in := tmp_path / "spark-submit").write_text("#!/bin/sh\n")
    stand_in.chmod(0o755)
    output = site.run(day, succeeds=False, PATH=f"{tmp_path}{os.pathsep}{site.variables['PATH']}")
    assert site.states(day) == {"match": "failed", "check_quality": "upstream_failed"}
    assert "an earlier run's" in output


@pytest.mark.cluster
@pytest.mark.thorough
def test_client_mode_on_the_cluster_with_results_on_hdfs(
    site, left, standalone, hdfs, dist, installed, tmp_path
):
    """Airflow's own Python, which lacks the package, comes first on the PATH."""
    day, table = "2025-03-04", tmp_path / "day.parquet"
    pq.write_table(left.slice(260, 50), table)
    folders = {table: f"incoming/{day}", site.folder / "collection.parquet": "all"}
    for file, folder in (
        folders | dict.fromkeys(site.folder.glob("learned/model/*"), "model")
    ).items():
        hdfs.files.write_bytes(f"{hdfs.url}/dag/{folder}/{file.name}", file.read_bytes())
    examples, file = ("spark-cluster.conf", "spark-airflow-client.conf"), tmp_path / "spark.conf"
    write_settings(file, SMALL | {"spark.cores.max": 1}, *examples)
    file.write_text(file.read_text().replace("/opt/hetann", str(dist)))
    path = standalone.home / "bin", Path(AIRFLOW).parent, os.environ["PATH"]
    host, _, port = standalone.url.rpartition(":")
    places = {"INCOMING": "incoming", "COLLECTION": "all", "MODEL": "model", "RESULTS": "results"}

    site.run(
        day,
        AIRFLOW_CONN_HETANN_SPARK=json.dumps({"conn_type": "spark", "host": host, "port": port}),
        AIRFLOW_VAR_HETANN_SPARK_PROPERTIES=file,
        **{f"AIRFLOW_VAR_HETANN_{name}": f"{hdfs.url}/dag/{at}" for name, at in places.items()},
        PATH=os.pathsep.join(map(str, path)),
        SPARK_HOME=standalone.home,
        PYSPARK_PYTHON=None,
    )

    assert site.states(day) == {"match": "success", "check_quality": "success"}
    report = json.loads(hdfs.files.read_bytes(f"{hdfs.url}/dag/results/{day}/report.json"))
    assert 45 <= report["matches"] <= 50
    assert list(standalone.folder.glob("work-*/*/*/numba-cache/*/*.nbi"))


@pytest.mark.airflow
def test_nothing_is_submitted_without_the_connection(site, tmp_path):
    day, stand_in = "2025-03-03", tmp_path / "spark-submit"
    stand_in.write_text(f"#!/bin/sh\ntouch '{tmp_path}/submitted'\n")
    stand_in.chmod(0o755)
    path = os.pathsep.join([str(tmp_path), os.environ["PATH"]])

    output = site.run(day, succeeds=False, AIRFLOW_CONN_HETANN_SPARK=None, PATH=path)

    assert not (tmp_path / "submitted").exists()
    assert site.states(day) == {"match": "failed", "check_quality": "upstream_failed"}
    assert "Add the Spark connection 'hetann_spark'" in output
