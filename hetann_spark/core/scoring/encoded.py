"""An encoder as evidence: its neighbours become candidates, and encoded pairs get a weight.

This is on the driver, where the budget of texts bounds it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.evidence.encoder import FEWEST_DOCUMENTS, Encoded, Neighbourhood
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.backgrounds import backgrounds
from hetann_spark.core.odds.calibration import MANY_TO_ONE, ONE_TO_ONE, Calibration
from hetann_spark.core.odds.encoder import encoder_weights
from hetann_spark.core.odds.labels import Labels
from hetann_spark.core.odds.recall import Contribution
from hetann_spark.core.odds.weighing import weigh_whole
from hetann_spark.core.scoring.given import edges_of
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.search.neighbours import unpack
from hetann_spark.settings.declared import MOST_PARTNERS


@dataclass(frozen=True)
class Revision:
    """What an encoder that counts has changed."""

    edges: Array  # all of the encoded left documents', with the weight `encoder`
    judged: Array  # the pairs that have that weight
    new: Array  # those of them that only the encoder's neighbours brought up
    calibration: Calibration  # it now knows that there are true pairs
    contrast: float  # as in `Mixture`
    contribution: Contribution


def doubts(edges: Array) -> Array:
    """Of weighed edges: the higher, the more an encoder could change. 0 or less is for nothing."""
    is_open = (edges["label"] == 0) & ~edges["untranslated"] & ~edges["hopeless"]
    return (-graph.HOPELESS - np.abs(edges["odds"])) * is_open


def documents_of(pairs: Array) -> Array:
    """Shape (n, 2): the side and the number of each document, in the order of its first pair."""
    numbers = np.column_stack(unpack(pairs)).ravel().astype(np.int64)
    both = np.column_stack([np.arange(len(numbers)) % 2, numbers])
    return both[np.sort(np.unique(2 * numbers + both[:, 0], return_index=True)[1])]


def every_document(sizes: Sequence[int]) -> Array:
    """Of two sides, as `documents_of` gives them."""
    return np.column_stack([np.repeat([0, 1], sizes), np.r_[: sizes[0], : sizes[1]]])


def revise(
    edges: Array,
    sides: Sequence[Encoded],
    scorer: Scorer,
    calibration: Calibration,
    labels: Labels,
    top_k: int = 0,
) -> Revision | None:
    """`edges` are all that have an encoded document. None if the encoder counts for nothing."""
    lefts, pairing = sides[0].documents.numbers, calibration.pairing
    sides = [_translated(scorer, side, one) for side, one in enumerate(sides)]
    if min(len(one.documents) for one in sides) < FEWEST_DOCUMENTS:
        return None
    partners = {ONE_TO_ONE: (1, 1), MANY_TO_ONE: (1, MOST_PARTNERS)}.get(pairing)
    near = Neighbourhood.of(sides, partners or (MOST_PARTNERS, MOST_PARTNERS), top_k)
    # Hopeless edges are kept only under a low cut, which must not change the result.
    earlier = edges.compress(near.has(edges["pair"]) & ~edges["hopeless"])
    pairs = np.union1d(earlier["pair"], near.pairs)
    left, right = map(np.searchsorted, near.numbers, unpack(pairs))
    own = edges_of(scorer, [one.documents for one in sides], (left, right))
    own["label"], is_old = labels.of(pairs), find(earlier["pair"].copy(), pairs) >= 0
    for name in ("first", "times"):
        own[name][is_old] = earlier[name]
    edges = graph.join([own, edges.compress(find(pairs, edges["pair"].copy()) < 0)])
    edges = _with_backgrounds(edges, lefts, calibration)

    at, said = np.searchsorted(edges["pair"], pairs), near.leads(pairs)
    if not len(at) or not (found := encoder_weights(edges, at, said, near.accidents, calibration)):
        return None
    weights, contrast = found
    graph.added(edges, "encoder")[at] = weights
    edges = weigh_whole(calibration, edges)
    chances = graph.probabilities(edges[at]) * (edges["odds"][at] > graph.HOPELESS)
    return Revision(
        edges.compress(np.isin(graph.ends(edges, graph.LEFT), lefts)),
        pairs,
        pairs[~is_old],
        replace(calibration.borne_out_by(chances[chances > 0.5].sum()), grounded=True),
        contrast,
        Contribution.of(chances[~is_old], chances[is_old & (find(near.pairs, pairs) >= 0)]),
    )


def _translated(scorer: Scorer, side: int, encoded: Encoded) -> Encoded:
    """An untranslated copy is nearest in any encoder, and would hide the translation."""
    if scorer.languages is None or not len(encoded.documents):
        return encoded
    rows = np.flatnonzero(~scorer.projected(side, encoded.documents).untranslated)
    return Encoded(encoded.documents.take(rows), encoded.vectors[rows])


def _with_backgrounds(edges: Array, lefts: Array, calibration: Calibration) -> Array:
    """Only the encoded left documents have all their edges here. The others keep what they had."""
    (_, of_left), (_, of_right) = backgrounds(calibration)
    is_own = np.isin(graph.ends(edges, graph.LEFT), lefts)
    return of_right(graph.join([of_left(edges.compress(is_own)), edges.compress(~is_own)]))
