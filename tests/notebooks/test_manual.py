"""docs/python.md: its code runs, and its tables name what is there."""

import json
import re
from contextlib import chdir, redirect_stdout
from dataclasses import fields
from io import StringIO
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from hetann_spark.settings.declared import FILES, Settings

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs" / "python.md").read_text("utf-8")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    (folder / "examples").symlink_to(ROOT / "examples")
    return folder


@pytest.fixture(scope="module")
def names(spark, folder):
    names = {}
    with chdir(folder), redirect_stdout(StringIO()) as output:
        for block in re.findall(r"^```python\n(.*?)^```", MANUAL, re.MULTILINE | re.DOTALL):
            exec(block, names)
    return names | {"output": output.getvalue()}


def test_the_code_does_what_the_page_says(names, folder, spark, gold):
    assert len({row[:2] for row in names["pairs"].collect()} & gold) >= 57
    written = {row[:2] for row in spark.read.parquet(str(folder / "new-pairs")).collect()}
    assert written == {pair for pair in gold if re.match("en-(kettle|cheese|toy)-recall", pair[0])}
    assert ("ferry", "fähre") in {one[:2] for one in names["why"].supporting}
    assert f"# {names['output'].splitlines()[-1]}\n" in MANUAL


def test_every_column_attribute_and_key_is_described(names, folder):
    model, saved = names["model"], folder / "notices-model"
    present = {
        *(
            re.sub("^right_(?=.*column)", "", one.name)
            for one in fields(Settings)
            if is_for_python(one)
        ),
        *(name for thing in (model, model.plan) for name in dir(thing) if name[0] != "_"),
        *names["pairs"].columns,
        *model.lexicon.columns,
        *json.loads((saved / "model.json").read_text()),
        *(name for table in saved.glob("*.parquet") for name in pq.read_schema(table).names),
    }
    assert present - set(re.findall(r"`(\w+)[`(]", MANUAL)) == set()
    keys = (ROOT / "docs" / "command.md").read_text("utf-8")
    assert [key for key in model.report if f"`{key}`" not in keys] == []


def is_for_python(setting):
    return setting.metadata["group"] != FILES
