"""Time our jobs and their peers, store each measurement, and redraw docs/benchmarks.md."""

import argparse
import shlex
import subprocess
import sys
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from benchmarks.data import Data
from benchmarks.jobs import ENCODER_JOB, JOBS, LABSE, Job, choose
from benchmarks.page import MACHINE, render
from benchmarks.store import Store

_HERE = Path(__file__).parent


def main() -> int:
    parser = _parser()
    options = parser.parse_args()
    if options.list:
        for group, jobs in groupby(sorted(JOBS, key=lambda job: job.group), lambda job: job.group):
            print(f"{group}:", *(job.name for job in jobs))
        return 0
    try:
        chosen = [] if options.render else _chosen(options)
    except ValueError as error:
        parser.error(str(error))
    if options.corpora and not options.corpora.is_dir():
        parser.error(f"{options.corpora} is not a folder.")
    results = Store(options.results)
    if options.tune:
        _tune(chosen, options, results)
        return 0
    failed = _run(chosen, options, results) if chosen else []
    render(results.read(), options.page)
    if failed:
        print("These failed and keep their earlier figures, if any:", *failed, file=sys.stderr)
    return int(bool(failed))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", metavar="NAME", help="jobs, groups or patterns such as 'ours-flat-*'")
    add("--list", action="store_true", help="show the groups and their jobs")
    add("--render", action="store_true", help="run nothing; redraw from the stored results")
    add("--tune", action="store_true", help="time nothing; search the missing peer settings")
    add("--encoder", action="store_true", help="also time the encoder, on a sample")
    add("--encoder-in-full", action="store_true", help="run it on all documents, for its recall")
    add("--no-warm-up", action="store_true", help="trust that Numba's cache is full")
    add("--repeats", type=int, default=1, help="of each timed job; the median counts")
    add("--flags", default="", help="more flags for our jobs, as in --flags='--window 2'")
    for flag, name, default, text in (
        ("--corpora", "DIR", None, "ready corpora; those that it lacks are built with apt"),
        ("--baseline", "DIR", None, "the source of another release, for the group baseline"),
        ("--data", "DIR", _HERE.parent / "out/benchmarks", "keeps the datasets and the runs"),
        ("--results", "FILE", _HERE / "results.json", "keeps the measurements"),
        ("--peer-settings", "FILE", _HERE / "peer_settings.json", "keeps the searched settings"),
        ("--page", "FILE", _HERE.parent / "docs/benchmarks.md", "the page to redraw"),
    ):
        add(flag, type=lambda path: Path(path).absolute(), metavar=name, default=default, help=text)
    return parser


def _chosen(options: argparse.Namespace) -> list[Job]:
    names = options.only or [job.name for job in JOBS if job.group not in (ENCODER_JOB, LABSE)]
    jobs = choose([*names, *[ENCODER_JOB] * (options.encoder or options.encoder_in_full)])
    for at, job in enumerate(jobs):
        if job.method == "ours":
            jobs[at] = replace(job, flags=(*job.flags, *shlex.split(options.flags)))
        elif job.method == "encoder" and options.encoder_in_full:
            jobs[at] = replace(job, settings={"sample": None})
    return jobs


def _tune(jobs: list[Job], options: argparse.Namespace, results: Store) -> None:
    from benchmarks.runner import Runner

    runner = Runner(Data(options.data, options.corpora), results, Store(options.peer_settings))
    for job in jobs:
        if job.tune_for and runner.data.has(job.dataset):
            print(f"{job.name}: {runner.tuned(job)}", flush=True)


def _run(jobs: list[Job], options: argparse.Namespace, results: Store) -> list[str]:
    """Returns the names of the jobs that failed."""
    # Imported here so that --render needs neither psutil nor the peers.
    from benchmarks import machine, runner, warm_up

    data, failed = Data(options.data, options.corpora), []
    data.cache.mkdir(parents=True, exist_ok=True)
    if not options.no_warm_up and any(job.method in ("ours", "kernels") for job in jobs):
        warm_up.ensure_warm(data.cache)
    warm_up.warm_selection()
    results.put(MACHINE, machine.describe())
    settings = Store(options.peer_settings)
    run = runner.Runner(data, results, settings, options.baseline, options.repeats).run
    for job in jobs:
        if job.method == "baseline" and not options.baseline:
            print(f"{job.name}: skipped, since there is no --baseline", flush=True)
            continue
        if not data.has(job.dataset):
            print(f"{job.name}: skipped, since --corpora has no {job.dataset}", flush=True)
            continue
        try:
            entry = run(job)
        except (OSError, subprocess.CalledProcessError) as error:
            print(f"{job.name} failed. {error}", file=sys.stderr, flush=True)
            failed.append(job.name)
            continue
        shown = ("seconds", "peak_bytes", "driver_bytes", "recall", "f1", "tries", "kept")
        figures = (f"{name} {round(entry[name], 4):,}" for name in shown if name in entry)
        print(f"{job.name}:", "; ".join(figures) or "nothing to do", flush=True)
    return failed


if __name__ == "__main__":
    sys.exit(main())
