"""pandas DataFrames in, and pandas DataFrames out."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from hetann_spark import InputError, Matcher, dedupe, match

TEXTS = ["red fox jumps", "blue whale dives", "green frog sits"]


@pytest.mark.end_to_end
def test_frames_as_people_have_them(spark):
    left = pd.DataFrame(
        {
            "Text": [*TEXTS, np.nan, 1984],
            "meta": [{"year": 2020 + at} for at in range(5)],
            "kind": pd.Categorical([*"aabbb"]),
            7: [object()] * 5,
        },
        index=[10, 20, 30, 40, 50],
    )
    right = pd.DataFrame({"id": [*"cba"], "text": TEXTS[::-1]}).convert_dtypes().set_index("id")
    with pytest.warns(UserWarning, match="index gives the ids|Only one side"):
        pairs = match(
            left, right, min_probability=0, keep_columns="text,meta.year,kind", quiet=True
        )
    assert pairs.score.is_monotonic_decreasing
    assert sorted(pairs.drop(columns=["score", "probability"]).values.tolist()) == [
        [10 * at + 10, "abc"[at], text, text, 2020 + at, "aab"[at]] for at, text in enumerate(TEXTS)
    ]


def test_mixed_kinds_give_spark_and_pairs_may_be_pandas(texts, pairs_of):
    left = pd.DataFrame({"id": [0, 1, 2], "text": TEXTS})
    model = Matcher(min_probability=0, quiet=True).fit(
        left, left.assign(id=[*"abc"]), pd.DataFrame([(0, "a")])
    )
    assert model.report["start"] == "known_pairs"
    assert pairs_of(model.match(left, texts(TEXTS[::-1]))) == {(0, 2), (1, 1), (2, 0)}
    assert repr(model.explain(left, left, 0, 1)).startswith("The two probably do not belong")


def test_mistakes(spark):
    frame = pd.DataFrame({"id": [1, 1], "body": TEXTS[:2]})
    with pytest.raises(InputError, match=r"no column 'text'. It has 'id', 'body'"):
        dedupe(frame)
    with pytest.raises(InputError, match="no column 'key'"):
        dedupe(frame, id_column="key", text_column="body")
    with pytest.raises(InputError, match="duplicate id"):
        dedupe(frame, text_column="body")
    with pytest.raises(InputError, match=r"left is a list. Pass a path, or a pandas or Spark"):
        match(TEXTS, frame)


@pytest.mark.slow
@pytest.mark.thorough
def test_a_session_is_started_if_there_is_none():
    code = (
        "import pandas as pd, hetann_spark\n"
        "frame = pd.DataFrame({'id': [1, 2, 3], 'text': ['red fox', 'blue whale', 'red fox']})\n"
        "print(hetann_spark.dedupe(frame).values.tolist())"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "[[1, 1, True], [3, 1, False], [2, 2, True]]\n", done.stderr
    assert "Traceback" not in done.stderr
