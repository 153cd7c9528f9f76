"""Run one job as a process of its own, judge its result, and store the figures."""

import json
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow.compute as pc
from pyarrow import parquet

from benchmarks import event_log, shuffle_rows
from benchmarks.data import DAILY, DAILY_TRAINING, HETANN, Data
from benchmarks.dataset import SIDES, Dataset
from benchmarks.jobs import DUPLICATES, EVENTS_JOB, INDEX_JOB, JOBS, PEER_SLACK, SHAPES, Job
from benchmarks.measure import measure
from benchmarks.quality import judge
from benchmarks.shapes.run import run_shape
from benchmarks.store import Entry, Store
from hetann_spark.engine.session import KEEP_FREED_MEMORY

_REPORTED = ("tries", "comparisons", "estimated_recall", "stopped", "lambda_cut", "stage_seconds")
_REPORTED += (
    "estimated_result_recall",
    "estimated_paired_share",
    "start",
    "found_by_join",
    "written_by",
    "forecast_tries",
    "encoder",
)


@dataclass(frozen=True)
class Runner:
    data: Data
    results: Store
    peer_settings: Store
    baseline: Path | None = None  # the source of another release
    repeats: int = 1
    _learned: set[Path] = field(default_factory=set)

    def run(self, job: Job) -> Entry:
        """Of a job that is repeated, the run with the median time counts."""
        if job.method == "candidates":
            return self._candidates(self._empty_folder(job))
        if job.group in (SHAPES, DUPLICATES):
            entry = run_shape(job, self.data, self._empty_folder(job), self.peer_settings)
            self.results.put(job.name, entry)
            return entry
        if job.method == "rows":
            self.results.put(job.name, entry := shuffle_rows.count(self._empty_folder(job)))
            return entry
        ways = {"ours": self._match, "baseline": self._match, "kernels": _kernels}
        run = ways.get(job.method, self._peer)
        dataset = self.data.dataset(job.dataset)
        entries = [run(job, dataset, self._empty_folder(job)) for _ in range(self.repeats)]
        entry = sorted(entries, key=lambda one: one["seconds"])[self.repeats // 2]
        if self.repeats > 1:
            entry["all_seconds"] = [one["seconds"] for one in entries]
        self.results.put(job.name, entry)
        return entry

    def _empty_folder(self, job: Job) -> Path:
        folder = self.data.run_folder(job.name)
        shutil.rmtree(folder, ignore_errors=True)  # or `hetann match` would find it finished
        folder.mkdir(parents=True)
        return folder

    def _match(self, job: Job, dataset: Dataset, folder: Path) -> Entry:
        source = self.baseline if job.method == "baseline" else None
        if job.dataset != DAILY:
            return _ours(job, dataset, folder, source)
        earlier = folder.parent / f"{job.method}-{DAILY_TRAINING}"
        if earlier not in self._learned:
            shutil.rmtree(earlier, ignore_errors=True)
            earlier.mkdir()
            _ours(job, self.data.dataset(DAILY_TRAINING), earlier, source)
            self._learned.add(earlier)
        flags: list[object] = ["--model", earlier / "out"]
        if job.name != INDEX_JOB:
            return _ours(job, dataset, folder, source, flags)
        flags += ["--index", folder / "index"]
        building = _ours(job, dataset, folder, source, flags)["seconds"]
        shutil.rmtree(folder / "out")
        size = sum(path.stat().st_size for path in (folder / "index").rglob("*"))
        entry = _ours(job, dataset, folder, source, flags)
        return entry | {"building_seconds": building, "index_bytes": size}

    def _peer(self, job: Job, dataset: Dataset, folder: Path) -> Entry:
        settings = self.tuned(job) if job.tune_for else dict(job.settings)
        command = [sys.executable, "-m", "benchmarks.peers", job.method, dataset.folder, folder]
        given = {"dictionary": str(self._dictionary(job))} if job.tune_for in PEER_SLACK else {}
        entry: Entry = measure([*command, json.dumps(settings | given)], folder / "log.txt")
        notes = json.loads((folder / "notes.json").read_text())
        if sample := notes["sample"]:
            entry |= {"sample": sample, "timed_seconds": entry["seconds"]}
            entry["seconds"] = round(entry["seconds"] + notes["skipped_seconds"], 2)
        if (matches := folder / "matches.parquet").exists():
            gold = dataset.gold()
            if sample:
                asked = dataset.table("left")["id"][:sample].combine_chunks()
                gold = gold.filter(pc.is_in(gold["left_id"], asked))
            entry |= judge(parquet.read_table(matches), gold)
        return entry | {"settings": settings}

    def tuned(self, job: Job) -> Entry:
        """The peer's best setting, searched only if none is stored."""
        if job.name not in self.peer_settings.read():
            from benchmarks.peers import tuning  # our own jobs need none of the peers' packages

            dataset = self.data.dataset(job.dataset)
            print(f"Searching the best setting for {job.name}", flush=True)
            if job.tune_for in PEER_SLACK:
                how = self._dictionary(job), PEER_SLACK[job.tune_for]
                self.peer_settings.put(job.name, tuning.best_translated(dataset, *how))
            elif isinstance(job.tune_for, float):
                self.peer_settings.put(job.name, tuning.best_for_recall(dataset, job.tune_for))
            else:
                self.peer_settings.put(job.name, tuning.best_for_text(dataset, str(job.tune_for)))
        return self.peer_settings.read()[job.name]

    def _dictionary(self, job: Job) -> Path:
        from benchmarks.peers.translation import write_dictionary

        ours = self.data.run_folder(name := f"ours-{job.dataset}")
        if not (ours / "out/model").exists():
            raise OSError(f"Its dictionary comes from the job {name}, so run that first.")
        if not (path := ours / "dictionary.parquet").exists():
            write_dictionary(ours / "out/model", path)
        return path

    def _candidates(self, folder: Path) -> Entry:
        """Adds the true share to each stored run on a real corpus that still lacks it."""
        results = self.results.read()
        outs = {
            job: self.data.run_folder(job.name) / "out"
            for job in JOBS
            if job.group in ("real", "extra") and job.name == f"ours-{job.dataset}"
            if job.name in results and "candidate_recall" not in results[job.name]
        }
        outs = {job: out for job, out in outs.items() if (out / "report.json").exists()}
        if not outs:
            return {}
        command: list[object] = [sys.executable, "-m", "benchmarks.candidates"]
        for job, out in outs.items():
            command += [self.data.dataset(job.dataset).folder, out]
        try:
            return measure(command, folder / "log.txt")
        finally:  # keep what was finished before a failure or an interruption
            for job, out in outs.items():
                self._add_share(job.name, out.with_name("candidates.json"))

    def _add_share(self, name: str, path: Path) -> None:
        if path.exists():
            entry, repeated = self.results.read()[name], json.loads(path.read_text())
            if repeated["tries"] == entry["tries"]:
                self.results.put(name, entry | repeated)
            else:
                print(f"The search of {name} did not repeat, so run that job again.", flush=True)


def _ours(
    job: Job, dataset: Dataset, folder: Path, source: Path | None, flags: Sequence[object] = ()
) -> Entry:
    out, events = folder / "out", folder / "events"
    command = [*HETANN, "match", *map(dataset.path, SIDES), "-o", out, *dataset.flags, *job.flags]
    command += ["--dictionary", dataset.dictionary] if dataset.dictionary else []
    environment = {"PYTHONPATH": str(source)} if source else {}
    if job.name == EVENTS_JOB:
        events.mkdir()
        environment = event_log.logging_into(events)
    entry: Entry = measure([*command, *flags], folder / "log.txt", environment, source)
    report = json.loads((out / "report.json").read_text())
    entry |= {name: report.get(name) for name in _REPORTED} | {
        "flags": job.flags,
        "documents": [report["documents"][side] for side in SIDES],
        "planned_tries": report["planned_tries"],
        "coordinates": report["plan"]["coordinates"],
        "model_bytes": sum(path.stat().st_size for path in (out / "model").rglob("*")),
    }
    for log in events.glob("[!.]*"):
        with log.open(encoding="utf-8") as lines:
            entry["stages"] = event_log.stages(lines)
    return entry | judge(parquet.read_table(out / report["result"]), dataset.gold())


def _kernels(job: Job, dataset: Dataset, folder: Path) -> Entry:
    out = folder / "matches.parquet"
    command = [sys.executable, "-m", "benchmarks.in_process", *map(dataset.path, SIDES), out]
    entry = measure(command, folder / "log.txt", {"GLIBC_TUNABLES": KEEP_FREED_MEMORY})
    return entry | judge(parquet.read_table(out), dataset.gold())
