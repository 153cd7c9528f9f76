"""Score the distinct candidates.

A right block merges the tries' pairs and sends each left block parcels: its pairs, and once each
the right vectors that they need. The left block scores them and keeps those that can matter.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from pyspark.sql import DataFrame

from hetann_spark.kernels import links
from hetann_spark.kernels.calibration import Calibration
from hetann_spark.kernels.neighbours import pack, unpack
from hetann_spark.kernels.ragged import Array, find, offsets_of, pieces
from hetann_spark.kernels.scored import Demand, Scored, score
from hetann_spark.kernels.sightings import tally
from hetann_spark.kernels.vectors import Vectors
from hetann_spark.stages import mail
from hetann_spark.stages.corpus import PIECE_ENTRIES
from hetann_spark.stages.mail import Inbox, Letter
from hetann_spark.stages.tries import VECTORS, Pool


def score_pairs(
    pool: Pool,
    pairs: Sequence[DataFrame],
    earlier: Sequence[DataFrame],
    left_starts: Array,
    weights: Array,
    calibration: Calibration,
    first: int,
    demand: Demand,
    list_candidates: bool,
) -> DataFrame:
    """Letters: "edges", the pairs "seen" so far that may come up again, and a "note" of counts.

    `earlier` is the batch before this one, if any, and `weights` are the coordinates'.
    With `list_candidates` the new pairs also come as "links".
    """
    blocks = len(left_starts) - 1
    letters = [*pairs, mail.only(pool.mail, VECTORS[1])]
    parcels = mail.deliver(letters, partial(_pack_parcels, left_starts, PIECE_ENTRIES), blocks)
    letters = [parcels, mail.only(pool.mail, VECTORS[0]), *(mail.only(m, "seen") for m in earlier)]
    answer = partial(_score_parcels, weights, calibration, first, demand, list_candidates)
    return mail.deliver(letters, answer, blocks, streamed="parcel")


def _pack_parcels(left_starts: Array, entries: int, block: int, inbox: Inbox) -> Iterator[Letter]:
    if not inbox["pairs"]:
        return
    found, right = tally(inbox.pop("pairs")), Vectors.join(inbox.pop(VECTORS[1]))
    cuts = np.searchsorted(found.pairs, pack(left_starts, np.zeros_like(left_starts)))
    for left_block in np.flatnonzero(np.diff(cuts)).tolist():
        own = found[cuts[left_block] : cuts[left_block + 1]]
        rights = unpack(own.pairs)[1]
        needed = np.flatnonzero(np.isin(right.documents, rights, kind="table"))
        sizes = offsets_of(np.diff(right.offsets)[needed])
        parts = [needed[start:stop] for start, stop in pieces(sizes, entries)]
        starts = np.append(right.documents[[rows[0] for rows in parts]], right.documents[-1] + 1)
        for part, at in links.by_block(starts, rights):
            yield Letter(left_block, "parcel", (own[at], right.take(parts[part])))


def _score_parcels(
    weights: Array,
    calibration: Calibration,
    first: int,
    demand: Demand,
    list_candidates: bool,
    block: int,
    inbox: Inbox,
) -> Iterator[Letter]:
    if not inbox[VECTORS[0]]:
        return
    left = Vectors.join(inbox.pop(VECTORS[0])).weighted(weights)
    seen = np.concatenate([np.empty(0, np.uint64), *inbox.pop("seen", [])])
    seen = np.sort(seen[np.isin(unpack(seen)[0], left.documents)])
    yield from mail.in_letters(block, "seen", seen)
    parts, new = [], 0
    for found, right in inbox["parcel"]:
        parts.append(score(found, left, right, calibration, demand))
        unseen = found.pairs[find(seen, found.pairs) < 0]
        new += len(unseen)
        yield from mail.in_letters(block, "seen", unseen)
        if list_candidates:
            yield Letter(block, "links", links.of_candidates(unseen, left, right))
    if parts:
        edges = Scored.join(parts).pruned(calibration, demand).edges(left, first)
        yield from mail.in_letters(0, "edges", edges)
        yield Letter(block, "note", (new, len(edges)))
