import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

from hetann_spark import SettingsError
from hetann_spark.cli import _settings
from hetann_spark.settings import Settings


@pytest.mark.parametrize(
    ("values", "why"),
    [
        ({"windw": 2}, "Did you mean 'window'"),
        ({"window": 0}, "whole number from 1"),
        ({"tries": 2.5}, "whole number"),
        ({"tries": True}, "whole number"),
        ({"recall": float("nan")}, "number from 0 to 1"),
        ({"exponent": "fast"}, "exact, sparse, conservative"),
        ({"text_column": [3]}, "column name"),
        ({"text_column": "body", "features_column": "f"}, "one kind of content"),
        ({"categorical_columns": "a,b", "exponent": "sparse"}, "exact"),
        ({"format": "tsv"}, "setting of the command"),
    ],
)
def test_a_bad_setting_says_what_to_give(values, why):
    with pytest.raises(SettingsError, match=why):
        Settings().changed(values)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_settings_file_as_editors_save_it_and_flags_win(tmp_path, encoding):
    path = tmp_path / "job.toml"
    path.write_bytes('text-column = ["größe", "b"]\r\nwindow = 2\r\nseed = 1\r\n'.encode(encoding))
    expected = Settings(text_column=("größe", "b"), window=2, seed=5)
    assert _settings({"config": str(path), "seed": 5}) == expected


def test_help_imports_neither_spark_nor_numba():
    command = [sys.executable, "-X", "importtime", "-m", "hetann_spark", "match", "--help"]
    answer = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--min-probability" in answer.stdout
    assert "pyspark" not in answer.stderr and "numba" not in answer.stderr


def test_the_reference_lists_every_setting():
    page = (Path(__file__).parents[1] / "docs" / "command.md").read_text()
    flags = [f"--{setting.name.replace('_', '-')}" for setting in fields(Settings)]
    assert [flag for flag in flags if f"`{flag}" not in page] == []
