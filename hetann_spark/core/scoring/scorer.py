"""The score of a pair: a weighted sum of several views of it, lowered if the lengths do not fit."""

from dataclasses import dataclass, field, replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array, offsets_of
from hetann_spark.core.coordinates.lexicon import Lexicon
from hetann_spark.core.coordinates.vectors import Projection, Vectors
from hetann_spark.core.evidence.length import Lengths
from hetann_spark.core.evidence.spelling import Spelling
from hetann_spark.core.evidence.translation import Table, Translations, folds_of
from hetann_spark.core.evidence.verifier import KINDS, Expectations, Verifier
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.features.romanise import skeleton
from hetann_spark.core.features.stems import Features
from hetann_spark.core.features.untranslated import MOSTLY, Languages, copied_shares

VIEWS = ("coordinates", "translation", "spelling", "sound")
_SPELLING, _SOUND = 2, 3
Weights = tuple[float, float, float, float]  # of the views
COSINE_ONLY: Weights = (1.0, 0.0, 0.0, 0.0)

# Spelling carries the start. Later it mostly lifts texts on the same subject, which share their
# names. Only across scripts, where few stems are spelt alike, does the sound go on helping.
_UNTRAINED: Weights = (0.25, 0.125, 0.25, 0.375)
_TRAINED: Weights = (0.33, 0.67, 0, 0)
_ACROSS_SCRIPTS: Weights = (0.29, 0.69, 0.03, 0.21)
_ENOUGH_TO_LEARN = 300  # pairs
_SQUASH = 0.7  # the translation view is 1 for a usual true pair, and has no upper bound


@dataclass(frozen=True)
class Scoring:
    """What was learned about the score."""

    translations: Translations = field(default_factory=Translations.empty)
    weights: Weights = COSINE_ONLY
    lengths: Lengths = field(default_factory=Lengths)
    expected: Expectations | None = None  # without, pairs are not verified


def weights_after(pairs: float, coverage: float, crosses_scripts: bool) -> Weights:
    """The weights for words, once the table has so many pairs, and began with that coverage."""
    learned = min(pairs / _ENOUGH_TO_LEARN + coverage, 1)
    start, end = np.array(_UNTRAINED), np.array(_ACROSS_SCRIPTS if crosses_scripts else _TRAINED)
    return tuple(((1 - learned) * start + learned * end).tolist())


