"""hetann's own results, whose report tells the files and the languages of their sentences."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

from hetann_spark.errors import InputError
from hetann_spark.files.base import FileSystem, base_name, join
from hetann_spark.readers.languages.codes import tag_of

_MANIFEST, _REPORT, _SENTENCES = "_hetann.json", "report.json", "sentences"
_DEEPEST = 3  # as in sentences/en-de/part-00000.parquet


@dataclass(frozen=True)
class Result:
    folder: str
    names: Sequence[str]  # of the files and folders with its sentences
    codes: Sequence[Sequence[str]]  # of both sides, for each right language

    def holds(self, path: str) -> bool:
        return any(f"{path}/".startswith(f"{join(self.folder, one)}/") for one in self.names)

    def languages(self) -> list[str]:
        """The left one, and all right ones."""
        return [tag_of(code) for code in (self.codes[0][0], *(one[1] for one in self.codes))]


def result_at(system: FileSystem, folder: str) -> Result | None:
    if not system.exists(join(folder, _MANIFEST)):
        return None
    try:
        report = json.loads(system.read_bytes(join(folder, _REPORT)))[_SENTENCES]
        names = [name.rstrip("/") for name in report["files"]]
        return Result(folder, names, [one["codes"] for one in report["languages"]] or [("", "")])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} is a result of hetann, but its {_REPORT} lists no sentences. If it is a "
            f"match, add them with: hetann align {folder}"
        ) from None


def result_around(system: FileSystem, path: str) -> Result | None:
    """The result, if this file or folder is among its sentences."""
    for _ in range(_DEEPEST):
        name, path = base_name(path), path.rstrip("/").rpartition("/")[0]
        if name.partition(".")[0] == _SENTENCES and (result := result_at(system, path or "/")):
            return result
    return None
