"""Runs that are killed, starved or raced."""

import json
import os
import re
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

import pandas as pd
import psutil
import pyarrow.parquet as pq
import pytest

from hetann_spark import match
from hetann_spark.cli import main
from hetann_spark.engine import shuffle
from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.rows import side_rows
from tests.languages import parallel

RECIPE = Recipe("text", 700, paired=0.8, coordinates=1500, features=25, alike=0.4)


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sides")
    for side in ("left", "right"):
        pq.write_table(side_rows(RECIPE, side), folder / f"{side}.parquet")
    sides = [str(folder / "left.parquet"), str(folder / "right.parquet")]
    return [sys.executable, "-m", "hetann_spark", "match", *sides, "--tries", "128", "-o"]


def run(command, **options):
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


def matches_in(out):
    return pd.read_parquet(out / "matches").sort_values("left_id", ignore_index=True)


def kill_when(command, out, pattern, meanwhile=lambda: None):
    process = subprocess.Popen([*command, out], start_new_session=True, stderr=subprocess.DEVNULL)
    deadline = time.monotonic() + 600
    try:
        while not list(out.glob(f".hetann/work/*/{pattern}")):
            assert process.poll() is None and time.monotonic() < deadline, f"no {pattern} came"
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGSTOP)
        meanwhile()
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    assert not (out / "matches").exists()


def run_and_leave_nothing(command, home):
    """No process, no noise, and no file in the home folder or among the temporary ones."""
    home.mkdir()
    variables = dict.fromkeys(("HOME", "TMPDIR", "XDG_CACHE_HOME"), str(home))
    variables["JAVA_TOOL_OPTIONS"] = f"-Djava.io.tmpdir={home} -Duser.home={home}"
    with (log := home.with_name("log")).open(
        "w"
    ) as stream:  # a pipe would wait for all who hold it
        subprocess.run(command, env=os.environ | variables, cwd=home, stderr=stream, check=True)
    running = (one.info for one in psutil.process_iter(["environ", "cmdline"]))
    assert [one for one in running if (one["environ"] or {}).get("HOME") == str(home)] == []
    assert list(home.rglob("*")) == [] and not re.search("WARN|Traceback", log.read_text())


@pytest.mark.slow
def test_killed_runs_resume_to_the_same_result_and_redo_damaged_checkpoints(
    spark, command, tmp_path
):
    whole, out = tmp_path / "whole", tmp_path / "out"
    assert main([*command[3:], str(whole), "--partitions", "1"]) == 0

    def race():
        rival = run([*command, out])
        assert rival.returncode == 2 and "nother run" in rival.stderr

    kill_when(command, out, "weighed-64.done", race)
    (work,) = out.glob(".hetann/work/*")
    os.truncate(work / "round-1", 100)
    os.truncate(next(work.glob("vectors/*.parquet")), 100)
    with open(next(work.glob("weighed-64.files/*")), "r+b") as file:
        file.seek(3000)
        file.write(b"damage")

    run_and_leave_nothing([*command, out], tmp_path / "home")
    pd.testing.assert_frame_equal(matches_in(out), matches_in(whole), check_exact=True)
    resumed = set(json.loads((out / "report.json").read_text())["resumed"])
    assert {"corpus", "round-0", "scored-64"} <= resumed
    assert not {"round-1", "vectors", "weighed-64"} & resumed
    assert not (out / ".hetann").exists()


@pytest.mark.slow
def test_a_killed_alignment_resumes_to_the_same_bytes(spark, tmp_path):
    for name, sentences in zip(("left", "right"), parallel(1500), strict=True):
        texts = ["\n".join(sentences[at : at + 50]) for at in range(0, 1500, 50)]
        pd.DataFrame({"id": range(30), "text": texts}).to_parquet(tmp_path / name)
    (tmp_path / "pairs").write_text("".join(f"{n} {n}\n" for n in range(30)))
    command = [sys.executable, "-m", "hetann_spark", "align", tmp_path / "left", tmp_path / "right"]
    command += ["--pairs", tmp_path / "pairs", "--split", "lines", "--format", "tmx", "-o"]
    whole, out = tmp_path / "whole", tmp_path / "out"
    assert main([*map(str, command[3:]), str(whole), "--partitions", "1"]) == 0
    kill_when(command, out, "sentences/aligner")
    assert main([*map(str, command[3:]), str(out)]) == 0
    written = (out / "sentences.tmx").read_bytes()
    assert written == (whole / "sentences.tmx").read_bytes() and written.count(b"<tu>") > 1400
    assert "aligner" in json.loads((out / "report.json").read_text())["resumed"]


