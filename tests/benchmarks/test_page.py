import json
from pathlib import Path

import pytest

from benchmarks import event_log, tables
from benchmarks.jobs import choose
from benchmarks.page import fill, render
from benchmarks.speed import speed

PAGE = Path(__file__).parents[2] / "docs/benchmarks.md"


def row(text, start):
    (line,) = (line for line in text.splitlines() if line.startswith(f"| {start}"))
    return [cell.strip() for cell in line.split("|")[1:-1]]


def test_ratios_point_the_right_way_and_mark_what_was_scaled_up():
    text = speed(
        {
            "ours-default": {"seconds": 20, "recall": 0.95},
            "mllib-5": {"seconds": 50, "recall": 0.4},
            "encoder": {"seconds": 1000, "sample": 500},
        }
    )
    assert row(text, "packages-de-fr | MLlib")[3:] == ["0.40", "0.950 / 0.400"]
    assert row(text, "packages-de-fr | A multi")[3:] == ["0.02 †", "0.950 / not measured"]
    assert "flat-1m" not in text


def test_rendering_replaces_old_figures_and_leaves_the_prose(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"Before.\n{PAGE.read_text(encoding='utf-8')}After.\n", encoding="utf-8")
    render({}, page)
    empty = page.read_text(encoding="utf-8")
    assert empty.startswith("Before.\n") and empty.endswith("After.\n")

    entry = {"seconds": 12.34, "peak_bytes": 2e9, "recall": 0.4, "settings": {"tables": 5}}
    render({"mllib-5": entry}, page)
    cells = row(page.read_text(encoding="utf-8"), "packages-de-fr | MLlib")
    assert cells[2:] == ["tables 5", "0.400", "", "12.3", "2.00"]
    assert (tmp_path / "images/benchmark-real.png").exists()

    render({}, page)
    assert page.read_text(encoding="utf-8") == empty


def test_a_region_without_an_end_is_refused():
    with pytest.raises(ValueError, match="end scale"):
        fill("<!-- begin scale -->\nProse that would be lost.", {"scale": "table"})


def test_jobs_run_once_each_in_the_order_asked_for():
    names = [job.name for job in choose(["ours-flat-5m", "mllib-rare-*", "huge"])]
    assert names == ["ours-flat-5m", "mllib-rare-5", "mllib-rare-20", "topn-flat-5m"]
    with pytest.raises(ValueError, match="--list"):
        choose(["flat"])


def test_the_shuffle_table_sums_steps_and_passes_over_the_skew_of_brief_stages():
    def stage(step, seconds, skew):
        cost = {"task_seconds": seconds, "shuffle_bytes": 8_000_000}
        return {"step": step, "tasks": 4, "slowest_to_median": skew, **cost}

    stages = [stage("scored", 10, 1.5), stage(None, 5, 1.1), stage("scored", 0.1, 9)]
    entry = {"stages": stages, "documents": [400_000, 600_000], "tries": 4, "flags": []}
    text = tables.shuffle({"ours-events": entry})
    assert row(text, "Tries")[1:] == ["2", "8", "1.50", "10.1", "16", "4.0"]
    assert row(text, "The whole job")[1:] == ["3", "12", "1.50", "15.1", "24", "6.0"]


def test_a_stage_sums_its_successful_tasks():
    def task(milliseconds, reason="Success"):
        return {
            "Event": "SparkListenerTaskEnd",
            "Stage ID": 3,
            "Task End Reason": {"Reason": reason},
            "Task Metrics": {
                "Executor Run Time": milliseconds,
                "Shuffle Write Metrics": {"Shuffle Bytes Written": 10},
            },
        }

    events = [
        {
            "Event": "org.apache.spark.sql.execution.ui.SparkListenerSQLExecutionStart",
            "executionId": 7,
            "physicalPlanDescription": "Arguments: file:/out/work/scored-8, false, Parquet, []",
        },
        {
            "Event": "SparkListenerJobStart",
            "Stage IDs": [2, 3],
            "Properties": {"spark.sql.execution.id": "7"},
        },
        *map(task, (1000, 2000, 6000)),
        task(9000, "ExceptionFailure"),
    ]
    assert event_log.stages(map(json.dumps, events)) == [
        {
            "step": "scored",
            "tasks": 3,
            "task_seconds": 9,
            "slowest_to_median": 3,
            "shuffle_bytes": 30,
            "shuffle_rows": 0,
        }
    ]
