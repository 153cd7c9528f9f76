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
        f1 = pairwise_f1(pd.read_parquet(out / "clusters"), gold.to_pandas())
        return entry | {"f1": f1, "cut": report["min_score"]}
    matches, parts = parquet.read_table(out / "matches"), {}
    for name in gold["site"].unique().to_pylist() if "site" in gold.column_names else ():
        own = matches.filter(pc.starts_with(matches["right_id"], f"{name}/"))
        parts[name] = judge(own, gold.filter(pc.field("site") == name))
    return entry | judge(matches, gold) | {"parts": parts}


def _minhash(job: Job, made: Path, folder: Path, peer_settings: Store) -> Entry:
    from benchmarks.shapes.minhash import best_setting

    if job.name not in peer_settings.read():
        peer_settings.put(job.name, best_setting(made))
    setting, out = peer_settings.read()[job.name], folder / "clusters.parquet"
    command = [sys.executable, "-m", "benchmarks.shapes.minhash", made / "left", out]
    entry: Entry = measure([*command, setting["words"], setting["cut"]], folder / "log.txt")
    f1 = pairwise_f1(pd.read_parquet(out), pd.read_parquet(made / "gold"))
    return entry | {"f1": f1, "settings": setting}
