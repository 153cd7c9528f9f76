"""Uses the Python API on a Connect server and writes down what it saw, for test_connect.py.

It is a process of its own because PySpark keeps the kind of session in global state, and so that
no JVM is within the client's reach.
"""

import json
import sys
from pathlib import Path

from pyspark.sql import SparkSession

from hetann_spark import InputError, Matcher, Model, OutputError, match

EXAMPLES = Path(__file__).parents[2] / "examples"


def rows(frame):
    return sorted(map(list, frame.collect()))


def refusal(action):
    try:
        action()
    except (InputError, OutputError) as error:
        return str(error)
    return ""


def observe(spark, folder, mount):
    def settings():
        return dict(spark.sql("SET").collect())

    def work_files(name):
        files = (folder / name).rglob("*.parquet")
        return sorted({"/".join(file.relative_to(folder / name).parts[:2]) for file in files})

    left, right = (spark.read.json(str(EXAMPLES / f"{side}.jsonl")) for side in ("left", "right"))
    seen = {"session": type(spark).__module__, "settings_before": settings()}
    model = Matcher().fit(left, right)
    seen["files_after_fit"] = work_files("warehouse")
    seen["plan"] = {"documents": model.plan.documents, "html": model._repr_html_()}
    seen["lexicon"] = model.lexicon.to_csv()
    seen["matches"] = rows(model.match(left, right))
    seen["candidates"] = rows(model.candidates(left, right, tries=4))
    why = model.explain(left, right, "en-ferry-delay", "de-faehre-verspaetung")
    seen["explanation"] = {"score": why.score, "words": [one.left for one in why.supporting]}
    seen["one_call"] = rows(match(left, right))
    seen["files_after_three_results"] = work_files("warehouse")

    seen["sentences"] = rows(model.align(left, right, spark.createDataFrame(seen["matches"])))

    model.save(folder / "model")
    seen["lexicon_from_disk"] = Model.load(spark, folder / "model").lexicon.to_csv()
    model.save(f"{mount}/model")
    seen["second_save"] = refusal(lambda: model.save(f"{mount}/model"))
    model.save(f"{mount}/model", overwrite=True)
    seen["missing_model"] = refusal(lambda: Model.load(spark, f"{mount}/nothing"))
    loaded = Model.load(spark, f"{mount}/model", work_dir=f"{mount}/work")
    seen["lexicon_from_mount"] = loaded.lexicon.to_csv()
    seen["matches_on_mount"] = rows(loaded.match(left, right))
    seen["files_on_mount"] = work_files("mounted/work")
    return seen | {"settings_after": settings()}


if __name__ == "__main__":
    address, folder, mount = sys.argv[1:]
    seen = observe(SparkSession.builder.remote(address).getOrCreate(), Path(folder), mount)
    Path(folder, "seen.json").write_text(json.dumps(seen))
