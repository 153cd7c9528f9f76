"""Encode texts on the executors, each once, and keep their vectors on the driver."""

import os
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from pyspark import TaskContext
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hetann_spark.console.progress import Progress
from hetann_spark.core.arrays.ragged import Array, offsets_of, pieces
from hetann_spark.core.evidence.embeddings import KnownVectors
from hetann_spark.encoding import model
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.engine.preflight import is_one_machine
from hetann_spark.engine.workspaces import cores
from hetann_spark.errors import SettingsError
from hetann_spark.settings.declared import Settings

RANK, TEXT = "rank", "text"  # the columns of the texts that are wanted, the lowest rank first
COUNTS_FOR_NOTHING = (
    "The encoder counts for nothing, since it did not set true {0} apart from others. It may not "
    "know one of the languages, or have seen too few {0}."
)

_KEY = "key"
_CHARACTERS = 500  # of a text, for each time that it counts in the budget
_PARCEL = 128  # counted texts that are batched together, whatever the number of tasks
# For each task between two checkpoints, which is a few minutes on a core, and for all tasks.
_TASK_PARCELS, _MOST_PARCELS = 12, 800
_LOCAL_TASKS = 2  # each holds the model, so on one machine a few share the cores

_TEXTS: Kind[list[str]] = Kind("texts")
_VECTORS: Kind[Array] = Kind("vectors")
_LOADED: Kind[tuple[str, bool]] = Kind("loaded")  # why the model is not, and whether it has a GPU


