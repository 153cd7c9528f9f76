"""Bring the sample that learning works on, and the known pairs' documents, to the driver."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.kernels.documents import Documents
from hetann_spark.kernels.hashing import uniform
from hetann_spark.kernels.neighbours import pack
from hetann_spark.kernels.ragged import Array
from hetann_spark.kernels.slicing import SAMPLE_ENTRIES, Slicing
from hetann_spark.stages import mail
from hetann_spark.stages.corpus import DOCUMENTS, IDS, Corpus, numbered
from hetann_spark.stages.mail import Letter
from hetann_spark.stages.workspace import Workspace


def find_known(corpus: Corpus, ids: tuple[pa.Array, pa.Array]) -> Array:
    """The document numbers of pairs of ids, shape (n, 2); -1 for an id that is not there."""
    numbers = np.full((len(ids[0]), 2), -1)
    if len(numbers):
        found = mail.forward(mail.only(corpus.mail, *IDS), partial(_look_up, corpus.starts, ids))
        for side, _, (pairs, documents) in mail.collect(found, "found"):
            numbers[pairs, side] = documents
    return numbers


def draw_sample(
    space: Workspace,
    corpus: Corpus,
    slicing: Slicing | None,
    known: Array,
) -> tuple[tuple[Documents, Documents], Array]:
    """The sample, numbered by row, and the known pairs in it. No `slicing` takes everything."""
    letters, starts = mail.only(corpus.mail, *DOCUMENTS), corpus.starts
    if slicing:
        cut = partial(_slice, starts, slicing, known)
        kept = space.keep("sample", lambda: mail.forward(letters, cut))
        excess = sum(note.content for note in mail.collect(kept, "note")) / (2 * SAMPLE_ENTRIES)
        letters = mail.only(kept, *DOCUMENTS)
        if excess > 1:  # a great many documents begin alike
            letters = mail.forward(letters, partial(_thin, starts, 1 / excess, known))
    parts = [numbered(starts, letter) for letter in mail.collect(letters, *DOCUMENTS)]
    sides = [Documents.join([part for of, part in parts if of == side]) for side in (0, 1)]
    rows = [np.searchsorted(sides[side].numbers, known[:, side]) for side in (0, 1)]
    left, right = (replace(one, numbers=np.arange(len(one), dtype=np.uint32)) for one in sides)
    return (left, right), np.unique(pack(*rows))


def _look_up(
    starts: tuple[Array, Array], wanted: tuple[pa.Array, pa.Array], letters: Iterator[Letter]
) -> Iterator[Letter]:
    for block, kind, (offsets, ids) in letters:
        side = IDS.index(kind)
        at = pc.index_in(wanted[side], ids.cast(pa.string())).fill_null(-1).to_numpy()
        pairs = np.flatnonzero(at >= 0)
        rows = np.searchsorted(offsets, at[pairs], side="right") - 1
        yield Letter(side, "found", (pairs, rows + starts[side][block]))


def _slice(
    starts: tuple[Array, Array],
    slicing: Slicing,
    known: Array,
    letters: Iterator[Letter],
) -> Iterator[Letter]:
    choose = slicing.chooser()
    for letter in letters:
        side, documents = numbered(starts, letter)
        rows = np.flatnonzero(choose(side, documents) | np.isin(documents.numbers, known[:, side]))
        if len(rows):
            chosen = letter.content.take(rows)
            yield Letter(letter.address, letter.kind, chosen)
            yield Letter(0, "note", len(chosen.bags.features))


def _thin(
    starts: tuple[Array, Array], share: float, known: Array, letters: Iterator[Letter]
) -> Iterator[Letter]:
    for letter in letters:
        side, documents = numbered(starts, letter)
        is_in = uniform(documents.fingerprints, 0) < share
        rows = np.flatnonzero(is_in | np.isin(documents.numbers, known[:, side]))
        yield Letter(letter.address, letter.kind, letter.content.take(rows))
