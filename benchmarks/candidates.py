"""The share of the gold pairs among the candidates of finished runs, to check `estimated_recall`.

python -m benchmarks.candidates DATASET RESULT [DATASET RESULT ...] repeats each search with the
saved model, all in one session, and writes candidates.json beside each RESULT.
"""

import json
import sys
from pathlib import Path

import pyarrow as pa
from pyspark.sql import DataFrame

from benchmarks.dataset import PAIR, SIDES, Dataset
from hetann_spark import Model
from hetann_spark.engine.session import start_session


def main(arguments: list[str]) -> None:
    spark = start_session(None)
    spark.conf.set("spark.sql.execution.arrow.pyspark.enabled", "true")

    def frame(table: pa.Table) -> DataFrame:
        return spark.createDataFrame(table.to_pandas())

    for folder, result in zip(arguments[::2], arguments[1::2], strict=True):
        dataset, model = Dataset(Path(folder)), Model.load(spark, result, quiet=True)
        candidates = model.candidates(*(frame(dataset.table(side)) for side in SIDES))
        gold = dataset.gold()
        found = candidates.join(frame(gold).hint("broadcast"), PAIR).distinct().count()
        figures = {"candidate_recall": found / len(gold), "tries": model.report["tries"]}
        Path(result).with_name("candidates.json").write_text(json.dumps(figures))


if __name__ == "__main__":
    main(sys.argv[1:])
