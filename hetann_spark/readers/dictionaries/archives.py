"""The files in a zip or tar archive, in which dictionaries are often published."""

import io
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

from hetann_spark.errors import InputError
from hetann_spark.readers.stored.input_file import InputFile

MOST_BYTES = 1 << 30  # of one archive, unpacked


def unpacked(file: InputFile) -> list[InputFile]:
    """The files in it, or itself if it is no archive."""
    if not file.head.startswith(b"PK\3\4") and file.head[257:262] != b"ustar":
        return [file]
    members, room = [], MOST_BYTES
    try:
        for name, stream in _members(file):
            content = stream.read(room + 1)
            if (room := room - len(content)) < 0:
                raise InputError(f"{file.path} unpacks to over 1 GB. Is it a dictionary?")
            path, encoding = f"{file.path}/{name}", file.declared_encoding
            members.append(InputFile(path, len(content), None, encoding, content))
    except (zipfile.BadZipFile, tarfile.TarError, zlib.error, RuntimeError) as error:
        raise InputError(f"Cannot unpack {file.path} ({error}). Unpack it yourself.") from None
    return members


def _members(file: InputFile) -> Iterator[tuple[str, IO[bytes]]]:
    if file.head.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(file.read(MOST_BYTES))) as zipped:
            yield from ((one.filename, zipped.open(one)) for one in zipped.infolist())
        return
    with file.open() as stream, tarfile.open(fileobj=stream, mode="r|") as tarred:
        for one in tarred:
            if one.isfile() and (content := tarred.extractfile(one)):
                yield one.name, content
