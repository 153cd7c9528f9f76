"""The rules of docs/development.md that can be read off the source."""

import ast
import importlib
import pkgutil
import re
from pathlib import Path

from numba.core.dispatcher import Dispatcher

import hetann_spark

PACKAGE = Path(hetann_spark.__file__).parent
NOT_IN_STAGES = re.compile(
    r"\.(rdd|sparkContext|_jvm|_jsc|cache|persist|localCheckpoint|conf\.set)$"
)


def test_stages_use_only_dataframes_and_leave_the_session_alone():
    files = [*(PACKAGE / "stages").glob("**/*.py"), PACKAGE / "engine" / "shuffle.py"]
    used = [
        (file.name, ast.unparse(node))
        for file in files
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Attribute)
    ]
    assert len(used) > 100
    assert [(name, code) for name, code in used if NOT_IN_STAGES.search(code)] == []


def test_a_compiled_function_calls_none_of_another_file():
    calls = []
    for found in pkgutil.walk_packages(hetann_spark.__path__, "hetann_spark."):
        names = vars(importlib.import_module(found.name))
        for caller in (one.py_func for one in names.values() if isinstance(one, Dispatcher)):
            callees = (caller.__globals__.get(name) for name in caller.__code__.co_names)
            calls += [(caller, one.py_func) for one in callees if isinstance(one, Dispatcher)]
    assert calls
    assert [(a, b) for a, b in calls if a.__module__ != b.__module__] == []
