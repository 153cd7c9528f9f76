"""`hetann clean`: judge any parallel corpus, and keep what is fit for training."""

from collections.abc import Mapping, Sequence
from typing import Any

from hetann_spark.cli.finished import report_of
from hetann_spark.cli.sentences import summary
from hetann_spark.files.base import join
from hetann_spark.pipelines.folder.target import CORPUS, open_target
from hetann_spark.settings.commands import require_corpora


def run_clean(inputs: Sequence[str], out: str, given: Mapping[str, Any]) -> None:
    names = {f"{CORPUS} {at}": name for at, name in enumerate(inputs, 1)}
    target = open_target(names, out, {**given, "sentences": True}, require_corpora)
    if not target.is_finished:
        with target.filling(may_be_brief=False) as spark:
            from hetann_spark.pipelines.folder.clean import write_clean

            write_clean(spark, inputs, target.folder, target.settings)
    print(*summary(report_of(target, out)["sentences"], out), sep="\n")
    print(f"Report: {join(out, 'report.html')}")
