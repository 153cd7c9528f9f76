import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pyarrow.parquet as pq
import pytest

from hetann_spark.files.resolve import filesystem
from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.rows import gold_pairs, side_rows
from tests.deploy import cluster
from tests.deploy.harness import ROOT, run


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    """Two made-up languages, in files, with their true pairs."""
    folder = tmp_path_factory.mktemp("corpus")
    recipe = Recipe(kind="text", documents=400, coordinates=3000, alike=0.5)
    files = {side: folder / f"{side}.parquet" for side in ("left", "right")}
    for side, path in files.items():
        pq.write_table(side_rows(recipe, side), path)
    gold = set(zip(*gold_pairs(recipe).to_pydict().values(), strict=True))
    return SimpleNamespace(**files, gold=gold)


@pytest.fixture(scope="session")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    # With -o, make leaves alone the environment that these tests are running in.
    ours = [f"VENV={sys.prefix}", "-o", f"{sys.prefix}/.has-dev"]
    run(["make", "-C", ROOT, "archive", f"DIST={folder}", *ours], folder)
    return folder


@pytest.fixture(scope="session")
def installed(dist):
    """The Python of the archive, unpacked where the driver and the workers all find it."""
    (dist / "environment").mkdir()
    run(["tar", "-xf", "hetann-environment.tar.gz", "-C", "environment"], dist)
    # Numba takes a compiled kernel only if its source is the same. This saves minutes.
    (site,) = dist.glob("environment/lib/*/site-packages")
    for kernel in ROOT.glob("hetann_spark/**/__pycache__/*.nb[ic]"):
        (folder := site / kernel.parent.relative_to(ROOT)).mkdir(parents=True, exist_ok=True)
        shutil.copy(kernel, folder)
    return dist / "environment" / "bin" / "python"


@pytest.fixture(scope="session")
def hdfs(spark, tmp_path_factory):
    """Its `url`, and its `files` as the product sees them."""
    if not (hadoop := os.environ.get("HETANN_HADOOP")):
        pytest.skip("make test-cluster fetches Hadoop")
    with cluster.hdfs(tmp_path_factory.mktemp("hdfs"), Path(hadoop)) as url:
        yield SimpleNamespace(url=url, files=filesystem(spark, url))


@pytest.fixture(scope="session")
def standalone(hdfs, tmp_path_factory):
    with cluster.Standalone(tmp_path_factory.mktemp("standalone")) as running:
        yield running
