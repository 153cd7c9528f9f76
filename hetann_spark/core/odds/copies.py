"""From edges between documents to edges between ids, for evidence that tells copies apart.

Copies are searched as one document. Here ids are numbered in the order of their documents. A
document goes by the number of its first id, and keeps its `copies`, unless the evidence *names* one
of its ids. Then it is split into a node for each. The steps that weigh and select serve both alike.
"""

from dataclasses import dataclass

import numpy as np

from hetann_spark.core.arrays.ragged import Array, spans
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.calibration import ONE_TO_ONE
from hetann_spark.core.search.neighbours import pack

# An edge that still has the numbers of its documents, and what it needs to take those of ids.
LOCATED = np.dtype(
    [
        ("edge", graph.EDGE),
        ("ids", "u4", 2),
        ("turn", "i8"),  # which pair of the edge's copies this is, once one of its ends is split
        ("site", "u8"),  # a hash of the left id's
    ]
)
# The number of an id that a candidate names, and whether the texts make that candidate likely.
NAMED = np.dtype([("id", "u4"), ("is_likely", "?")])


@dataclass(frozen=True)
class Numbering:
    """Of one side of a block."""

    offsets: Array  # where each document's ids start
    first_document: int = 0
    first_id: int = 0

    def places(self, links: Array, side: int, joins_ids: bool) -> Array:
        """Where one end of each selected pair is among the block's ids."""
        ends = links["document"][:, side].astype(np.int64)
        firsts = ends - self.first_id if joins_ids else self.offsets[ends - self.first_document]
        return firsts + links["copy"][:, side]


def unlocated(edges: Array) -> Array:
    rows = np.zeros(len(edges), LOCATED)
    rows["edge"] = edges
    return rows


def locate(rows: Array, side: int, numbering: Numbering, named: Array, pairing: str) -> Array:
    """Fill in the ids of one end, the right one first. `named` has ids of the block.

    An edge pairs the copies of a split document in turn, so that they are not each other's rivals.
    The named ones come last, since they have candidates of their own, and the likely ones of those
    at the very end.
    """
    offsets, copies = numbering.offsets, rows["edge"]["copies"].astype(np.int64)
    owners = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    claims = np.zeros(len(owners), int)
    np.maximum.at(claims, named["id"] - numbering.first_id, 1 + named["is_likely"])
    documents = graph.ends(rows["edge"], side) - numbering.first_document
    is_split = np.isin(documents, owners[claims > 0]) & (copies[:, side] > 1)
    shared = copies[:, side] if side == graph.LEFT else 1  # a right one may serve any number
    times = np.where(is_split, copies.min(axis=1) if pairing == ONE_TO_ONE else shared, 1)
    rows, documents, is_split = (np.repeat(one, times) for one in (rows, documents, is_split))
    rows["turn"] += spans(0 * times, times)
    places = np.lexsort((claims, owners))[offsets[documents] + rows["turn"] * is_split]
    rows["ids"][:, side], edges = places + numbering.first_id, rows["edge"]
    edges["copies"][is_split, side] = 1
    edges["label"][is_split & (edges["label"] > 0)] = 0  # it was given for other copies, perhaps
    return rows


def between_ids(rows: Array) -> Array:
    """The edges, in the order of the rows."""
    edges = rows["edge"].copy()
    edges["pair"] = pack(*rows["ids"].T)
    return edges
