"""Webrecorder's WACZ: a ZIP archive with WARC files in its folder `archive`."""

import zipfile
from collections.abc import Iterator

from hetann_spark.errors import InputError
from hetann_spark.readers.stored.input_file import InputFile


def is_wacz(file: InputFile) -> bool:
    return file.path.lower().endswith(".wacz") and file.start.startswith(b"PK")


def warc_files(file: InputFile) -> Iterator[InputFile]:
    """Each is valid until the next one is taken."""
    try:
        with file.seekable() as stored, zipfile.ZipFile(stored) as archive:
            own = [one for one in archive.infolist() if one.filename.startswith("archive/")]
            own = [one for one in own if ".warc" in one.filename]
            if not own:
                raise InputError(
                    f"{file.path} has no WARC file in its folder archive/. If it gathers other "
                    "WACZ files, unpack it and give those."
                )
            for member in own:
                with archive.open(member) as copy:
                    # Its checksum would fail the whole member. Each record has one of its own.
                    copy._expected_crc = None  # type: ignore[attr-defined]
                    path = f"{file.path}/{member.filename}"
                    yield InputFile(path, member.file_size, None, file.declared_encoding, copy=copy)
    except (zipfile.BadZipFile, NotImplementedError, RuntimeError) as error:
        raise InputError(f"{file.path} is no whole WACZ file ({error}). Copy it again.") from error
