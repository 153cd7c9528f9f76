import os
import sys
import uuid

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

pytest_plugins = ["tests.browser"]

pytest.register_assert_rewrite("tests.files.rules")

os.environ["PYSPARK_PYTHON"] = sys.executable
os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its idle threads spin, and take the other tests' core

MANY_SHORT_JOBS = "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=400m -XX:+UseSerialGC -Xmn700m"


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    import pyspark
    from pyspark.sql import SparkSession

    from tests.deploy.harness import FOR_TINY_JOBS

    # With adaptive plans a step is several jobs. The command's own session does without them, and
    # the tests on Spark 3.5, on the cluster and over Connect have them.
    adaptive = {"spark.sql.adaptive.enabled": str(pyspark.__version__ < "4")}
    session = (
        SparkSession.builder.config(map=FOR_TINY_JOBS | adaptive)
        .master("local[2,2]")  # a failed task gets a second attempt
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.driver.memory", "2g")
        .config("spark.driver.extraJavaOptions", MANY_SHORT_JOBS)
        .config("spark.ui.enabled", "false")  # no port, quicker start
        .config("spark.ui.showConsoleProgress", "false")
        .config("spark.sql.shuffle.partitions", "2")  # 200 empty tasks cost seconds
        .config("spark.sql.warehouse.dir", str(tmp_path_factory.mktemp("warehouse")))
        .getOrCreate()
    )
    session.sparkContext.setLogLevel("OFF")
    yield session
    session.stop()


@pytest.fixture(scope="session")
def texts(spark):
    """Makes a side from texts, with the ids 0, 1, 2 and so on."""
    return lambda rows: spark.createDataFrame(list(enumerate(rows)), "id long, text string")


@pytest.fixture(scope="session")
def pairs_of():
    return lambda frame: {(row[0], row[1]) for row in frame.collect()}


@pytest.fixture(scope="session")
def jobs_of(spark):
    """The ids of a group's jobs, once Spark's status store has caught up with them."""

    def jobs(group=None):
        spark.sparkContext._jsc.sc().listenerBus().waitUntilEmpty(60_000)
        return set(spark.sparkContext.statusTracker().getJobIdsForGroup(group))

    return jobs


@pytest.fixture
def check(spark, tmp_path_factory):
    """Reads and checks the rows of two sides, or of one collection."""
    from hetann_spark.console.progress import Progress
    from hetann_spark.engine.checkpoints import Workspace
    from hetann_spark.readers.collection import Collection
    from hetann_spark.settings.declared import Settings
    from hetann_spark.stages.documents.sides import read_collections, read_sides
    from hetann_spark.stages.run import Run

    def checked(*rows, **values):
        space = Workspace(spark, str(tmp_path_factory.mktemp("work")), 2)
        inputs = [one if isinstance(one, Collection) else Collection(one) for one in rows]
        run = Run(space, Settings(**values), Progress(quiet=True, is_command=len(inputs) > 1))
        return read_collections(run, inputs)[0] if len(inputs) == 1 else read_sides(run, inputs).all

    return checked


@pytest.fixture
def hetann(spark, capsys):
    from hetann_spark.cli import main

    def run(*arguments, status=0):
        code = main(list(map(str, arguments)))
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed.err if status else printed.out

    return run


@pytest.fixture
def mount(spark, tmp_path):
    """`tmp_path` as a viewfs: path, which only Hadoop can reach."""
    table = "t" + uuid.uuid4().hex
    key = f"fs.viewfs.mounttable.{table}.link./data"
    spark.conf.set(key, tmp_path.as_uri())
    yield f"viewfs://{table}/data"
    spark.conf.unset(key)
