"""The bounded sample that learning works on.

A random hundredth of each side would hold a ten-thousandth of the true pairs. This sample is a
slice of one try instead: documents whose keys begin alike are in or out together, so most of them
bring their partner along, and their near-duplicates too.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.kernels.documents import Documents
from hetann_spark.kernels.hashing import uniform
from hetann_spark.kernels.neighbours import pack
from hetann_spark.kernels.ordering import Ordering
from hetann_spark.kernels.ragged import Array
from hetann_spark.kernels.vectors import Projection
from hetann_spark.stages import mail
from hetann_spark.stages.corpus import DOCUMENTS, IDS, Corpus, numbered
from hetann_spark.stages.mail import Letter
from hetann_spark.stages.workspace import Workspace

SAMPLE_ENTRIES = 12_000_000  # features, summed over the sample's documents: 60 MB
SAMPLE_DOCUMENTS = 130_000


def find_known(corpus: Corpus, ids: tuple[pa.Array, pa.Array]) -> Array:
    """The document numbers of pairs of ids, shape (n, 2); -1 for an id that is not there."""
    numbers = np.full((len(ids[0]), 2), -1)
    if len(numbers):
        found = mail.forward(mail.only(corpus.mail, *IDS), partial(_look_up, corpus.starts, ids))
        for side, _, (pairs, documents) in mail.collect(found, "found"):
            numbers[pairs, side] = documents
    return numbers


def sample_shares(corpus: Corpus) -> tuple[float, float]:
    """The share of each side that fits. A small side leaves its room to the other."""
    left, right = (
        max(entries / SAMPLE_ENTRIES, documents / SAMPLE_DOCUMENTS, 1e-9)
        for entries, documents in zip(corpus.entries, corpus.documents, strict=True)
    )
    return min(max(1 - right, 0.5) / left, 1), min(max(1 - left, 0.5) / right, 1)


def draw_sample(
    space: Workspace,
    corpus: Corpus,
    slicing: tuple[Ordering, Projection, Projection] | None,
    known: Array,
) -> tuple[tuple[Documents, Documents], Array]:
    """The sample, numbered by row, and the known pairs in it. No `slicing` takes everything."""
    letters, starts = mail.only(corpus.mail, *DOCUMENTS), corpus.starts
    if slicing:
        cut = partial(_slice, starts, slicing, sample_shares(corpus), known)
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
    slicing: tuple[Ordering, Projection, Projection],
    shares: tuple[float, float],
    known: Array,
    letters: Iterator[Letter],
) -> Iterator[Letter]:
    ordering, *projections = slicing
    # Enough leading bits to give the slice some hundreds of groups; dense codes are wordier.
    wanted = (8 - math.log2(min(shares))) * (2 if ordering.by_column else 1)
    ignored = np.uint64(64 - min(max(ordering.gap_bits + 2, math.ceil(wanted)), 64))
    keying = ordering.keying(0)
    for letter in letters:
        side, documents = numbered(starts, letter)
        vectors = projections[side].apply(documents)
        groups = keying(vectors).high >> ignored
        is_in = (uniform(groups, ordering.seed) < shares[side]) & (np.diff(vectors.offsets) > 0)
        rows = np.flatnonzero(is_in | np.isin(documents.numbers, known[:, side]))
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
