import os
from importlib.util import find_spec
from pathlib import Path

import pytest

_ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def require():
    """Skip without these modules, but not in CI, where a skip would go unnoticed."""

    def require(*modules):
        if missing := [name for name in modules if find_spec(name) is None]:
            stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            stop(f"Not installed: {', '.join(missing)}")

    return require


@pytest.fixture(scope="session")
def environment():
    """For processes that must import this checkout's package."""
    paths = filter(None, [str(_ROOT), os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}


@pytest.fixture(scope="session")
def gold():
    lines = (_ROOT / "examples" / "gold.tsv").read_text("utf-8").splitlines()
    return {tuple(line.split("\t")) for line in lines[1:]}
