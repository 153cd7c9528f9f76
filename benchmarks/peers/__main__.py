"""One peer's whole job: python -m benchmarks.peers PEER DATASET OUT SETTINGS_AS_JSON."""

import json
import sys
from importlib import import_module
from pathlib import Path

from pyarrow import parquet

from benchmarks.dataset import Dataset


def main(peer: str, folder: str, out: str, settings: str) -> None:
    module = import_module(f"benchmarks.peers.{peer}")
    found = module.match(Dataset(Path(folder)), **json.loads(settings))
    if found.pairs is not None:
        parquet.write_table(found.pairs, Path(out, "matches.parquet"))
    notes = {"skipped_seconds": found.skipped_seconds, "sample": found.sample}
    Path(out, "notes.json").write_text(json.dumps(notes))


if __name__ == "__main__":
    main(*sys.argv[1:])
