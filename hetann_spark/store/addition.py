"""Add sentences to the folder of a finished match, with the same care as a whole result gets."""

from typing import Any

from hetann_spark.errors import InputError, OutputError
from hetann_spark.store.run_folder import ADDED, RunFolder

_REPORTS = "report.json", "report.html"


class Addition(RunFolder):
    """It replaces the report and any earlier sentences, and leaves all else as it is."""

    def _check_place(self) -> None:
        if not self._system.is_dir(self.out) or not (
            self._manifest() or self._system.exists(self._journal)
        ):
            raise InputError(
                f"{self._name} is not the folder of a finished `hetann match`. To align other "
                "pairs, give LEFT RIGHT --pairs FILE -o OUT."
            )

    def _check_result(self) -> bool:
        added = self._manifest().get(ADDED)
        if added and added["fingerprint"] == self.fingerprint:
            return self._are_whole(added["files"])
        if (added or self._of_the_match()) and not self._overwrite:
            raise OutputError(
                f"{self._name} holds sentences already, from another command, input or settings. "
                "Pass --overwrite to replace them, or give -o another folder."
            )
        return False

    def _replacement(self) -> tuple[list[str], dict[str, Any]]:
        manifest, own, staged = self._manifest(), self._of_the_match(), self._sizes(self.staging)
        kept = {path: size for path, size in manifest["files"].items() if path not in own}
        reports = {name: staged.pop(name) for name in _REPORTS}
        new = {
            # A match that wrote sentences itself is no longer what the folder holds.
            "fingerprint": self.fingerprint if own else manifest["fingerprint"],
            "files": kept | reports,
            ADDED: {"fingerprint": self.fingerprint, "files": staged},
        }
        old = {path: manifest["files"][path] for path in own} | manifest.get(ADDED, {}).get(
            "files", {}
        )
        return [*self._not_edited(old), *_REPORTS], new

    def _of_the_match(self) -> list[str]:
        """The files of sentences that `hetann match --sentences` wrote."""
        return [path for path in self._manifest()["files"] if path.startswith("sentences")]
