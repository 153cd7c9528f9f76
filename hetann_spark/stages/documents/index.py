"""The index: an input's table, kept between runs. It is a cache, and nothing in it is changed.

    DIR/segment-NAME/documents       the rows of some files, as a checkpoint
    DIR/segment-NAME/parts           their tokens, which suit any model
    DIR/segment-NAME/segment.json    how they were made, and each file's version; written last
    DIR/segment-NAME/used            written anew by each run that takes them

A run takes the segments that hold the present versions of its files, and adds one for the rest.
Parts are by language, so there are none where a page's language depends on its whole site.
"""

import json
import re
import unicodedata
import uuid
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypedDict

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark._version import __version__
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.preflight import require_shared
from hetann_spark.engine.shuffle import Messages
from hetann_spark.files.base import join, writing
from hetann_spark.files.resolve import filesystem, spark_path
from hetann_spark.readers.bad_rows import is_crawl
from hetann_spark.readers.collection import Collection
from hetann_spark.readers.columns import FILE, is_identified
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.documents.parts import ROWS, Held, Parts, file_hashes, read_parts
from hetann_spark.stages.documents.rows import storable, stored

_SEGMENT = re.compile("segment-[0-9a-f]{32}")
_DOCUMENTS, _PARTS, _DESCRIPTION, _USED = "documents", "parts", "segment.json", "used"
_MOST_SEGMENTS = 24  # beyond that, the smaller half is read again as one
_IDLE_SECONDS = 2 * 24 * 3600  # before a segment is removed; another run may be reading it


class IndexFigures(TypedDict):
    reused_files: int
    read_files: int


@dataclass(frozen=True)
class _Segment:
    name: str
    rows: int  # in its parts
    versions: Mapping[str, str]  # of all the files in it
    current: frozenset[str] = frozenset()  # those that this run takes from it


