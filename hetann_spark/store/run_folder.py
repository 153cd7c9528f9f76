"""The result folder: one run at a time, a whole result or none, and nothing of the user's lost.

    OUT/_hetann.json    the finished result's fingerprint, and its files with their sizes
    OUT/_hetann.run     the --run-id of the latest run that ended well, if it had one
    OUT/.hetann/        while a run is unfinished: its lock, checkpoints and staged result

Everything happens inside OUT, which may be a mount point or have a parent that is read-only.
Publishing first writes a journal, from which the next run can complete it. `_hetann.json` leaves
first and arrives last, and next to it the matches. No step counts on a rename being atomic.
"""

from __future__ import annotations

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

from hetann_spark.errors import OutputError
from hetann_spark.files.address import Address, with_scheme
from hetann_spark.files.base import PARTIAL_SUFFIX, base_name, join, writing
from hetann_spark.files.locations import relative_path, some_of
from hetann_spark.files.locks import folder_lock
from hetann_spark.files.resolve import filesystem

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

MANIFEST, RECEIPT, STATE = "_hetann.json", "_hetann.run", ".hetann"
ADDED = "added"  # the key of the manifest for what `hetann align` has put beside a match
# People fill these in, and then they are theirs. The second is for sentences beside matches.
REVIEW, SENTENCES_REVIEW = _REVIEWS = "review.tsv", "sentences-review.tsv"

_HARMLESS = (STATE, RECEIPT, ".DS_Store", "lost+found")


