"""The model for duplicates, which needs no learning: a cosine in which rare tokens weigh most."""

from dataclasses import replace

import numpy as np

from hetann_spark.core.coordinates.vectors import LONE_SHARE, Projection
from hetann_spark.core.duplicates.cut import FLOOR
from hetann_spark.core.evidence.length import Lengths
from hetann_spark.core.features.bags import Bags
from hetann_spark.core.features.stems import VERSION, Features
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.learning.estimation import estimate_lexicon
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.odds.calibration import MANY_TO_ONE, Calibration, Scale, closeness
from hetann_spark.core.odds.weights import Weights
from hetann_spark.core.scoring.scorer import COSINE_ONLY, Scorer, Scoring
from hetann_spark.core.start.links import Start
from hetann_spark.settings.declared import Settings

# A token's squared weight is its idf squared, so that boilerplate counts for little. The bounds
# keep a page that is copied very often alike to itself, and so does the discount for a token of
# one document only, which is mostly a typing error or a time stamp.
_MOST_IDF, _LEAST_SQUARE, _UNIQUE = 6.0, 0.2, 0.3
_SCALE = 0.29  # brings the squares into the range that vectors can hold
_SHARPNESS = 14.0  # log-odds for each unit of closeness
_USUAL_CUT = 0.6  # the search goes on until it has met the documents' nearest ones above this


def duplicate_model(tokens: Vocabulary, count: int, settings: Settings) -> tuple[Fitted, Scorer]:
    """`tokens` are counted on the left side, among `count` distinct documents."""
    counts, documents = tokens.counts[:, 0], (count, count)
    tokens = replace(tokens, counts=np.stack([counts, counts * (counts > 1)], axis=1))
    features, nothing = Features.of(tokens, documents, "features"), (Bags.empty(), Bags.empty())
    lexicon = estimate_lexicon(features, nothing, Start(), settings.content == "categorical")
    coordinates = lexicon.coordinates_of(0, tokens)
    idf = np.minimum(np.log((count + 10) / np.maximum(counts, 1)), _MOST_IDF)
    squares, weights = _SCALE * (idf**2 + _LEAST_SQUARE), np.zeros(len(lexicon), np.float32)
    weights[coordinates[coordinates >= 0]] = np.sqrt(squares[coordinates >= 0])
    lone = np.outer(squares * (coordinates < 0), [_UNIQUE / LONE_SHARE, 0]).astype(np.float32)
    projection = Projection(tokens.hashes, coordinates[:, None], lone, idf[:0], weights)

    even = float(closeness(np.array(min(settings.min_score or _USUAL_CUT, 0.95))))
    floor = min(FLOOR, (settings.min_score or 1) / 2)
    by_score = Weights(constant=-_SHARPNESS * even, closeness=_SHARPNESS)
    odds = Calibration(
        documents, 0.5, by_score, Scale(0), floor=floor, grounded=True, pairing=MANY_TO_ONE
    )
    made = settings.content, settings.categorical_columns, VERSION, tokens
    fitted = Fitted(*made, lexicon, Scoring(), odds, (), (0,))
    return fitted, Scorer((projection, projection), COSINE_ONLY, Lengths(), None, None, {})
