import itertools
import os
import subprocess
import sys
import time

import pytest

from hetann_spark.errors import OutputError
from hetann_spark.files import locks
from hetann_spark.files.base import join
from hetann_spark.files.local import LocalFileSystem
from hetann_spark.files.resolve import filesystem
from hetann_spark.store.run_folder import RunFolder

RESULT = ("matches/part", "model/data", "report.json")


def folder(out, fingerprint="one", overwrite=False, inputs=(), spark=None):
    return RunFolder(spark, str(out), fingerprint, [str(one) for one in inputs], overwrite)


def finish(out, fingerprint="one", spark=None, **options):
    with folder(out, fingerprint, spark=spark, **options) as run:
        system = filesystem(spark, str(out))
        system.write_bytes(join(run.work, "round"), b"work")
        for name in RESULT:
            system.write_bytes(join(run.staging, name), fingerprint.encode())
        run.publish()


def contents(out):
    files = (path for path in out.rglob("*") if path.is_file() and path.suffix != ".crc")
    found = {str(path.relative_to(out)): path.read_text() for path in files}
    return {name: text for name, text in found.items() if name != "_hetann.json"}


def test_a_finished_folder_is_kept_refused_or_replaced(tmp_path):
    assert not folder(tmp_path).is_finished()
    finish(tmp_path)
    assert sorted(os.listdir(tmp_path)) == ["_hetann.json", "matches", "model", "report.json"]
    assert folder(tmp_path).is_finished()
    for attempt in (folder(tmp_path, "two").is_finished, folder(tmp_path, "two").__enter__):
        with pytest.raises(OutputError, match="--overwrite"):
            attempt()
    with pytest.raises(KeyError), folder(tmp_path, "two", overwrite=True):
        raise KeyError
    assert contents(tmp_path) == dict.fromkeys(RESULT, "one")
    finish(tmp_path, "two", overwrite=True)
    assert contents(tmp_path) == dict.fromkeys(RESULT, "two")
    (tmp_path / "matches" / "part").write_text("")
    assert not folder(tmp_path, "two").is_finished()


def test_the_users_files_outlive_an_overwrite(tmp_path):
    finish(tmp_path)
    for name in ("notes.txt", "model/notes.txt", "matches.csv"):
        (tmp_path / name).write_text("mine")
    with folder(tmp_path, "two", overwrite=True) as run:
        LocalFileSystem().write_bytes(join(run.staging, "matches.csv"), b"two")
        run.publish()
    mine = dict.fromkeys(["notes.txt", "model/notes.txt", "kept-matches.csv"], "mine")
    assert contents(tmp_path) == {"matches.csv": "two", **mine}


def test_foreign_folders_and_inputs_are_never_overwritten(tmp_path):
    out = tmp_path / "out"
    finish(out)
    (tmp_path / "report.json").write_text("{}")
    with pytest.raises(OutputError, match="not a result of hetann"):
        finish(tmp_path, overwrite=True)
    (tmp_path / "link").symlink_to(out)
    with pytest.raises(OutputError, match="holds the input"):
        finish(out, "two", overwrite=True, inputs=[tmp_path / "link" / "matches"])
    with pytest.raises(OutputError, match="inside the input"):
        finish(tmp_path / "new", inputs=[tmp_path])
    assert sorted(os.listdir(tmp_path)) == ["link", "out", "report.json"]


def test_a_run_that_did_nothing_leaves_nothing(tmp_path):
    with folder(tmp_path / "out"):
        pass
    assert not os.listdir(tmp_path)