class RunFolder:
    """Ask `is_finished`; if not, enter, write the result into `staging` and `publish` it.

    `work` survives a crash for as long as the fingerprint stays the same. `inputs` are the paths
    of everything that the run reads. `spark` may be None for a local folder.
    """

    def __init__(
        self,
        spark: SparkSession | None,
        out: str,
        fingerprint: str,
        inputs: list[str],
        overwrite: bool,
        input_versions: str = "",
    ) -> None:
        self.input_versions = input_versions  # notices more changes than the fingerprint, for work
        self._spark, self._name = spark, os.fspath(out)
        self.fingerprint, self._inputs, self._overwrite = fingerprint, inputs, overwrite
        with writing(self._name):
            self._system = filesystem(spark, self._name)
            self.out = self._system.absolute(self._name)
            if Address.of(self._name).scheme:  # `file:` keeps it local whatever the default is
                self.out = with_scheme(self.out)
        self._state = join(self.out, STATE)
        self._journal = join(self._state, "journal.json")
        self._stamp = join(self._state, "fingerprint.json")
        self._lock = folder_lock(self._system, self._state)
        self._is_ours_to_remove = False
        self.work = join(self._state, "work")
        # A name of its own, as a killed run's executors may go on writing for a moment.
        self.staging = join(self._state, f"staging-{uuid.uuid4().hex[:12]}")

    def settle(self) -> None:
        """Complete the publishing of a run that was killed in the middle of it."""
        with writing(self._name):
            self._check_place()
            if self._system.exists(self._journal):
                self._acquire()
                try:
                    self._complete_publishing()
                finally:
                    self._release()

    def is_finished(self) -> bool:
        """Whether this run's whole result is there. An OutputError if it may not be written."""
        self.settle()
        with writing(self._name):
            is_finished = self._check_result()
            if is_finished and self._system.exists(self._state) and self._lock.acquire(False):
                try:
                    # A crash may have cut the clearing up short. Other work may yet be resumed.
                    if self._read(self._stamp) in (None, self.fingerprint):
                        self._clear_state()
                finally:
                    self._release()
            return is_finished

    def __enter__(self) -> RunFolder:
        with writing(self._name):
            self._check_place()
            self._is_ours_to_remove = not self._system.exists(self.out)
            self._acquire()
            try:
                self._complete_publishing()
                self._check_result()  # another run may have finished since `is_finished`
                is_same = self._read(self._stamp) == self.fingerprint
                self._clear_state(keep=(self.work, self._stamp) if is_same else ())
                if not is_same:
                    self._system.write_bytes(self._stamp, json.dumps(self.fingerprint).encode())
                self._system.make_dirs(self.work)
                self._system.make_dirs(self.staging)
            except BaseException:
                self._release()
                raise
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # the next run clears up; an error here would hide the real one
            try:
                if self._lock.is_held() and not self._system.exists(self._journal):
                    can_resume = bool(self._system.list_files(self.work))
                    self._clear_state(keep=(self.work, self._stamp) if can_resume else ())
            finally:
                self._release()

    def publish(self) -> None:
        """Make what is in `staging` the result, and remove the work files."""
        with writing(self._name):
            if not self._lock.is_held():
                raise OutputError(
                    f"Another run has taken over {self._name}, or its work files were removed. "
                    "This run's result is not written."
                )
            old, new = self._replacement()
            journal = {"staging": self.staging.rpartition("/")[2], "old": old, "new": new}
            self._system.write_bytes(self._journal, json.dumps(journal).encode())
            self._complete_publishing()

    def confirm(self, run_id: str) -> None:
        """Tell a scheduler that the finished result is the one that this run stands for."""
        with writing(self._name):
            self._system.write_bytes(join(self.out, RECEIPT), run_id.encode())

    def _replacement(self) -> tuple[list[str], dict[str, Any]]:
        """The files that are to go, and the new manifest."""
        manifest = self._manifest() or {"files": {}}
        old = manifest["files"] | manifest.get(ADDED, {}).get("files", {})
        return self._not_edited(old), {
            "fingerprint": self.fingerprint,
            "files": self._sizes(self.staging),
        }

    def _not_edited(self, files: dict[str, int]) -> list[str]:
        return [
            path
            for path, size in files.items()
            if path not in _REVIEWS or size == self._sizes(self.out, path).get(path)
        ]

    def _complete_publishing(self) -> None:
        """Carry out the journal, if there is one. Any step may be repeated after a crash."""
        journal = self._read(self._journal)
        if journal is None:
            return
        system, staging = self._system, join(self._state, journal["staging"])
        replaced, cleared = join(self._state, "replaced"), join(self._state, "cleared")
        old, new = set(journal["old"]), list(journal["new"]["files"])
        if not system.exists(cleared):
            system.delete(join(self.out, MANIFEST))
            system.make_dirs(replaced)
            names = {path.split("/")[0] for path in old} | {*system.list_names(staging)}
            for name in sorted(names, key=_arrival, reverse=True):
                for path in [name] if system.is_local else self._cleared(name, old, new):
                    system.make_dirs(join(replaced, path).rpartition("/")[0])
                    self._move(join(self.out, path), join(replaced, path))
            system.write_bytes(cleared, b"")
        for name in sorted(system.list_names(staging), key=_arrival):
            self._move(join(staging, name), join(self.out, name))
        for path in list(self._added(replaced, old)):
            self._give_back(join(replaced, path), path)
        for name in system.list_names(self.out):
            if name.endswith(PARTIAL_SUFFIX):
                system.delete(join(self.out, name))
        system.write_bytes(join(self.out, MANIFEST), json.dumps(journal["new"], indent=1).encode())
        system.delete(self._journal)
        self._clear_state()

    def _cleared(self, name: str, old: set[str], new: list[str]) -> list[str]:
        """Where moving may mean copying: delete the old files, and name the user's in the way."""
        paths = self._sizes(self.out, name).keys()
        for path in [name] if paths <= old else sorted(paths & old):
            self._system.delete(join(self.out, path))
        return [
            path
            for path in sorted(paths - old)
            if any(f"{path}/".startswith(f"{one}/") or one.startswith(f"{path}/") for one in new)
        ]

    def _move(self, source: str, target: str) -> None:
        """Also finishes a move that stopped halfway, with some files in both places."""
        system = self._system
        if not system.exists(source):
            return
        if system.is_dir(source) and system.is_dir(target):
            for name in system.list_names(source):
                self._move(join(source, name), join(target, name))
            system.delete(source)
        else:
            system.delete(target)
            system.rename(source, target)

    def _added(self, root: str, ours: set[str], prefix: str = "") -> Iterator[str]:
        """The files and whole folders below `root` that the old result did not have."""
        for name in self._system.list_names(join(root, prefix)):
            path = prefix + name
            if path in ours:
                continue
            if any(one.startswith(path + "/") for one in ours):
                yield from self._added(root, ours, path + "/")
            else:
                yield path

    def _give_back(self, source: str, path: str) -> None:
        """Return a file that the user added, beside the result if its place is now the result's."""
        target = join(self.out, path)
        while self._system.exists(target) or not self._has_room(target):
            path = "kept-" + path
            target = join(self.out, path)
        self._system.make_dirs(target.rpartition("/")[0])
        self._system.rename(source, target)

    def _has_room(self, target: str) -> bool:
        folder = target.rpartition("/")[0]
        return (
            self._system.is_dir(folder) if self._system.exists(folder) else self._has_room(folder)
        )

    def _check_place(self) -> None:
        if self._system.exists(self.out) and not self._system.is_dir(self.out):
            raise OutputError(f"{self._name} is a file. Give -o a new or empty folder.")
        out = self._resolved(self.out)
        for name, path in self._resolved_inputs.items():
            if path.startswith(out):
                raise OutputError(f"{self._name} holds the input {name}. Give -o another folder.")
            if out.startswith(path) and self._system.is_dir(name):
                raise OutputError(
                    f"{self._name} is inside the input {name}, and would be read as a part of it. "
                    "Give -o another folder."
                )
        names = [
            name
            for name in self._system.list_names(self.out)
            if name not in _HARMLESS and not name.endswith(PARTIAL_SUFFIX)
        ]
        is_ours = self._manifest() or any(map(self._system.exists, (self._journal, self._stamp)))
        if names and not is_ours:
            raise OutputError(
                f"{self._name} is not a result of hetann: it holds {some_of(names, 5)}. Not even "
                "--overwrite replaces it. Give -o a new or empty folder."
            )

    def _check_result(self) -> bool:
        manifest = self._manifest()
        if manifest is None:
            return False
        if manifest["fingerprint"] == self.fingerprint:
            return self._are_whole(manifest["files"])
        if not self._overwrite:
            raise OutputError(
                f"{self._name} holds a finished result for other input or settings. "
                "Pass --overwrite to replace it, or give -o another folder."
            )
        return False

    def _are_whole(self, files: dict[str, int]) -> bool:
        sizes: dict[str, int] = {}
        for name in {path.split("/")[0] for path in files}:
            sizes |= self._sizes(self.out, name)
        return all(
            sizes.get(path) == size or path.endswith(".crc")  # copying often drops those
            for path, size in files.items()
            if path not in _REVIEWS
        )

    @cached_property
    def _resolved_inputs(self) -> dict[str, str]:
        """A file's place follows from its folder's unless it is a link, and files are many."""
        folders = {name.rpartition("/")[0] for name in self._inputs}
        places = {folder: self._resolved(folder + "/") for folder in folders}
        return {
            name: self._resolved(name)
            if os.path.islink(name) or "/" not in name
            else join(places[name.rpartition("/")[0]], base_name(name), "")
            for name in self._inputs
        }

    def _resolved(self, path: str) -> str:
        """With a final slash, so that a prefix is a parent folder."""
        with suppress(OSError):  # a remote input, without a session
            system = filesystem(self._spark, path)
            path = system.absolute(path)
            path = os.path.realpath(path) if system.is_local else path
        return join(path, "")

    def _manifest(self) -> Any:
        manifest = self._read(join(self.out, MANIFEST))
        is_valid = isinstance(manifest, dict) and {"fingerprint", "files"} <= manifest.keys()
        return manifest if is_valid else None

    def _read(self, path: str) -> Any:
        with suppress(FileNotFoundError, ValueError):
            return json.loads(self._system.read_bytes(path))
        return None

    def _sizes(self, folder: str, *names: str) -> dict[str, int]:
        root, files = self._system.absolute(folder), self._system.list_files(join(folder, *names))
        return {relative_path(file.path, root): file.size for file in files}

    def _acquire(self) -> None:
        if not self._lock.acquire():
            raise OutputError(
                f"Another run is writing to {self._name}. Wait for it, or give -o another folder."
            )

    def _clear_state(self, keep: tuple[str, ...] = ()) -> None:
        # The fingerprint goes first, so that half-deleted work is never resumed.
        if self._stamp not in keep:
            self._system.delete(self._stamp)
        for name in self._system.list_names(self._state):
            path = join(self._state, name)
            if path not in keep and not name.startswith(("lock", "lease-")):
                self._system.delete(path)

    def _release(self) -> None:
        self._lock.release()
        for folder in (self._state, self.out) if self._is_ours_to_remove else (self._state,):
            self._system.delete_if_empty(folder)


def _arrival(name: str) -> tuple[bool, bool, str]:
    return name.startswith(("matches", "clusters")), name == "report.json", name
