"""All that a model has learned."""

from dataclasses import dataclass, field, replace
from functools import partial

import pyarrow as pa

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.lexicon import Lexicon
from hetann_spark.core.coordinates.lexicon_table import lexicon_table
from hetann_spark.core.features.stems import Features
from hetann_spark.core.features.versions import VERSION
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.learning.rounds import Round
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.sentence_tests import FITTED, Tests
from hetann_spark.core.planning.spread import Spread
from hetann_spark.core.scoring.scorer import Scoring
from hetann_spark.core.start.inheritance import inherit
from hetann_spark.core.start.links import Start
from hetann_spark.settings.declared import Settings


@dataclass(frozen=True)
class Fitted:
    content: str  # words, characters, features or categorical
    columns: tuple[str, ...]  # the categorical columns, whose order the features depend on
    version: int  # of the rules that its features were made by
    tokens: Vocabulary  # with their counts among the lexicon's `documents`
    lexicon: Lexicon
    scoring: Scoring
    calibration: Calibration
    heads: tuple[Array, ...]  # the trained orders of the greedy strategy
    confident: tuple[int, ...]  # the sample's expected true pairs at the start and after each round
    spread: Spread = field(default_factory=Spread)
    sentence_tests: Tests = field(default_factory=lambda: FITTED)  # the weights of the judge

    @staticmethod
    def of(features: Features, latest: Round, settings: Settings) -> "Fitted":
        made = settings.content, settings.categorical_columns, VERSION, features.tokens
        learned = latest.lexicon, latest.scoring, latest.calibration
        return Fitted(*made, *learned, (), tuple(latest.confident), latest.spread)

    @property
    def by_column(self) -> bool:
        return self.content == "categorical"

    @property
    def has_keywords(self) -> bool:
        return self.content == "words"

    def table(self, features: Features | None = None) -> pa.Table:
        """The lexicon for people to read. Its `features` are made again unless they are given."""
        features = features or Features.of(
            self.tokens, self.lexicon.documents, self.content, self.version
        )
        return lexicon_table(
            self.lexicon, features, partial(self.scoring.translations.chances, features)
        )

    def adapted(self, tokens: Vocabulary, documents: tuple[int, int]) -> tuple["Fitted", Features]:
        """For other collections: their new tokens added, and their rates mixed in."""
        tokens, total = with_tokens_of(self, tokens, documents)
        features = Features.of(tokens, total, self.content, self.version)
        return replace(self, tokens=tokens, lexicon=self.lexicon.adapted(features)), features


def with_tokens_of(
    model: Fitted | None, tokens: Vocabulary, documents: tuple[int, int]
) -> tuple[Vocabulary, tuple[int, int]]:
    """The tokens of two collections and their numbers of documents, with a model's mixed in."""
    if model is None:
        return tokens, documents
    return tokens.mixed(documents, model.tokens, model.lexicon.documents)


def start_from(model: Fitted | None, features: Features) -> Start:
    """What a model gives to further learning. `features` are made `with_tokens_of` it."""
    return inherit(features, model.lexicon, model.scoring.translations) if model else Start()