def test_a_killed_run_keeps_nobody_out_and_its_work_is_resumed(tmp_path):
    code = (
        "import sys; from hetann_spark.store.run_folder import RunFolder\n"
        "with RunFolder(None, sys.argv[1], 'one', [], False) as run:\n"
        "    open(run.work + '/round', 'w').close(); open(run.staging + '/half', 'w').close()\n"
        "    print(flush=True); input()"
    )
    command = [sys.executable, "-c", code, str(tmp_path)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        with pytest.raises(OutputError, match="Another run"):
            finish(tmp_path)
        other.kill()
    with folder(tmp_path) as run:
        assert (os.listdir(run.work), os.listdir(run.staging)) == (["round"], [])
    with folder(tmp_path, "two") as run:
        assert not os.listdir(run.work)


class Crash(BaseException):
    pass


def test_a_crash_at_any_step_of_publishing(tmp_path, monkeypatch):
    def dying(method, steps):
        def step(*arguments):
            if next(steps) <= 0:  # from here on the process does nothing, as if it were killed
                raise Crash
            return method(*arguments)

        return step

    for allowed in itertools.count():
        out = tmp_path / str(allowed)
        finish(out)
        (out / "model" / "notes").write_text("mine")
        run, steps = folder(out, "two", overwrite=True).__enter__(), itertools.count(allowed, -1)
        for name in RESULT:
            LocalFileSystem().write_bytes(join(run.staging, name), b"two")
        with monkeypatch.context() as patch:
            for name in ("rename", "delete", "write_chunks"):
                patch.setattr(LocalFileSystem, name, dying(getattr(LocalFileSystem, name), steps))
            try:
                run.publish()
                break
            except Crash:
                pass
            finally:
                run._lock.release()
        if seen := contents(out).get("matches/part"):
            assert [contents(out).get(name) for name in RESULT] == [seen] * 3
        assert folder(out, "two", overwrite=True).is_finished() == (allowed > 0)
        if allowed:
            assert contents(out) == dict.fromkeys(RESULT, "two") | {"model/notes": "mine"}
    assert allowed > 8


def test_a_remote_folder(spark, mount, tmp_path):
    out = f"{mount}/out"
    with folder(out, spark=spark), pytest.raises(OutputError, match="Another run"):
        finish(out, spark=spark)
    finish(out, spark=spark)
    finish(out, "two", spark=spark, overwrite=True)
    assert folder(out, "two", spark=spark).is_finished()
    assert contents(tmp_path / "out") == dict.fromkeys(RESULT, "two")


def test_a_lease_lapses_with_its_process_or_with_time(tmp_path):
    def lease():
        return locks.Lease(LocalFileSystem(), str(tmp_path))

    code = (
        "import sys; from hetann_spark.files import local, locks\n"
        "assert locks.Lease(local.LocalFileSystem(), sys.argv[1]).acquire()"
    )
    subprocess.run([sys.executable, "-c", code, str(tmp_path)], check=True)
    first, second = lease(), lease()
    assert first.acquire() and not lease().acquire()
    [path] = tmp_path.iterdir()
    os.utime(path, (0, 0))
    assert second.acquire() and not first.is_held()
    [path] = tmp_path.iterdir()
    os.utime(path, (0, 0))
    second._renew()
    assert not lease().acquire()
    first.release()
    second.release()


def test_a_lease_renews_itself(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "LEASE_SECONDS", 0.1)
    lease, deadline = locks.Lease(LocalFileSystem(), str(tmp_path)), time.monotonic() + 60
    assert lease.acquire()
    while any(name.endswith("-0") for name in os.listdir(tmp_path)):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    assert lease.is_held()
    lease.release()


@pytest.mark.parametrize("raises", [False, True])
def test_a_lease_that_is_renewed_while_a_rival_looks_is_still_seen(tmp_path, raises):
    holder = locks.Lease(LocalFileSystem(), str(tmp_path))
    assert holder.acquire()

    class Overtaken(LocalFileSystem):
        def list_files(self, path):
            if path == holder._path() and holder._renewals < 2:
                holder._renew()
                if raises:
                    raise FileNotFoundError(path)
            return super().list_files(path)

    assert not locks.Lease(Overtaken(), str(tmp_path)).acquire()
    assert holder.is_held()
    holder.release()


def test_a_broken_link_above_the_folder_is_named(tmp_path):
    (tmp_path / "out").symlink_to(tmp_path / "unmounted")
    with pytest.raises(OutputError, match=r"out is a link to .*unmounted, which does not exist"):
        finish(tmp_path / "out" / "run1")
