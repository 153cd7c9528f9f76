"""A JSON file of entries by name, to which every change is written at once."""

import json
from pathlib import Path
from typing import Any

Entry = dict[str, Any]


class Store:
    def __init__(self, path: Path) -> None:
        self._path = path

    def read(self) -> dict[str, Entry]:
        return json.loads(self._path.read_text()) if self._path.exists() else {}

    def put(self, name: str, entry: Entry) -> None:
        text = json.dumps(self.read() | {name: entry}, indent=1, sort_keys=True)
        partial = self._path.with_suffix(".partial")  # an interruption must not cost the rest
        partial.write_text(text + "\n")
        partial.replace(self._path)