class Index:
    """`read` it, and once its rows are known to be right, `keep` what is new."""

    def __init__(self, space: Workspace, collection: Collection, settings: Settings) -> None:
        assert settings.index
        self._collection, self._settings = collection, settings
        self._system = filesystem(space.spark, settings.index)
        self._folder = self._system.absolute(settings.index)
        self._root = spark_path(space.spark, settings.index)
        self._space = space
        self._has_parts = not is_identified(collection.rows)
        self._has_origins = is_crawl(collection.rows) or settings.format == "bitextor"
        self._schema = storable(collection.rows, self._has_origins).schema
        self._recipe = json.dumps(
            [
                (__version__, unicodedata.unidata_version, self._own("").has_message_files),
                (collection.recipe, self._schema.json(), settings.columns(1)),
                (settings.content, settings.categorical_columns, settings.features_version),
                settings.right_language and (settings.left_language, settings.right_language),
            ]
        )
        self._snapshot = collection.snapshot()
        self._old, self._new = self._usable(), list[_Segment]()

    def read(self) -> tuple[DataFrame, Parts | None]:
        """The whole table, and its parts if the index holds them."""
        missing = frozenset(self._snapshot.versions).difference(*(one.current for one in self._old))
        if missing or not self._old:
            self._new = [self._segment_of(missing)]
        tables, parts, stale, segments = [], [], {}, self._old + self._new
        for address, one in enumerate(segments):
            space, gone = self._own(one.name), sorted(one.versions.keys() - one.current)
            table = space.stored_rows(_DOCUMENTS, self._schema)
            tables.append(table.where(~F.col(FILE).isin(gone)) if gone else table)
            if self._has_parts:
                own = Parts.of(space.stored(_PARTS), 0, ()).messages.frame
                parts.append(own.withColumn("address", F.lit(address).cast("long")))
            if gone:
                stale[address] = file_hashes(pa.array(gone))
        rows = sum(one.rows for one in segments)
        whole = Parts(Messages(shuffle.stacked(parts)), rows, stale) if parts else None
        return shuffle.stacked(tables), whole

    def keep(self, digest: int) -> bool:
        """False, and nothing is kept, if the input changed meanwhile. `digest` is the parts'."""
        if not self._snapshot.holds(digest):
            self.discard()
            return False
        for one in self._new:
            described = {"recipe": self._recipe, "rows": one.rows, "versions": one.versions}
            self._write(one.name, _USED, "")
            self._write(one.name, _DESCRIPTION, described)
        with suppress(OSError):  # another run may be at it too
            self._remove_idle()
        return True

    def discard(self) -> None:
        for one in self._new:
            with suppress(OSError):
                self._system.delete(join(self._folder, one.name))

    def figures(self) -> IndexFigures:
        reused, read = (sum(len(one.current) for one in own) for own in (self._old, self._new))
        return {"reused_files": reused, "read_files": read}

    def _segment_of(self, files: frozenset[str]) -> _Segment:
        advice = "Name a folder that they all reach as the index."
        require_shared(self._space.spark, self._root, self._space.partitions, advice)
        space, count = self._own(name := f"segment-{uuid.uuid4().hex}"), 0
        rows = storable(self._snapshot.rows_of(files), self._has_origins)
        table = stored(space, _DOCUMENTS, rows, self._collection)
        if self._has_parts:
            how = self._settings, Held.TOKENS, self._collection.tasks(space.partitions, files)
            space.checkpoint(_PARTS, lambda: read_parts(table, 0, *how, with_files=True))
            count = sum(note.content for note in space.notes(_PARTS, ROWS))
        return _Segment(name, count, {file: self._snapshot.versions[file] for file in files}, files)

    def _own(self, name: str) -> Workspace:
        spark, partitions = self._space.spark, self._space.partitions
        return Workspace(spark, join(self._root, name), partitions, resumable=True)

    def _names(self) -> list[str]:
        with writing(self._folder):
            return [one for one in self._system.list_names(self._folder) if _SEGMENT.fullmatch(one)]

    def _usable(self) -> list[_Segment]:
        """The largest first. One in which most files are stale is not worth reading."""
        described, usable, wanted = [], [], dict(self._snapshot.versions)
        for name in self._names():
            with suppress(OSError, ValueError, KeyError, TypeError):  # unfinished or damaged
                found = json.loads(self._system.read_bytes(join(self._folder, name, _DESCRIPTION)))
                if found["recipe"] == self._recipe:
                    described.append(_Segment(name, int(found["rows"]), dict(found["versions"])))
        for one in sorted(described, key=lambda one: (-one.rows, -len(one.versions), one.name)):
            current = frozenset(
                f for f, version in one.versions.items() if wanted.get(f) == version
            )
            if not current or 2 * len(current) < len(one.versions):
                continue
            with suppress(OSError):  # an index that may only be read is still of use
                self._system.write_bytes(join(self._folder, one.name, _USED), b"")
            if all(map(self._own(one.name).is_whole, [_DOCUMENTS, *[_PARTS] * self._has_parts])):
                usable.append(replace(one, current=current))
                wanted = {file: version for file, version in wanted.items() if file not in current}
        return usable if len(usable) <= _MOST_SEGMENTS else usable[: _MOST_SEGMENTS // 2]

    def _write(self, name: str, file: str, value: Any) -> None:
        with writing(self._folder):
            self._system.write_bytes(join(self._folder, name, file), json.dumps(value).encode())

    def _remove_idle(self) -> None:
        """By the file system's clock. The description goes first, so that no run takes the rest."""

        def changed(*path: str) -> int:
            files = self._system.list_files(join(self._folder, *path))
            return max((file.modified for file in files), default=2**63)

        taken = {one.name for one in self._old + self._new}
        now = min(changed(name, _USED) for name in taken)
        for name in set(self._names()) - taken if now < 2**63 else ():
            if now - changed(name) > _IDLE_SECONDS * 1e9:
                self._system.delete(join(self._folder, name, _DESCRIPTION))
                self._system.delete(join(self._folder, name))
