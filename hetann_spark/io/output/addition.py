"""Add sentences to the folder of a finished match, with the same care as a whole result gets."""

from __future__ import annotations

import hashlib
import json
from typing import TYPE_CHECKING, Any

from hetann_spark.errors import InputError, OutputError
from hetann_spark.io.fs.base import join
from hetann_spark.io.output.run_folder import RunFolder

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


class Addition(RunFolder):
    """It replaces the report and any earlier sentences, and leaves all else as it is.

    `asked` is what the report of the wanted sentences has as their settings.
    """

    def __init__(
        self, spark: SparkSession | None, out: str, asked: dict[str, Any], overwrite: bool
    ) -> None:
        self._asked = asked
        super().__init__(spark, out, _digest(asked), [], overwrite)

    @property
    def base(self) -> str:
        """The fingerprint of the match."""
        return str(self._manifest()["fingerprint"])

    def _check_place(self) -> None:
        if not self._system.is_dir(self.out) or not (
            self._manifest() or self._system.exists(self._journal)
        ):
            raise InputError(
                f"{self._name} is not the folder of a finished `hetann match`. To align other "
                "pairs, give LEFT RIGHT --pairs FILE -o OUT."
            )

    def _check_result(self) -> bool:
        if not (earlier := self._report().get("sentences")):
            return False
        if earlier["settings"] == self._asked:
            return self._are_whole(self._replaced())
        if not self._overwrite:
            raise OutputError(
                f"{self._name} holds sentences from other settings. Pass --overwrite to replace "
                "them, or give -o another folder."
            )
        return False

    def _replacement(self) -> tuple[list[str], dict[str, Any]]:
        old, manifest = self._replaced(), self._manifest()
        files = {path: size for path, size in manifest["files"].items() if path not in old}
        # A match that asked for sentences itself is no longer what the folder holds.
        is_as_asked = not self._report()["settings"].get("sentences")
        fingerprint = self.base if is_as_asked else _digest([self.base, self._asked])
        return list(old), {"fingerprint": fingerprint, "files": files | self._sizes(self.staging)}

    def _replaced(self) -> dict[str, int]:
        files = self._manifest()["files"].items()
        return {
            path: n for path, n in files if path.lstrip(".").startswith(("sentences", "report."))
        }

    def _report(self) -> dict[str, Any]:
        return self._read(join(self.out, "report.json")) or {}


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()
