"""Run and judge one such job."""

import json
import sys
from pathlib import Path

import pandas as pd
import pyarrow.compute as pc
from pyarrow import parquet

from benchmarks.data import HETANN, Data
from benchmarks.jobs import Job
from benchmarks.measure import measure
from benchmarks.quality import judge, pairwise_f1
from benchmarks.shapes import inputs
from benchmarks.shapes.planting import judge_drops
from benchmarks.store import Entry, Store


def run_shape(job: Job, data: Data, folder: Path, peer_settings: Store) -> Entry:
    made, out = data.cache / f"{job.dataset}-{job.settings['input']}", folder / "out"
    if not (made / "done").exists():
        made.mkdir(exist_ok=True)
        getattr(inputs, job.settings["input"])(data, job.dataset, made)
        (made / "done").touch()
    if job.method == "minhash":
        return _minhash(job, made, folder, peer_settings)
    sides = [made / side for side in ("left", "right") if (made / side).exists()]
    entry: Entry = measure([*HETANN, job.method, *sides, "-o", out, *job.flags], folder / "log.txt")
    report, gold = json.loads((out / "report.json").read_text()), parquet.read_table(made / "gold")
    entry |= {"tries": report["tries"], "flags": job.flags}
    if job.method == "dedupe":
        return entry | _judged(pd.read_parquet(out / "clusters"), gold.to_pandas())
    matches, parts = parquet.read_table(out / "matches"), {}
    for name in gold["site"].unique().to_pylist() if "site" in gold.column_names else ():
        own = matches.filter(pc.starts_with(matches["right_id"], f"{name}/"))
        parts[name] = judge(own, gold.filter(pc.field("site") == name))
    return entry | judge(matches, gold) | {"parts": parts}


def _minhash(job: Job, made: Path, folder: Path, peer_settings: Store) -> Entry:
    from benchmarks.shapes.minhash import best_setting

    setting = {name: job.settings[name] for name in ("words", "cut") if name in job.settings}
    if not setting and job.name not in peer_settings.read():
        peer_settings.put(job.name, best_setting(made))
    setting, out = setting or peer_settings.read()[job.name], folder / "clusters.parquet"
    command = [sys.executable, "-m", "benchmarks.shapes.minhash", made / "left", out]
    entry: Entry = measure([*command, setting["words"], setting["cut"]], folder / "log.txt")
    figures = _judged(pd.read_parquet(out), pd.read_parquet(made / "gold"))
    return entry | figures | {"settings": setting}


def _judged(clusters: pd.DataFrame, gold: pd.DataFrame) -> dict[str, float]:
    if "original" in gold:
        return judge_drops(gold, clusters.id[clusters.keep])
    return {"f1": pairwise_f1(clusters, gold)}
