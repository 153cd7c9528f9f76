"""hunalign's dictionaries: `target phrase @ source phrase`."""

import re
from collections.abc import Iterator

from hetann_spark.readers.stored.input_file import InputFile

ENTRY = re.compile(r"([^\t]*?) @ ([^\t]*?)\s*$")


def entries(file: InputFile) -> Iterator[tuple[str, str]]:
    return ((entry[2], entry[1]) for entry in file.matches(ENTRY))
