"""Translation memories in TMX 1.1 to 1.4, a unit at a time."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from xml.parsers import expat

from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark.errors import InputError
from hetann_spark.readers.columns import FILE, ORIGIN
from hetann_spark.readers.corpora.languages import UNKNOWN
from hetann_spark.readers.corpora.part import LABELS, OWN, TEXTS, Part, Reading, part_rows, place
from hetann_spark.readers.languages.codes import closest, tag_of
from hetann_spark.readers.pages.charsets import named_encoding
from hetann_spark.readers.scans import Record, parse_files, string_fields
from hetann_spark.readers.stored.decoding import INVALID_BYTES, is_damaged
from hetann_spark.readers.stored.input_file import InputFile, suffix_of
from hetann_spark.readers.wanted import KEPT, plain_name

_NATIVE_CODE = {"bpt", "ept", "ph", "it", "ut"}
_ROOT = re.compile(r"\s*(<[?!][^<]*)*<tmx[\s>]")
_SOURCE = re.compile(r"""<header\s[^>]*?srclang\s*=\s*["']([^"']*)""")
_LANGUAGE = re.compile(r"""<tuv\s[^>]*?lang\s*=\s*["']([^"']*)""")
_PROPERTY, _UNIT = re.compile(r"""<prop\s[^>]*?type\s*=\s*["']([^"']*)"""), re.compile("<tu [^>]*")
_DAMAGE = "\ufdd0"  # no text has it; XML would refuse the usual mark of invalid bytes


class _Head(NamedTuple):
    """What the first megabyte of a file shows."""

    languages: tuple[str, ...]
    properties: tuple[str, ...]  # those of the wanted ones that it has


def is_tmx(file: InputFile) -> bool:
    return suffix_of(file.path) == ".tmx" or bool(_ROOT.match(file.decoded(file.start)))


def tmx_parts(reading: Reading, files: Sequence[InputFile]) -> Iterator[Part]:
    """Files that begin alike are one part, since a memory may come in thousands of them."""
    wanted = {name: name for name in OWN} | {
        f"{KEPT}{at}": _key(name) for at, name in enumerate(reading.settings.keep_columns)
    }
    groups: dict[_Head, list[InputFile]] = defaultdict(list)
    for file in files:
        groups[_head(replace(file), wanted)].append(file)  # the copy keeps the head it has read
    for (languages, present), group in groups.items():
        fields = [T.StructField(TEXTS, T.ArrayType(T.StringType()))]
        fields += string_fields([LABELS, *present])
        parser = partial(parse_tmx, properties=[wanted[name] for name in present])
        rows = parse_files(reading.spark, group, parser, fields).withColumn(ORIGIN, place("unit"))
        ids, own = [reading.short_name(group, F.col(FILE))], {one: F.col(one) for one in present}
        yield Part(group[0].path, part_rows(rows, F.col(TEXTS), ids, own), languages)


def _key(name: str) -> str:
    return plain_name(name).removeprefix("x_")


def _head(file: InputFile, wanted: dict[str, str]) -> _Head:
    text = file.decoded(file.head)
    if not re.search(r"<tmx[\s>]", text):
        raise InputError(
            f"{file.path} should be TMX, but has no <tmx> element and starts with "
            f"{text[:60].strip()!r}. Export it as TMX again."
        )
    tags = list(dict.fromkeys(map(tag_of, dict.fromkeys(_LANGUAGE.findall(text)))))
    source = tag_of(named[1]) if (named := _SOURCE.search(text)) else UNKNOWN  # or `*all*`
    first = closest(source, tags)
    names = {*_PROPERTY.findall(text), *re.findall(r"([\w-]+)\s*=", " ".join(_UNIT.findall(text)))}
    keys = set(map(_key, names))
    return _Head(
        tuple(sorted(tags, key=lambda one: one != first)),
        tuple(field for field, key in wanted.items() if key in keys),
    )


def parse_tmx(file: InputFile, properties: Sequence[str] = ()) -> Iterator[Record]:
    """Each unit's texts, their labels, and these of its properties or attributes."""
    units, parser = _Units(properties), expat.ParserCreate()

    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(
            f"{file.path}, line {parser.CurrentLineNumber} declares the entity {name!r}, which "
            "TMX does not allow. Write its text out, and remove the declaration."
        )

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = units.start, units.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = units.add, refuse_entity
    parser.SkippedEntityHandler = lambda name, _: units.add(f"&{name};")  # the DTD is never read
    declared = file.declared_encoding or named_encoding(file.start, None)
    try:
        for piece in replace(file, declared_encoding=declared).pieces():
            parser.Parse(re.sub("[\udc00-\udfff]", _DAMAGE, piece) if is_damaged(piece) else piece)
            yield from units.taken()
        parser.Parse("", True)
        yield from units.taken()
    except expat.ExpatError as error:
        raise InputError(
            f"{file.path} is not well-formed XML ({error}). Mend it there, or copy it again if "
            "it is cut short."
        ) from None


class _Units:
    """Gathers the units from the events of the XML parser."""

    def __init__(self, properties: Sequence[str]) -> None:
        self._properties, self._number = properties, 0
        self._done: list[Record] = []
        self._labels: list[str] = []
        self._texts: list[str] = []
        self._values: dict[str, str] = {}
        self._pieces: list[str] | None = None  # of the open segment or property
        self._property, self._code_depth = "", 0

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "tuv":
            self._labels.append(attributes.get("xml:lang") or attributes.get("lang") or UNKNOWN)
            self._texts.append("")
        elif name == "seg":
            self._pieces = []
        elif name == "tu":
            self._labels, self._texts = [], []
            self._values = {_key(key): value for key, value in attributes.items()}
        elif name == "prop" and self._properties:
            self._property, self._pieces = _key(attributes.get("type", "")), []
        elif name in _NATIVE_CODE:
            self._code_depth += 1

    def add(self, text: str) -> None:
        if self._pieces is not None and not self._code_depth:
            self._pieces.append(text)

    def end(self, name: str) -> None:
        if name == "seg" and self._texts:
            self._texts[-1] += "".join(self._pieces or ())
            self._pieces = None
        elif name == "tu":
            self._number += 1
            if _DAMAGE in "".join(self._texts):
                self._done.append(Record(self._number, problem=INVALID_BYTES))
            else:
                further = map(self._values.get, self._properties)
                labels = "\t".join(self._labels)
                self._done.append(Record(self._number, [self._texts, labels, *further]))
        elif name == "prop" and self._properties:
            self._values.setdefault(self._property, "".join(self._pieces or ()))
            self._pieces = None
        elif name in _NATIVE_CODE:
            self._code_depth -= 1

    def taken(self) -> list[Record]:
        done, self._done = self._done, []
        return done
