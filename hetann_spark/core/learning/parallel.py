"""A lexicon from pairs of texts that are known to be translations, as the start of a search."""

import numpy as np
import pyarrow as pa

from hetann_spark.core.features.documents import DocumentsWithIds
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.features.stems import Features
from hetann_spark.core.features.versions import VERSION
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.learning.counting.estimation import worth_learning_from
from hetann_spark.core.learning.fitted import Fitted, start_from, with_tokens_of
from hetann_spark.core.learning.passages import Passages
from hetann_spark.core.learning.rounds import Learner
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.search.neighbours import pack
from hetann_spark.settings.declared import Settings


def model_of_pairs(texts: tuple[pa.Array, pa.Array], earlier: Fitted | None) -> Fitted:
    """Row i of both sides is a pair. Nothing is searched, so the model has no calibration."""
    count, content = len(texts[0]), "words"
    ids = pa.array(range(count))
    left, right = (DocumentsWithIds.of(featurise([one], content), ids).documents() for one in texts)
    tokens = Vocabulary.merge([Vocabulary.of(left.bags, 0), Vocabulary.of(right.bags, 1)])
    features = Features.of(*with_tokens_of(earlier, tokens, (count, count)), content)
    start = start_from(earlier, features)
    rows = np.arange(count)[worth_learning_from(features, (left.bags, right.bags))]
    pairs = pack(rows, rows)
    learner = Learner((left, right), features, pairs, start, Settings().exponent_form, False, 0)
    learned = learner.train(pairs, np.ones(len(pairs)), Passages())
    return Fitted(content, (), VERSION, features.tokens, *learned, Calibration(), (), ())
