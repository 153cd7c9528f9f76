"""Shuffle volume and task skew of each stage, from Spark's event log."""

import json
import re
import shlex
import statistics
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

# The plan of a step names the work file that it writes, such as scored-8.
_WRITTEN = re.compile(r"Arguments: \S*/([a-z]+)[^/\s]*, false, Parquet")


def logging_into(folder: Path) -> dict[str, str]:
    """The environment in which `hetann match` writes one plain log file into `folder`."""
    settings = {"enabled": "true", "dir": folder.as_uri(), "compress": "false"}
    settings["rolling.enabled"] = "false"
    words = [
        one for key, to in settings.items() for one in ("--conf", f"spark.eventLog.{key}={to}")
    ]
    return {"PYSPARK_SUBMIT_ARGS": shlex.join([*words, "pyspark-shell"])}


def stages(lines: Iterable[str]) -> list[dict[str, Any]]:
    """The stages that ran, in order."""
    step_of_query, step_of_stage = {}, {}
    seconds, shuffled, rows = defaultdict(list), defaultdict(int), defaultdict(int)
    for event in map(json.loads, lines):
        kind = event["Event"]
        if kind.endswith("SQLExecutionStart"):
            if written := _WRITTEN.search(event["physicalPlanDescription"]):
                step_of_query[str(event["executionId"])] = written[1]
        elif kind == "SparkListenerJobStart":
            step = step_of_query.get(event["Properties"].get("spark.sql.execution.id"))
            step_of_stage |= dict.fromkeys(event["Stage IDs"], step)
        elif kind == "SparkListenerTaskEnd" and event["Task End Reason"]["Reason"] == "Success":
            stage, metrics = event["Stage ID"], event["Task Metrics"]
            seconds[stage].append(metrics["Executor Run Time"] / 1000)
            shuffled[stage] += metrics["Shuffle Write Metrics"]["Shuffle Bytes Written"]
            rows[stage] += metrics["Shuffle Write Metrics"].get("Shuffle Records Written", 0)
    return [
        {
            "step": step_of_stage.get(stage),
            "tasks": len(times),
            "task_seconds": round(sum(times), 2),
            "slowest_to_median": round(max(times) / max(statistics.median(times), 0.001), 2),
            "shuffle_bytes": shuffled[stage],
            "shuffle_rows": rows[stage],
        }
        for stage, times in sorted(seconds.items())
    ]