@pytest.mark.large
def test_a_pair_of_100_000_sentences_fits_in_little_memory(tmp_path):
    for name, sentences in zip(("a.txt", "b.txt"), parallel(100_000), strict=True):
        (tmp_path / name).write_text(
            "\n".join(f"{one} {n // 7}." for n, one in enumerate(sentences))
        )
    command = [sys.executable, "-m", "hetann_spark", "align", "a.txt", "b.txt", "-o", "out"]
    job, most = psutil.Popen(command, cwd=tmp_path), 0
    while job.poll() is None:
        with suppress(psutil.Error):
            pythons = (one for one in [job, *job.children(True)] if one.name() != "java")
            most = max([most, *(one.memory_info().rss for one in pythons)])
        time.sleep(0.05)
    links = pd.read_json(tmp_path / "out" / "sentences.jsonl", lines=True)
    assert (links.left_sentences == links.right_sentences).sum() > 99_000
    assert most < 1.5e9  # Java has a cap of its own


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "result"),
    [
        ("dedupe", "clusters.tsv"),
        (
            "match --language-column lang --left-language left --pairing many-to-one",
            "matches.tsv",
        ),
    ],
)
@pytest.mark.thorough
def test_the_other_shapes_resume_too(spark, tmp_path, monkeypatch, flags, result):
    sides = [
        side_rows(RECIPE, side).to_pandas().assign(lang=side) for side in ("left", "left", "right")
    ]
    rows = pd.concat(sides, ignore_index=True)
    rows.assign(id=rows.index, text=rows.text + " n" + rows.index.astype(str), site="a").to_parquet(
        tmp_path / "in"
    )
    arguments = [
        *flags.split(),
        str(tmp_path / "in"),
        "--group-column",
        "site",
        "--format",
        "tsv",
        "-o",
    ]
    assert main([*arguments, str(tmp_path / "whole")]) == 0
    arguments[-1:-1] = ["--partitions", "3"]
    with monkeypatch.context() as patch:
        patch.setattr(f"hetann_spark.pipelines.folder.{arguments[0]}.finish", None)
        assert main([*arguments, str(tmp_path / "out")]) == 1
    assert main([*arguments, str(tmp_path / "out")]) == 0
    whole, resumed = ((tmp_path / name / result).read_text() for name in ("whole", "out"))
    assert resumed == whole and len(whole.splitlines()) > 900
    assert {"corpus", "result"} < set(
        json.loads((tmp_path / "out/report.json").read_text())["resumed"]
    )


@pytest.mark.slow
@pytest.mark.thorough
def test_a_disk_that_takes_no_more_gives_an_error_and_no_result(command, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (700_000, 700_000))

    # With more tasks, each file would be smaller. A model of words would meet the limit first, in
    # a broadcast, where PySpark prints a traceback of its own.
    flags = "--master", "local[1]", "--tokens", "characters"
    failed = run([*command, tmp_path / "out", *flags], preexec_fn=limit)
    assert failed.returncode == 2 and "free space" in failed.stderr
    assert "Traceback" not in failed.stderr and not (tmp_path / "out" / "matches").exists()


def test_no_java_gives_one_message(command, tmp_path):
    failed = run([*command, tmp_path / "out"], env={**os.environ, "JAVA_HOME": str(tmp_path)})
    assert failed.returncode == 2 and "Install a JDK" in failed.stderr
    assert len(failed.stderr.splitlines()) == 1 and not (tmp_path / "out").exists()


@pytest.mark.slow
def test_tasks_that_fail_once_change_nothing(spark, command, monkeypatch, tmp_path):
    left, right = (spark.read.parquet(path) for path in command[4:6])
    run = partial(match, left, right, tries=4, rounds=0)
    expected, from_rows = sorted(run().collect()), shuffle.from_rows

    def post_after_a_failure(frame, write):
        def unreliable(batches):
            from pyspark import TaskContext

            task = TaskContext.get()
            for message in write(batches):
                yield message
                # One task of each stage is enough, and each failure costs a new Python process.
                if task.attemptNumber() == task.partitionId() == 0:
                    (tmp_path / str(task.stageId())).touch()
                    raise RuntimeError("this attempt fails after its first message")

        return from_rows(frame, unreliable)

    monkeypatch.setattr(shuffle, "from_rows", post_after_a_failure)
    assert sorted(run().collect()) == expected
    assert len(list(tmp_path.iterdir())) >= 3
