"""CC-CEDICT and its relatives: `traditional simplified [reading] /sense/sense/`."""

import re
from collections.abc import Iterator

from hetann_spark.readers.stored.input_file import InputFile

ENTRY = re.compile(r"(\S+) (\S+) \[.*?\] (?:\{.*?\} )?/(.*)/\s*$")

_REFERENCE = re.compile(r"[^\s,;/(]*\[[^\]]*\]")  # to another entry, with its reading
_NO_TRANSLATION = re.compile(
    r"CL:|see |.{0,20}\bvariant of |also (written|pr\.)|\w+ pr\. |used in "
    r"|classifier for "
)
_LEAD = re.compile(r"\b(?:surname|lit\.|fig\.|abbr\. for|sb|sth)(?!\w)|(?:^|(?<=[/;] ))to ")


def entries(file: InputFile) -> Iterator[tuple[str, str]]:
    for traditional, simplified, text in (entry.groups() for entry in file.matches(ENTRY)):
        senses = (sense for sense in text.split("/") if not _NO_TRANSLATION.match(sense))
        if kept := [_LEAD.sub("", _REFERENCE.sub("", sense)) for sense in senses]:
            yield "; ".join(dict.fromkeys((simplified, traditional))), "; ".join(kept)
