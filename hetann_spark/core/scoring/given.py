"""Edges for given pairs, which no try need have brought up. All are scored and read."""

from collections.abc import Sequence

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.vectors import cosines
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.graph import EDGE, MOST_EVIDENCE
from hetann_spark.core.odds.labels import Labels
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.scoring.scores import languages_of
from hetann_spark.core.search.neighbours import pack


def edges_of(scorer: Scorer, sides: Sequence[Documents], rows: tuple[Array, Array]) -> Array:
    """The pairs are these `rows` of the two sides. Their edges have no backgrounds yet."""
    left, right = scorer.vectors(0, sides[0]).weighted(scorer.weights), scorer.vectors(1, sides[1])
    edges, plain = np.zeros(len(rows[0]), EDGE), cosines(left, right, *rows).astype(np.float32)
    edges["pair"] = pack(sides[0].numbers[rows[0]], sides[1].numbers[rows[1]])
    edges["score"], edges["cosine"] = scorer.scores(left, right, rows, plain), plain
    edges["evidence"] = scorer.evidence(left, right, rows).clip(-MOST_EVIDENCE, MOST_EVIDENCE)
    edges["copies"] = np.column_stack([sides[0].copies[rows[0]], sides[1].copies[rows[1]]])
    edges["foreign"], edges["untranslated"] = languages_of(left, right, rows)
    edges["is_read"] = True
    return edges


def among_usual_rivals(
    scorer: Scorer, sides: Sequence[Documents], calibration: Calibration, labels: Labels
) -> Array:
    """The pairs that these documents make row by row, as if they had only the usual rivals."""
    if not len(sides[0]):
        return np.empty(0, EDGE)
    edges = edges_of(scorer, sides, (np.arange(len(sides[0])),) * 2)
    usual = calibration.among_usual_rivals(edges["score"])
    edges["background"], edges["margin"] = usual["background"], usual["margin"]
    edges["label"] = labels.of(edges["pair"])
    return edges


def accepted_edges(scorer: Scorer, sides: Sequence[Documents], calibration: Calibration) -> Array:
    """The same for accepted pairs that the search has missed, and would not have selected."""
    edges = among_usual_rivals(scorer, sides, calibration, Labels())
    edges["label"], edges["is_read"] = 1, False
    return edges
