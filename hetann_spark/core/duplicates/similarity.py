"""What the search for duplicates goes by. It needs no learning: a cosine with rare tokens ahead."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.lexicon import Lexicon
from hetann_spark.core.coordinates.vectors import LONE_SHARE, Projection, cosines
from hetann_spark.core.duplicates.junk import for_scoring
from hetann_spark.core.duplicates.texts import Texts
from hetann_spark.core.evidence.length import Lengths
from hetann_spark.core.features.bags import Bags
from hetann_spark.core.features.documents import DocumentsWithIds
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.features.stems import Features
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.learning.counting.estimation import estimate_lexicon
from hetann_spark.core.odds.calibration import MANY_TO_ONE, Calibration, Scale, closeness
from hetann_spark.core.odds.weights import Weights
from hetann_spark.core.planning.spread import Spread
from hetann_spark.core.scoring.pruning import Pruning
from hetann_spark.core.scoring.scorer import COSINE_ONLY, Scorer
from hetann_spark.core.search.neighbours import unpack
from hetann_spark.core.start.links import Start
from hetann_spark.settings.declared import Settings

NEAREST = 16  # the candidates that a document keeps
FLOOR = 0.2  # and the score that they must reach

# A token's squared weight is its idf squared, so that boilerplate counts for little. The bounds
# keep a page that is copied very often alike to itself, and so does the discount for a token of
# one document only, which is mostly a typing error.
_MOST_IDF, _LEAST_SQUARE, _UNIQUE = 6.0, 0.2, 0.3
_SCALE = 0.29  # brings the squares into the range that vectors can hold
_SHARPNESS = 14.0  # log-odds for each unit of closeness
_ALIKE = Spread(shape=1.0)  # copies differ less than translations do


@dataclass(frozen=True)
class Similarity:
    """It is `Searched`, as a model is."""

    columns: tuple[str, ...]
    lexicon: Lexicon
    scorer: Scorer
    calibration: Calibration  # by the score alone, with even odds at the cut
    spread: Spread = _ALIKE
    heads: tuple[Array, ...] = ()
    has_keywords: bool = False  # a copy has all of a text, and not only its keywords

    @property
    def pruning(self) -> Pruning:
        return Pruning(NEAREST, 0.5, self.calibration.floor)

    @staticmethod
    def of(tokens: Vocabulary, documents: tuple[int, int], settings: Settings) -> "Similarity":
        """Both sides are of one language, so their `tokens` are counted together."""
        counts = tokens.counts.sum(axis=1)
        total = sum(documents) if tokens.counts[:, 1].any() else documents[0]
        tokens = replace(tokens, counts=np.stack([counts, counts * (counts > 1)], axis=1))
        features, nothing = Features.of(tokens, (total, total), "features"), (Bags.empty(),) * 2
        lexicon = estimate_lexicon(features, nothing, Start(), settings.content == "categorical")
        coordinates = lexicon.coordinates_of(0, tokens)
        idf = np.minimum(np.log((total + 10) / np.maximum(counts, 1)), _MOST_IDF)
        squares, weights = _SCALE * (idf**2 + _LEAST_SQUARE), np.zeros(len(lexicon), np.float32)
        weights[coordinates[coordinates >= 0]] = np.sqrt(squares[coordinates >= 0])
        lone = np.outer(squares * (coordinates < 0), [_UNIQUE / LONE_SHARE, 0]).astype(np.float32)
        projection = Projection(tokens.hashes, coordinates[:, None], lone, idf[:0], weights)
        scorer = Scorer((projection, projection), COSINE_ONLY, Lengths(), None, None, {})

        cut = settings.similar_score
        even = float(closeness(np.array(min(cut, 0.95))))
        by_score = Weights(constant=-_SHARPNESS * even, closeness=_SHARPNESS)
        odds = Calibration(documents, 0.5, by_score, Scale(0), grounded=True, pairing=MANY_TO_ONE)
        odds = replace(odds, floor=min(FLOOR, cut / 2))
        return Similarity(settings.categorical_columns, lexicon, scorer, odds)


def scores_of(pairs: Array, texts: Texts, scorer: Scorer, content: str) -> Array:
    """Of packed pairs of these texts, whether or not the search has met them."""
    numbers, ends = np.unique(np.stack(unpack(pairs)), return_inverse=True)
    order = np.argsort(texts.documents)
    own = texts.texts.take(order[np.searchsorted(texts.documents[order], numbers)])
    named = DocumentsWithIds.of(featurise([for_scoring(own)], content), pa.array(numbers))
    vectors = scorer.projected(0, named.documents())
    return cosines(vectors.weighted(scorer.weights), vectors, *ends.reshape(2, -1)[::-1])


def search_settings(settings: Settings) -> Settings:
    """A document keeps its nearest ones, and may be the nearest of many."""
    return replace(settings, top_k=NEAREST, pairing=MANY_TO_ONE, min_probability=0.5)


def least_score(cut: float) -> float:
    """Scores are made of rounded weights, so that of equal documents may fall short of 1."""
    return min(cut, 0.999)


def odds_by_score(scores: Array, cut: float) -> Array:
    """Log-odds that are even at the cut."""
    at_the_cut = closeness(np.array(least_score(cut), np.float32))
    return _SHARPNESS * (closeness(np.minimum(scores, 1)) - at_the_cut)
