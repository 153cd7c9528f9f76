"""Arrow files and streams, Feather, and the folders in which Hugging Face saves a dataset."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import pyarrow as pa

from hetann_spark.errors import InputError
from hetann_spark.files.base import base_name
from hetann_spark.readers.format import Format
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.tables.typed import Opened, read_typed, source_of

_FILE, _STREAM = b"ARROW1\0\0", b"\xff\xff\xff\xff"


@contextmanager
def _open(file: InputFile) -> Iterator[Opened]:
    with source_of(file, "an Arrow file") as source:
        if file.start.startswith(_FILE):
            whole = pa.ipc.open_file(source)
            numbers = range(whole.num_record_batches)
            yield Opened(whole.schema, lambda _: map(whole.get_batch, numbers))
        else:
            stream = pa.ipc.open_stream(source)
            yield Opened(stream.schema, lambda _: stream)


def _dataset_files(files: list[InputFile]) -> list[InputFile]:
    """Beside a dataset lie the caches of `map`, and perhaps the shards of an earlier save."""
    shards = {one.path: one for one in files if one.path.endswith(".arrow")}
    names = {base_name(one.path) for one in files}
    if not shards or not names & {"state.json", "dataset_info.json"}:
        return []
    if "state.json" not in names:
        return [one for one in shards.values() if not base_name(one.path).startswith("cache-")]
    listed = []
    for state in (one for one in files if base_name(one.path) == "state.json"):
        try:
            own = [one["filename"] for one in json.loads(state.read())["_data_files"]]
            listed += [shards[state.path.removesuffix("state.json") + name] for name in own]
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{state.path} is damaged, or lists a file that is not there ({error}). "
                "Save the dataset again."
            ) from error
    return listed


ARROW = Format(
    ("arrow",),
    partial(read_typed, opener=_open),
    has_mark=lambda file: file.start.startswith((_FILE, _STREAM)),
    files_in=_dataset_files,
    is_text=False,
)
