import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

from hetann_spark import SettingsError
from hetann_spark.pipelines.options import final_settings, given_values
from hetann_spark.settings.declared import Settings

ROOT = Path(__file__).parents[1]


def test_an_inherited_encoder_takes_its_budget_along_when_it_goes():
    assert Settings(encoder="a", encoder_texts=5).changed({"encoder": None}) == Settings()


def settings_of(**flags):
    return final_settings(None, given_values(flags))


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
        ({"min_tries": 3000}, "over the ceiling of 2048"),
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
    assert settings_of(config=str(path), seed=5) == expected


@pytest.mark.parametrize(
    ("inherited", "given", "kept"),
    [
        ({"tries": 8, "seed": 1}, {"recall": 0.99}, {"seed": 1}),
        ({"tries": 8}, {"max_tries": 4}, {}),
        ({"tries": 8}, {"window": 2}, {"tries": 8}),
        ({"right_text_column": "b"}, {"text_column": "a"}, {}),
        ({"right_id_column": "b"}, {"id_column": "a"}, {}),
        ({"text_column": "a"}, {"right_text_column": "b"}, {"text_column": "a"}),
        ({"text_column": "a", "tokens": "words"}, {"features_column": "f"}, {}),
        ({"features_column": "f", "exponent": "sparse"}, {"categorical_columns": "a,b"}, {}),
        ({"features_column": "f", "right_features_column": "g"}, {"text_column": "text"}, {}),
        ({"dictionary": "words.tsv"}, {"model": "m"}, {}),
    ],
)
def test_an_inherited_setting_never_defeats_a_given_one(inherited, given, kept):
    assert Settings(**inherited).changed(given, files=True) == Settings(**kept, **given)


def test_flags_win_over_the_file_and_both_over_the_model():
    config, model = str(ROOT / "conf" / "job.toml"), str(ROOT / "tests" / "data" / "model-v1")
    assert settings_of(config=config, features_column="f").content == "features"
    settings = settings_of(config=config, model=model, min_probability=0.5)
    assert (settings.recall, settings.min_probability) == (0.98, 0.5)


def test_the_public_names_load_on_first_use():
    code = (
        "import sys, hetann_spark as h; h.theory.cutoff; assert 'pyspark' not in sys.modules\n"
        "assert {'Plan', 'Explanation'} < {getattr(h, name).__name__ for name in h.__all__}"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_help_imports_neither_spark_nor_numba():
    command = [sys.executable, "-X", "importtime", "-m", "hetann_spark", "match", "--help"]
    answer = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--min-probability" in answer.stdout
    assert "pyspark" not in answer.stderr and "numba" not in answer.stderr


def test_the_reference_lists_every_setting():
    page = (ROOT / "docs" / "command.md").read_text()
    reference = page[page.index("### Columns") : page.index("## The result folder")]
    rows = re.findall(r"^\| `--([\w-]+)[^`]*` \| (?:`(.*?)`)? ?\|", reference, re.MULTILINE)
    defaults = ((one.name.replace("_", "-"), one.default or "") for one in fields(Settings))
    expected = {name: str(d[0] if isinstance(d, tuple) else d) for name, d in defaults}
    assert dict(rows) == expected | {"seed": "0"}
