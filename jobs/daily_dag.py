"""Match each day's new documents against a large collection, with a saved model.

The Variables `hetann_incoming`, `hetann_collection`, `hetann_model` and `hetann_results` say where
the data is, and the connection `hetann_spark` names the Spark master. With a format in
`hetann_sentences`, the sentences of the pairs are aligned too. See docs/airflow.md.
"""

import json
import os
import subprocess
import tempfile
import uuid
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from airflow.providers.apache.spark.operators.spark_submit import SparkSubmitOperator
from airflow.sdk import DAG, Asset, Connection, ObjectStoragePath, Param, Variable, task
from airflow.sdk.exceptions import AirflowFailException
from airflow.sdk.io import has_fs
from airflow.timetables.interval import CronDataIntervalTimetable

CONNECTION = "hetann_spark"

# Named by the day and not by the run, so that a retry or a backfill meets its own earlier work.
# Run ids also hold colons, which Hadoop's paths refuse.
NEW_DOCUMENTS = "{{ var.value.hetann_incoming }}/{{ ds }}"
OUT = "{{ var.value.hetann_results }}/{{ ds }}"
INDEX = "{{ var.value.get('hetann_index', var.value.hetann_results ~ '/_index') }}"

# Each is the least value of the figure that it is named after. 0 turns a check off.
THRESHOLDS = {
    "estimated_result_recall": 0.7,
    "estimated_recall": 0.9,
    "mean_probability": 0.8,
    "share_matched": 0.5,
}


def read(path: str) -> bytes:
    """Airflow has no file system for `hdfs:` and its like, but Spark's own Hadoop client has."""
    if has_fs(urlsplit(path).scheme or "file"):
        storage = Variable.get("hetann_storage_connection", default=None)
        return ObjectStoragePath(path, conn_id=storage).read_bytes()
    command = ["spark-class", "org.apache.hadoop.fs.FsShell", "-cat", path]
    with tempfile.TemporaryDirectory() as folder:
        # That client does not start without a core-site.xml. The site's own comes before this one.
        Path(folder, "core-site.xml").write_text("<configuration/>")
        jars = filter(None, [os.environ.get("SPARK_DIST_CLASSPATH"), folder])
        variables = os.environ | {"SPARK_DIST_CLASSPATH": os.pathsep.join(jars)}
        done = subprocess.run(command, capture_output=True, env=variables)
    if done.returncode:
        raise OSError(f"Cannot read {path}: {done.stderr.decode(errors='replace')[-500:]}")
    return done.stdout


class ConfirmedSubmit(SparkSubmitOperator):
    """Succeeds only if the job says so. On Kubernetes, spark-submit can exit 0 after a failure."""

    template_fields = (*SparkSubmitOperator.template_fields, "out")

    def __init__(self, *, out: str, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.out = out

    def execute(self, context: Any) -> None:
        require_connection()
        run_id = uuid.uuid4().hex
        self.application_args = [
            *self.application_args,
            f"--output={self.out}",
            f"--run-id={run_id}",
        ]
        if form := Variable.get("hetann_sentences", default=None):
            self.application_args += ["--sentences", f"--format={form}"]
        super().execute(context)
        try:
            confirmed = read(f"{self.out}/_hetann.run").decode()
        except OSError as error:
            confirmed = str(error)
        if confirmed != run_id:
            raise RuntimeError(
                f"spark-submit ended, but the job did not confirm {self.out} (found: {confirmed}). "
                "Any result there is an earlier run's. See the driver's log."
            )


def require_connection() -> None:
    """Without its connection, the operator would submit to YARN and only log a line about it."""
    advice = f"Add the Spark connection {CONNECTION!r}, with the master as its host."
    try:
        connection = Connection.get(CONNECTION)
    except Exception as error:
        raise LookupError(f"{error}. {advice}") from error
    if not connection.host:
        raise LookupError(f"The connection has no host. {advice}")


@task(retries=0, outlets=[Asset("hetann_matches")])  # a second look would find the same report
def check_quality(out: str, **context: Any) -> dict[str, float | None]:
    read(f"{out}/_hetann.json")  # it is missing while a result is being replaced
    report = json.loads(read(f"{out}/report.json"))
    new = report["documents"]["left"]
    figures = {
        # A backfill may meet a finished day of release 0.1, which has only the second figure.
        "estimated_result_recall": report.get(
            "estimated_result_recall", report["estimated_recall"]
        ),
        "estimated_recall": report["estimated_recall"],
        "mean_probability": report["mean_probability"],
        "share_matched": report["matches"] / new if new else None,
    }
    least = context["params"]
    misses = [
        f"{name} is {'unknown' if value is None else format(value, '.3f')}, under {least[name]}"
        for name, value in figures.items()
        if (value or 0) < least[name]
    ]
    if misses:
        raise AirflowFailException(f"Quality too low: {'; '.join(misses)}. See {out}/report.html.")
    return figures


with DAG(
    dag_id="hetann_daily",
    doc_md=__doc__,
    # A day's run starts when the day is over. With a plain "@daily" it would start with the day.
    schedule=CronDataIntervalTimetable("0 0 * * *", timezone="UTC"),
    start_date=datetime(2025, 1, 1, tzinfo=UTC),
    catchup=False,
    max_active_runs=1,  # one run takes all the executors that it is given
    params={
        name: Param(least, type="number", minimum=0, maximum=1)
        for name, least in THRESHOLDS.items()
    },
):
    match = ConfirmedSubmit(
        task_id="match",
        conn_id=CONNECTION,
        out=OUT,
        name="hetann-{{ ds }}",
        application=str(Path(__file__).with_name("match.py")),
        properties_file="{{ var.value.get('hetann_spark_properties', '') }}",
        application_args=[
            NEW_DOCUMENTS,
            "{{ var.value.hetann_collection }}",
            "--model={{ var.value.hetann_model }}",
            f"--index={INDEX}",
            "--overwrite",  # only if the input has changed, and only with a finished result
        ],
        # The job resumes from its own work files. Airflow's way, to reattach to the old driver,
        # would refuse YARN's cluster mode without further set-up.
        durable=False,
        retries=2,
        retry_delay=timedelta(minutes=10),
    )
    match >> check_quality(OUT)
