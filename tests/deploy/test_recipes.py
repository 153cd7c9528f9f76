"""What a plain install and the image for Kubernetes need."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pyspark
import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from hetann_spark.engine import preflight
from hetann_spark.errors import SettingsError
from tests.deploy.harness import ROOT, SHORT_RUN, pairs

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_a_python_without_distutils_gets_setuptools_or_the_remedy(monkeypatch):
    (marker,) = (Requirement(n).marker for n in PROJECT["dependencies"] if "setuptools" in n)
    assert all(marker.evaluate({"python_version": version}) for version in ("3.12", "3.13"))

    def as_in_spark_35():
        raise ModuleNotFoundError(name="distutils")

    monkeypatch.setattr(preflight, "require_minimum_pandas_version", as_in_spark_35)
    with pytest.raises(SettingsError, match="pip install setuptools"):
        preflight.require_distutils()


def test_the_image_runs_a_python_that_is_new_enough():
    recipe = (ROOT / "conf" / "Dockerfile").read_text()
    version, environment = re.search(r"uv venv --python (\S+) (\S+)", recipe).groups()
    assert version in SpecifierSet(PROJECT["requires-python"])
    assert f"PYSPARK_PYTHON={environment}/bin/python" in recipe
    copied = re.search(r"^COPY dist/\*.whl (.*) \S+$", recipe, re.M)[1].split()
    assert all((ROOT / name).is_file() for name in copied) and recipe.endswith("USER spark\n")


@pytest.mark.end_to_end
@pytest.mark.skipif(pyspark.__version__ >= "4", reason="the cluster's tests run Spark 4")
@pytest.mark.thorough
def test_a_separate_executor_of_spark_35(corpus, tmp_path):
    (home := tmp_path / "spark").mkdir()  # of links, since a worker writes into it
    for name in ("bin", "jars", "python"):
        (home / name).symlink_to(Path(pyspark.__file__).with_name(name))
    (home / "RELEASE").touch()
    command = [home / "bin/spark-submit", "--master", "local-cluster[1,2,1024]", "--conf"]
    command += ["spark.ui.enabled=false", ROOT / "jobs/match.py", corpus.left, corpus.right]
    variables = os.environ | {"SPARK_HOME": str(home), "PYSPARK_PYTHON": sys.executable}
    subprocess.run([*command, "-o", "out", *SHORT_RUN], cwd=tmp_path, env=variables, check=True)
    assert len(pairs((tmp_path / "out/matches.tsv").read_text()) & corpus.gold) > 360