@dataclass(frozen=True)
class Scorer:
    """A `Scoring` laid out for the features of two collections."""

    projections: tuple[Projection, Projection]
    view_weights: Weights
    lengths: Lengths
    letters: Array | None  # for each token, if the tokens are words
    table: Table | None
    spellings: dict[int, Spelling]  # by view
    verifier: Verifier | None = None
    languages: Languages | None = None

    @staticmethod
    def of(features: Features, lexicon: Lexicon, scoring: Scoring) -> "Scorer":
        projections = lexicon.projection(0, features), lexicon.projection(1, features)
        letters, weights = features.letters, scoring.weights
        table = Table.of(scoring.translations, features) if weights[1] else None
        spellings = {}
        if letters:
            rates = features.tokens.counts / (np.array(features.documents) + 1.0)
            for view in (view for view in (_SPELLING, _SOUND) if weights[view]):
                spellings[view] = Spelling.of(
                    skeleton(letters) if view == _SOUND else letters, rates
                )
        sizes = letters.lengths.astype(np.int32) if letters else None
        scorer = Scorer(projections, weights, scoring.lengths, sizes, table, spellings)
        return replace(scorer, languages=features.languages).expecting(scoring.expected, features)

    def expecting(self, expected: Expectations | None, features: Features) -> "Scorer":
        if not (expected and self.table):
            return self
        return replace(self, verifier=Verifier.of(expected, self.table, features))

    def for_pairs(self) -> "Scorer":
        """Without what only `vectors` needs, which is large and would travel with each stage."""
        one = self.projections[0]
        rarity = one.rarity[: None if self.letters is not None else 0]
        bare = Projection(one.tokens[:0], one.coordinates[:0], one.lone[:0], rarity, one.weights)
        return replace(self, projections=(bare, bare), languages=None)

    @property
    def weights(self) -> Array:
        """Of the coordinates, which the left vectors take on for scoring."""
        return self.projections[0].weights

    def vectors(self, side: int, documents: Documents) -> Vectors:
        """Unweighted, with all that `views` needs."""
        return self.prepared(side, self.projected(side, documents))

    def projected(self, side: int, documents: Documents) -> Vectors:
        """Enough for the tries and the cosine, at half the cost."""
        vectors = self.projections[side].unweighted(documents, self.letters is not None)
        if self.languages is None:
            return vectors
        foreign, untranslated = self.languages.judge(side, vectors.words.arrays)
        return replace(vectors, foreign=foreign, untranslated=untranslated)

    def needs_preparing(self, vectors: Vectors) -> bool:
        return self.letters is not None and not vectors.view_norms.shape[1]

    def prepared(self, side: int, vectors: Vectors) -> Vectors:
        if self.letters is None or not self.needs_preparing(vectors):
            return vectors
        has_stem = self.table.stems[:, 0] >= 0 if self.table else np.ones(len(self.letters), bool)
        words = vectors.words.in_order(self.projections[side].rarity, has_stem)
        norms = np.ones((len(vectors), len(VIEWS) - 1), np.float32)
        if self.table:
            norms[:, 0] = np.sqrt(self.table.usual(side, words))
        for view, spelling in self.spellings.items():
            norms[:, view - 1] = spelling.norms(words)
        letters = np.diff(offsets_of(self.letters[words.tokens] * words.counts)[words.offsets])
        lengths = np.maximum(letters, 1).astype(np.float32)
        return replace(vectors, words=words, lengths=lengths, view_norms=norms)

    def views(
        self, left: Vectors, right: Vectors, rows: tuple[Array, Array], cosines: Array
    ) -> Array:
        """Shape (pairs, views), each from 0 to 1. A view without weight is 0."""
        views, words = np.zeros((len(cosines), len(VIEWS))), (left.words, right.words)
        if self.table:
            folds = folds_of(left.fingerprints[rows[0]]), folds_of(right.fingerprints[rows[1]])
            views[:, 1] = np.sqrt(self.table.evidence(words, rows, folds).prod(axis=1))
        for view, spelling in self.spellings.items():
            views[:, view] = spelling.dots(*words, *rows)
        if self.letters is not None:
            views[:, 1:] /= np.maximum(left.view_norms[rows[0]] * right.view_norms[rows[1]], 1e-9)
        views[:, 0], views[:, 1] = cosines, np.tanh(views[:, 1] * _SQUASH)
        return views.clip(0, 1)

    def scores(
        self, left: Vectors, right: Vectors, rows: tuple[Array, Array], cosines: Array
    ) -> Array:
        mean = (self.views(left, right, rows, cosines) * self.view_weights).sum(axis=1)
        fit = self.lengths.fit(left.lengths[rows[0]], right.lengths[rows[1]], mean)
        return (mean * fit).clip(0, 1).astype(np.float32)

    def evidence(self, left: Vectors, right: Vectors, rows: tuple[Array, Array]) -> Array:
        """Shape (pairs, `KINDS`). It is 0 where there is nothing to read."""
        found = np.zeros((len(rows[0]), len(KINDS)))
        if self.verifier:
            found = self.verifier.evidence((left, right), rows)
        at = np.flatnonzero(np.maximum(left.foreign[rows[0]], right.foreign[rows[1]]) >= MOSTLY)
        if len(at) and self.letters is not None:
            sides = left.words.arrays, right.words.arrays
            found[at, -1] = copied_shares(sides, [one[at] for one in rows], self.letters)
        return found
