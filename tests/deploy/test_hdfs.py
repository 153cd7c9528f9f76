"""Files on real HDFS: what the driver does with them, and how tasks read large ones."""

import random
import sys

import pytest

from hetann_spark.files import locks
from hetann_spark.files.resolve import filesystem
from hetann_spark.readers.sources import read_side
from tests import sites
from tests.deploy.harness import ROOT, run
from tests.files import rules

pytestmark = pytest.mark.cluster

COLUMNS = {"id_column": "id", "content_columns": ["text"], "content": "text"}


@pytest.mark.parametrize("rule", rules.ALL)
def test_the_rules_of_file_systems(hdfs, rule):
    rule(hdfs.files, f"{hdfs.url}/{rule.__name__}")


def test_parts_are_joined_without_a_copy(hdfs, monkeypatch):
    parts = [f"{hdfs.url}/joined/parts/{number}" for number in range(3)]
    for part in parts:
        hdfs.files.write_bytes(part, part[-1].encode())
    monkeypatch.delattr(type(hdfs.files), "_create")
    hdfs.files.concatenate(parts, f"{hdfs.url}/joined/whole")
    assert hdfs.files.read_bytes(f"{hdfs.url}/joined/whole") == b"012"


def test_a_path_without_a_scheme_follows_the_default_file_system(spark, hdfs, tmp_path):
    hdfs.files.write_bytes("/plain/a", b"there")
    spark.conf.set("fs.defaultFS", hdfs.url)
    try:
        assert filesystem(spark, "/plain/a").read_bytes("/plain/a") == b"there"
        assert filesystem(spark, tmp_path.as_uri()).is_local
    finally:
        spark.conf.unset("fs.defaultFS")


def test_sparks_own_reader_takes_an_address_with_a_port(spark, hdfs):
    hdfs.files.write_bytes(path := f"{hdfs.url}/quick/a.jsonl", b'{"id": 1, "text": "red"}\n')
    rows = read_side(spark, path, **COLUMNS).rows
    scan = rows._jdf.queryExecution().sparkPlan().collectLeaves().head()
    assert scan.nodeName().startswith("Scan text") and rows.first().content_0 == "red"


def test_a_file_that_is_replaced_after_it_was_opened_is_noticed(spark, hdfs):
    hdfs.files.write_bytes(path := f"{hdfs.url}/changing/a.csv", b"id,text\n1,red\n")
    source = read_side(spark, f"{hdfs.url}/chang*/*.csv", **COLUMNS)
    assert source.snapshot().holds(0)
    hdfs.files.write_bytes(path, b"id,text\n1,tan\n")
    assert not source.snapshot().holds(0)


READ_A_CRAWL = """
import sys
from pyspark.sql import SparkSession
from hetann_spark.readers.sources import read_side

spark = SparkSession.builder.master("local[1]").config("spark.driver.memory", sys.argv[2])
spark = spark.config("spark.ui.enabled", "false").getOrCreate()
side = read_side(spark, sys.argv[1], id_column="id", content_columns=["text"], content="text")
pages = side.rows.where("problem is null").selectExpr("sum(cast(content_0 as long))", "count(*)")
print("pages:", *pages.first())
"""


@pytest.mark.parametrize(
    ("megabytes", "heap"),
    [(40, "500m"), pytest.param(1024, "1536m", marks=[pytest.mark.large, pytest.mark.thorough])],
)
def test_a_large_warc_file_is_streamed(hdfs, tmp_path, megabytes, heap):
    photo = random.Random(0).randbytes(1 << 20)
    asset = sites.packed([sites.response("https://example.org/a.jpg", photo, media="image/jpeg")])
    pages = (
        sites.response(f"https://example.org/{at}", sites.page([str(at)]))
        for at in range(megabytes)
    )
    path = f"{hdfs.url}/crawl-{megabytes}.warc.gz"
    hdfs.files.write_chunks(path, (asset + sites.packed([one]) for one in pages))
    command = [sys.executable, "-c", READ_A_CRAWL, path, heap]
    printed = run(command, tmp_path, PYTHONPATH=ROOT, PYSPARK_PYTHON=sys.executable)
    assert f"pages: {sum(range(megabytes))} {megabytes}\n" in printed


def test_a_retried_driver_waits_out_a_dead_one_but_not_a_live_one(hdfs, monkeypatch):
    def lease():
        return locks.Lease(hdfs.files, f"{hdfs.url}/leased")

    hdfs.files.make_dirs(f"{hdfs.url}/leased")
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
