"""Bring the sample that learning works on, and the known pairs' documents, to the driver."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.hashing import uniform
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.learning.sample import Chooser, renumbered
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.messages import Kind, Message
from hetann_spark.stages.corpus import Corpus, numbered
from hetann_spark.stages.kinds import (
    DOCUMENTS,
    IDS,
    Ids,
)

_FOUND: Kind[tuple[Array, Array]] = Kind("found")  # places among the known pairs, and documents
_ENTRIES: Kind[int] = Kind("note")


def find_known(corpus: Corpus, ids: tuple[pa.Array, pa.Array]) -> Array:
    """The document numbers of pairs of ids, shape (n, 2); -1 for an id that is not there."""
    numbers = np.full((len(ids[0]), 2), -1)
    if len(numbers):
        found = shuffle.transform(corpus.messages.only(*IDS), partial(_look_up, corpus.starts, ids))
        for side, _, (pairs, documents) in found.collect(_FOUND):
            numbers[pairs, side] = documents
    return numbers


def draw_sample(
    space: Workspace,
    name: str,
    corpus: Corpus,
    choose: Chooser | None,
    known: Array,
    most_entries: float,
) -> tuple[tuple[Documents, Documents], Array]:
    """The sample, numbered by row, and the known pairs in it. No `choose` takes everything."""
    messages, starts, step = corpus.messages.only(*DOCUMENTS), corpus.starts, "corpus"
    if choose:
        step, cut = name, partial(_slice, starts, choose, known)
        kept = space.checkpoint(step, lambda: shuffle.transform(messages, cut))
        excess = sum(note.content for note in space.notes(step, _ENTRIES)) / (2 * most_entries)
        if excess > 1:  # a great many documents begin alike
            step, thin = f"{name}-thinned", partial(_thin, starts, 1 / excess, known)
            space.checkpoint(step, lambda: shuffle.transform(kept.only(*DOCUMENTS), thin))
    parts = [numbered(starts, message) for message in space.collect(step, *DOCUMENTS)]
    left, right = (Documents.join([part for of, part in parts if of == side]) for side in (0, 1))
    return renumbered((left, right), known)


def _look_up(
    starts: tuple[Array, Array], wanted: tuple[pa.Array, pa.Array], messages: Iterator[Message[Ids]]
) -> Iterator[Message[object]]:
    for block, kind, (offsets, ids, _) in messages:
        side = IDS.index(kind)
        at = pc.index_in(wanted[side], ids.cast(pa.string())).fill_null(-1).to_numpy()
        pairs = np.flatnonzero(at >= 0)
        rows = np.searchsorted(offsets, at[pairs], side="right") - 1
        yield _FOUND.to(side, (pairs, rows + starts[side][block]))


def _slice(
    starts: tuple[Array, Array],
    choose: Chooser,
    known: Array,
    messages: Iterator[Message[Documents]],
) -> Iterator[Message[object]]:
    for message in messages:
        side, documents = numbered(starts, message)
        rows = np.flatnonzero(choose(side, documents) | np.isin(documents.numbers, known[:, side]))
        if len(rows):
            chosen = message.content.take(rows)
            yield DOCUMENTS[side].to(message.address, chosen)
            yield _ENTRIES.to(0, len(chosen.bags.features))


def _thin(
    starts: tuple[Array, Array], share: float, known: Array, messages: Iterator[Message[Documents]]
) -> Iterator[Message[object]]:
    for message in messages:
        side, documents = numbered(starts, message)
        is_in = uniform(documents.fingerprints, 0) < share
        rows = np.flatnonzero(is_in | np.isin(documents.numbers, known[:, side]))
        yield DOCUMENTS[side].to(message.address, message.content.take(rows))
