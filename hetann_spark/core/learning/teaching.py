"""An encoder teaches the lexicon: its verdicts on the sample's pairs replace those of a round."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.evidence.encoder import Encoded
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.learning.rounds import Learner, Round
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.backgrounds import backgrounds
from hetann_spark.core.odds.calibration import PairWeights
from hetann_spark.core.odds.encoder import CLEAR_CONTRAST
from hetann_spark.core.odds.labels import Labels
from hetann_spark.core.scoring.encoded import documents_of, every_document, revise
from hetann_spark.core.scoring.given import edges_of
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.search.neighbours import unpack

# Of the budget. Where the rounds have found a start, the rest is better spent on doubtful pairs.
_SHARE, _SHARE_IF_WEAK = 0.15, 0.75


class Teacher(Protocol):
    fits: bool  # whether the budget pays for the whole collection

    def encode_sample(self, wanted: Array, sample: Sequence[Documents], share: float) -> None:
        """As many of the `wanted`, as `documents_of` gives them, as that share of the budget pays.

        A collection that `fits` is encoded whole.
        """

    def encoded(self, side: int, documents: Documents) -> Encoded:
        """Those of them that are."""

    def stop(self) -> None:
        """Spend no more of the budget."""


def sample_for(teacher: Teacher, learner: Learner, latest: Round) -> list[Encoded]:
    """The documents of the plausible pairs come first. After a weak start, others follow."""
    wanted = documents_of(latest.training[np.argsort(mix(latest.training))])
    if latest.is_weak:
        sizes = [len(one) for one in learner.sample]
        every = every_document(sizes)
        every = every[~np.isin(every @ [1, 2], wanted @ [1, 2])]
        prints = np.concatenate([one.fingerprints for one in learner.sample])
        wanted = np.vstack([wanted, every[np.argsort(mix(prints[every @ [sizes[0], 1]]))]])
    teacher.encode_sample(wanted, learner.sample, _SHARE_IF_WEAK if latest.is_weak else _SHARE)
    return [teacher.encoded(side, one) for side, one in enumerate(learner.sample)]


def lesson(sides: Sequence[Encoded], learner: Learner, latest: Round) -> PairWeights | None:
    """The probability of each pair among the encoded documents, if the encoder counts.

    It has no pairs unless the encoder is clear, since what is taught partly confirms itself.
    """
    scorer = Scorer.of(learner.features, latest.lexicon, latest.scoring)
    labels, ends = Labels(learner.known, learner.rejected), unpack(latest.candidates)
    left, right = (np.isin(ends[side], sides[side].documents.numbers) for side in (0, 1))
    edges = edges_of(scorer, learner.sample, unpack(latest.candidates[left | right]))
    edges["label"] = labels.of(edges["pair"])
    edges = graph.apply(backgrounds(latest.calibration), edges)
    revision = revise(edges, sides, scorer, latest.calibration, labels)
    if not revision:
        return None
    pairs = revision.judged[: None if revision.contrast >= CLEAR_CONTRAST else 0]
    edges = revision.edges[np.searchsorted(revision.edges["pair"], pairs)]
    return PairWeights(pairs, graph.probabilities(edges))
