"""Keep a second run out of a result folder, without letting a killed run keep out the next."""

import logging
import os
import random
import socket
import sys
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path

import filelock

from hetann_spark.files.base import FileInfo, FileSystem, base_name, join

LEASE_SECONDS = 120

_ATTEMPTS = 100

logger = logging.getLogger("hetann_spark")


class FileLock:
    """The kernel's lock, which ends with its process however that ends."""

    def __init__(self, folder: str) -> None:
        self._path = Path(folder, "lock")
        self._lock = filelock.FileLock(self._path, thread_local=False)
        self._file: os.stat_result | None = None

    def acquire(self, wait: bool = True) -> bool:
        """There is nothing to wait for: whoever holds it is alive."""
        self._require_no_broken_link()
        # A run that is finishing may remove the folder or the file at any step.
        with suppress(filelock.Timeout, FileNotFoundError):
            if not self.is_held():
                self.release()
                self._lock.acquire(blocking=False)
                self._file = self._path.stat()
        return self.is_held()

    def is_held(self) -> bool:
        """Not once somebody has removed the file, since another run could then lock a new one."""
        with suppress(FileNotFoundError):
            return self._file is not None and os.path.samestat(self._file, self._path.stat())
        return False

    def release(self) -> None:
        if self.is_held():
            self._path.unlink()
        self._file = None
        self._lock.release()

    def _require_no_broken_link(self) -> None:
        for one in self._path.parents:
            if one.is_symlink() and not one.exists():
                raise FileNotFoundError(
                    f"{one} is a link to {one.readlink()}, which does not exist"
                )


class Lease:
    """A file that its run renews, for file systems without locks.

    Each run writes its own and then looks for others, so of two at once at most one goes on.
    A lease lapses when it is not renewed, or at once if its process on this machine is gone.
    Only a renewal tells that a holder on another machine is alive, so a new run waits for either.
    """

    def __init__(self, system: FileSystem, folder: str) -> None:
        self._system, self._folder = system, folder
        self._name = f"lease-{os.getpid()}-{_machine()}-{uuid.uuid4().hex}"
        self._renewals = 0
        self._stop = threading.Event()
        self._guard = threading.Lock()

    def acquire(self, wait: bool = True) -> bool:
        met: dict[str, str] = {}  # each rival's first lease that we saw
        while (rivals := self._rivals()) is None or rivals:
            self._system.delete(self._path())
            if not wait or rivals is None or any(map(_is_running_here, rivals)):
                return False
            if not met:
                logger.warning(
                    "Another machine has %s. Waiting up to %d s to see whether its run is alive.",
                    self._folder.rpartition("/")[0],
                    LEASE_SECONDS,
                )
            latest = {name.rpartition("-")[0]: name for name in sorted(rivals, key=_renewal)}
            if any(met.setdefault(holder, name) != name for holder, name in latest.items()):
                return False
            time.sleep(LEASE_SECONDS / 40 * (1 + random.random()))  # two that wait must not meet
        self._stop = threading.Event()
        threading.Thread(target=self._keep, args=[self._stop], daemon=True).start()
        return True

    def _rivals(self) -> list[str] | None:
        """Write our lease, and name the others that have not lapsed. Without any, it is ours."""
        self._system.write_bytes(self._path(), b"")
        leases = self._leases()
        mine = leases.pop(base_name(self._path()), None)  # its time is the file system's
        if mine is None:
            return None
        rivals = [
            name
            for name, file in leases.items()
            if mine.modified - file.modified < LEASE_SECONDS * 1e9
            and _is_running_here(name) is not False
        ]
        for file in () if rivals else leases.values():
            self._system.delete(file.path)
        return rivals

    def is_held(self) -> bool:
        with self._guard:
            return self._system.exists(self._path())

    def release(self) -> None:
        self._stop.set()
        with self._guard:
            self._system.delete(self._path())

    def _leases(self) -> dict[str, FileInfo]:
        """All leases by name; none, not even ours, if they never hold still.

        A renewal between listing a name and looking at its file would hide a live lease.
        """
        names = self._names()
        for _ in range(_ATTEMPTS):
            leases: dict[str, FileInfo] = {}
            for name in names:
                with suppress(FileNotFoundError):
                    for file in self._system.list_files(join(self._folder, name)):
                        leases[name] = file
            before, names = names, self._names()
            if names == before:
                return leases
        return {}

    def _names(self) -> list[str]:
        return [one for one in self._system.list_names(self._folder) if one.startswith("lease-")]

    def _path(self, step: int = 0) -> str:
        return join(self._folder, f"{self._name}-{self._renewals + step}")

    def _keep(self, stop: threading.Event) -> None:
        while not stop.wait(LEASE_SECONDS / 8):
            with suppress(OSError):  # the next renewal may get through
                self._renew()

    def _renew(self) -> None:
        with self._guard:
            if self._system.exists(self._path()):  # else another run has taken over
                # A new name each time, as replacing a file leaves a moment without one.
                self._system.write_bytes(self._path(1), b"")
                self._renewals += 1
                self._system.delete(self._path(-1))


def folder_lock(system: FileSystem, folder: str) -> FileLock | Lease:
    if system.is_local and sys.platform != "win32":
        return FileLock(system.absolute(folder))
    return Lease(system, folder)


def _machine() -> str:
    """Names the space in which process ids mean something; containers may share a host name."""
    space = ""
    with suppress(OSError):
        space = os.readlink("/proc/self/ns/pid")
    return uuid.uuid5(uuid.NAMESPACE_DNS, socket.gethostname() + space).hex[:12]


def _renewal(lease: str) -> int:
    return int(lease.rpartition("-")[2])


def _is_running_here(lease: str) -> bool | None:
    """None if the holder is on another machine."""
    _, process, machine, *_ = lease.split("-")
    if machine != _machine() or sys.platform == "win32":
        return None
    try:
        os.kill(int(process), 0)  # signal 0 only asks whether the process exists
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True
