"""What `match`, `align` and `dedupe` do alike."""

from typing import Any

from hetann_spark.pipelines.folder.target import Target


def report_of(target: Target, out: str) -> dict[str, Any]:
    if target.is_finished:
        print(f"{out} is finished already, from the same input and settings.")
    return target.confirmed_report()
