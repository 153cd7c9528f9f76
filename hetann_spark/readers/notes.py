"""Tell the user what was assumed or left out while an input was read."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

from hetann_spark.errors import InputError
from hetann_spark.files.base import base_name
from hetann_spark.files.locations import some_of
from hetann_spark.readers.pages.charsets import named_encoding
from hetann_spark.readers.stored.decoding import marked_encoding
from hetann_spark.readers.stored.foreign import binary_type
from hetann_spark.readers.stored.input_file import InputFile

_SAMPLED_FILES, _SAMPLED_REMOTE_FILES = 64, 8


def left_out(found: Sequence[InputFile], read: Sequence[InputFile]) -> Iterator[str]:
    paths = {file.path for file in read}
    if unread := [base_name(file.path) for file in found if file.size and file.path not in paths]:
        yield f"These files hold no documents and were left out: {some_of(unread, 5)}."


def numbered(name: str, columns: Sequence[str], files: int) -> str:
    ids = "its row number from 1" if files == 1 else "its file and row number, as in a.csv:1"
    return (
        f"{name} has no column 'id', so a row's id is {ids}. To use a column, name it with "
        f"--id-column: it has {some_of([one for one in columns if one], 10)}."
    )


def assumed_encoding(name: str, files: Sequence[InputFile]) -> Iterator[str]:
    """A note for each encoding that was guessed, in a sample of the files."""
    most = _SAMPLED_FILES if files[0].is_local else _SAMPLED_REMOTE_FILES
    guessed = defaultdict(list)
    for file in () if files[0].declared_encoding else files[:: -(-len(files) // most)]:
        with suppress(InputError):  # reported with its rows
            is_settled = marked_encoding(file.head) or named_encoding(file.head, None)
            if not is_settled and not binary_type(file.head) and file.head_encoding != "utf-8":
                guessed[file.head_encoding].append(file.path)
    for encoding, paths in guessed.items():
        subject = paths[0] + f" (and others in {name})" * (len(paths) > 1)
        yield (
            f"{subject} is not UTF-8 and was read as {encoding.replace('cp125', 'windows-125')}. "
            "If that is wrong, name its encoding with --encoding."
        )