class Encoding:
    """Making one loads the model where it will run, or says why that fails."""

    def __init__(self, space: Workspace, settings: Settings, progress: Progress) -> None:
        self.budget, self.known = settings.encoder_texts, KnownVectors.empty()
        self._given, self._progress = str(settings.encoder), progress
        self._done: Counter[str] = Counter()
        self._spark, self._tasks, self._threads = space.spark, space.partitions, 0
        self._name, is_local = self._given, is_one_machine(space.spark)
        if is_local:
            self._tasks = min(cores(space.spark), _LOCAL_TASKS)
            if os.path.isdir(folder := os.path.expanduser(self._given)):
                self._name = os.path.abspath(folder)
        with progress.stage("encode", f"Loading the encoder {self._given}"):
            asked = [_TEXTS.to(task, []) for task in range(self._tasks)]
            answers = [one.content for one in self._ask(asked, _load, _LOADED)]
        for complaint in filter(None, (complaint for complaint, _ in answers)):
            raise SettingsError(complaint)
        if is_local:
            self._tasks = 1 if answers[0][1] else self._tasks
            self._threads = max(cores(space.spark) // self._tasks, 1)

    @staticmethod
    def if_named(space: Workspace, settings: Settings, progress: Progress) -> "Encoding | None":
        return Encoding(space, settings, progress) if settings.encoder else None

    def encode(
        self, space: Workspace, name: str, store: Callable[[Workspace], DataFrame], room: int
    ) -> tuple[Array, Array, int]:
        """As many of the wanted texts as there is `room` for. Those that are known cost nothing.

        `store` writes them to a workspace. Returns the ranks and the keys of the texts that are
        now `known`, and how much of the room they took.
        """
        with self._progress.stage("encode", "Fetching the texts to encode"):
            choose = partial(self._choose, space.within(f"{name}-wanted"), store, room)
            ranks, keys, new, costs, texts = space.checkpoint_value(f"{name}-texts", choose)
        parcels, found = list(pieces(offsets_of(costs), _PARCEL)), []
        step = min(self._tasks * _TASK_PARCELS, _MOST_PARCELS)
        for own in (parcels[at : at + step] for at in range(0, len(parcels), step)):
            text = f"Encoding texts {own[0][0] + 1:,} to {own[-1][1]:,} of {len(texts):,}"
            with self._progress.stage("encode", text):
                work = partial(self._vectors, [texts[start:stop] for start, stop in own])
                vectors, seconds = space.checkpoint_value(f"{name}-{own[0][0]}-{own[-1][1]}", work)
            found.append(vectors)
            self._done.update(milliseconds=round(1000 * seconds))
        self._done.update(texts=len(texts), counted=int(costs.sum()))
        self.known = self.known.added(new, np.concatenate(found)) if found else self.known
        return ranks, keys, int(costs.sum())

    @property
    def room(self) -> int:
        """What is left of the budget, since the figures were last asked for."""
        return self.budget - self._done["counted"]

    def figures(self) -> dict[str, Any]:
        """Of what was encoded since they were last asked for."""
        done, self._done = self._done, Counter()
        counts = {name: done[name] for name in ("texts", "counted")}
        seconds = round(done["milliseconds"] / 1000, 1)
        return {"model": self._given, "budget": self.budget, **counts, "seconds": seconds}

    def _choose(
        self, space: Workspace, store: Callable[[Workspace], DataFrame], room: int
    ) -> tuple[Array, Array, Array, Array, list[str]]:
        """The ranks and keys of the affordable texts. Of the new ones: keys, costs and texts."""
        try:
            rows = store(space).withColumn(_KEY, _key_of(F.col(TEXT)))
            sizes = sorted(rows.select(RANK, _KEY, cost_of(F.col(TEXT))).collect())
            ranks, costs = (np.array([row[at] for row in sizes], np.int64) for at in (0, 2))
            keys = np.frombuffer(b"".join(row[1] for row in sizes), np.uint64)
            is_chosen, is_new = self.known.affordable(keys, costs, room)
            new = [key.tobytes() for key in keys[is_new]]
            wanted = F.broadcast(self._spark.createDataFrame(list(zip(new)), f"{_KEY} binary"))
            texts = rows.join(wanted, _KEY).select(_KEY, F.col(TEXT).cast("binary")).distinct()
            by_key = {bytes(key): text for key, text in texts.collect()}
            found = [by_key[key].decode(errors="replace") for key in new]
        finally:
            space.remove()
        order = sorted(range(len(found)), key=lambda at: len(found[at]))  # for little padding
        own = keys[is_new][order], costs[is_new][order], [found[at] for at in order]
        return ranks[is_chosen], keys[is_chosen], *own

    def _vectors(self, parcels: Sequence[list[str]]) -> tuple[Array, float]:
        started = time.monotonic()
        asked = [_TEXTS.to(at, parcel) for at, parcel in enumerate(parcels)]
        vectors = np.concatenate([one.content for one in self._ask(asked, _encode, _VECTORS)])
        return vectors, time.monotonic() - started

    def _ask(
        self, asked: Sequence[Message[list[str]]], answer: Callable[..., Any], kind: Kind[Any]
    ) -> list[Message[Any]]:
        sent, tasks = shuffle.from_driver(self._spark, asked), min(self._tasks, len(asked))
        work = partial(answer, self._name, self._threads)
        return shuffle.exchange([sent], work, tasks, addresses=len(asked)).collect(kind)


def _key_of(text: Column) -> Column:
    """As `core.evidence.embeddings.keys_of` makes it."""
    return F.unhex(F.substring(F.sha2(text, 256), 1, 16))


def cost_of(text: Column) -> Column:
    return F.greatest(F.ceil(F.length(text) / _CHARACTERS), F.lit(1))


def _gpu() -> str | None:
    """The one that Spark has given to this task, if it deals them out."""
    context = TaskContext.get()
    given = context.resources().get("gpu") if context else None
    return given.addresses[0] if given and given.addresses else None


def _load(name: str, threads: int, address: int, received: Received) -> Iterator[Message[object]]:
    try:
        yield _LOADED.to(address, ("", model.uses_gpu(name, _gpu())))
    except SettingsError as error:
        yield _LOADED.to(address, (str(error), False))


def _encode(name: str, threads: int, address: int, received: Received) -> Iterator[Message[object]]:
    (texts,) = received[_TEXTS]
    yield _VECTORS.to(address, model.encode(name, texts, threads, _gpu()))
