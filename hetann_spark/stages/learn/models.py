"""The stages that give each right language its model: `learn` a new one, or `adapt` a saved one."""

from collections.abc import Iterator
from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.features.stems import Features
from hetann_spark.core.learning.fitted import Fitted, with_tokens_of
from hetann_spark.core.scoring.scorer import VIEWS
from hetann_spark.errors import InputError, SettingsError
from hetann_spark.readers.columns import ID, SIDES
from hetann_spark.stages.corpus import MOST_FEATURES
from hetann_spark.stages.encoder.documents import CorpusEncoder
from hetann_spark.stages.features import Featurised
from hetann_spark.stages.languages import ByLanguage, for_each_language
from hetann_spark.stages.learn.budget import share_budget
from hetann_spark.stages.learn.known import Known, LabelFigures
from hetann_spark.stages.learn.rounds import Given, Learning, StartFigures
from hetann_spark.stages.learn.saved import Models, model_of
from hetann_spark.stages.run import Run

_NO_FIRST_PAIRS = "No first pairs were found to learn the lexicon from"
_SEEDS = "Give it a start with --dictionary, --known-pairs, --start-from or --encoder."


class LearningFigures(StartFigures):
    labels: LabelFigures | None
    rounds: int
    confident_pairs: list[int]
    even_odds_score: float
    score_weights: dict[str, float]


@dataclass(frozen=True)
class Learned:
    fitted: Fitted
    features: Features  # the words of the model, with their stems
    start: StartFigures
    known: Known | None
    encoder: CorpusEncoder | None  # with what it has encoded, and the rest of its budget
    # Whether learning saw no group of true pairs. Addresses or copies may yet account for them.
    lacks_start: bool = False

    def warn_of_start(self, run: Run) -> None:
        if self.lacks_start:
            partner = "translation" if self.features.languages else "partner"
            run.progress.warn(
                f"{_NO_FIRST_PAIRS}: the best pairs score no higher than unrelated documents do. "
                f"Either hardly any document has a {partner}, or the sides share too little. "
                f"{_SEEDS}"
            )

    @property
    def figures(self) -> LearningFigures:
        fitted = self.fitted
        return {
            **self.start,
            "labels": None if self.known is None else self.known.figures(None),
            "rounds": len(fitted.confident) - 1,
            "confident_pairs": list(fitted.confident),
            "even_odds_score": fitted.calibration.score_at(0),
            "score_weights": dict(zip(VIEWS, fitted.scoring.weights, strict=True)),
        }


def learn(
    run: Run, features: ByLanguage[Featurised], given: Given, start_from: Models | None = None
) -> ByLanguage[Learned]:
    encoders = share_budget(run, features)
    starts = {name: model_of(name, features, start_from or {}) for name in features}
    if start_from and not any(starts.values()):
        raise SettingsError(
            "The model to start from does not fit the right languages. Name the one that it "
            "is for with --left-language and --right-language."
        )

    def learn_one(own: Run, name: str) -> Learned:
        known = _pairs_of(name, features, given.known_pairs)
        start = given._replace(model=starts[name], known_pairs=known)
        return _learn(own, features[name], start, encoders.get(name))

    return for_each_language(run, features, learn_one)


def adapt(
    run: Run, features: ByLanguage[Featurised], saved: Models, known_pairs: DataFrame | None = None
) -> ByLanguage[Learned]:
    """Take what was learned elsewhere, with these collections' new features and sizes."""
    encoders = share_budget(run, features)

    def adapt_one(own: Run, name: str) -> Learned:
        if (model := model_of(name, features, saved)) is None:
            raise SettingsError("The model is for several languages. Give --left-language.")
        one, pairs = features[name], _pairs_of(name, features, known_pairs)
        known = _look_up(own, one, pairs, must_fit=False)  # a day's documents may have none of them
        fitted, words = model.adapted(one.vocabulary, one.corpus.documents)
        for text in _obstacles(one, fitted):
            own.progress.warn(text)
        start = StartFigures(start="model", start_links=[], dictionary=None)
        return Learned(fitted, words, start, known, encoders.get(name), _lacks_start(one, fitted))

    return for_each_language(run, features, adapt_one)


def models_of(learned: ByLanguage[Learned]) -> Models:
    return {language: one.fitted for language, one in learned.items()}


def _learn(run: Run, features: Featurised, given: Given, encoder: CorpusEncoder | None) -> Learned:
    tokens, documents = features.vocabulary, features.corpus.documents
    with run.progress.stage("features", "Finding the stems of the words"):
        tokens, documents = with_tokens_of(given.model, tokens, documents)
        words = Features.of(tokens.capped(MOST_FEATURES), documents, run.settings.content)
    known = _look_up(run, features, given.known_pairs, must_fit=True)
    learning = Learning(run.space, features.corpus, run.settings, run.progress, encoder)
    fitted, start = learning.fit(words, given, known)
    # An encoder that has seen all documents gives the pairs, however little was learned.
    if start["start"] == "encoder" and encoder and encoder.fits:
        return Learned(fitted, words, start, known, encoder)
    for text in _obstacles(features, fitted):
        run.progress.warn(text)
        start = StartFigures(start="none", start_links=[], dictionary=start["dictionary"])
    return Learned(fitted, words, start, known, encoder, _lacks_start(features, fitted))


def _pairs_of(
    language: str, features: ByLanguage[Featurised], known: DataFrame | None
) -> DataFrame | None:
    """Among several languages, the known pairs whose right id is of this one."""
    if known is None or len(features) == 1:
        return known
    ids = features[language].sides[1].ids().select(F.col(ID).cast("string"))
    names = ["left", ID, *known.columns[2:]]
    return known.toDF(*names).join(ids, ID, "semi").select(*names)


def _look_up(
    run: Run, features: Featurised, pairs: DataFrame | None, must_fit: bool
) -> Known | None:
    if pairs is None:
        return None
    with run.progress.stage("sample", "Looking up the known pairs"):
        known = Known.of(features.corpus, pairs)
    if known.unknown and must_fit and not len(known):
        raise InputError(f"{known.unknown} The left id must come first, and the right id second.")
    if known.unknown:
        run.progress.warn(known.unknown)
    elif known.has_labels and not len(known):
        run.progress.warn("No known pair has a label yet. Fill in 1 or 0.")
    return known


def _obstacles(features: Featurised, fitted: Fitted) -> Iterator[str]:
    """Why a search with this model will find nothing."""
    documents = features.corpus.documents
    for name, side, distinct in zip(SIDES, features.sides, documents, strict=True):
        if not side.count:
            yield f"The {name} side is empty, so nothing can match."
        elif not distinct:
            yield f"No {name} document has features, so nothing can match. Check the column."
    if min(documents) and not len(fitted.lexicon):
        yield f"{_NO_FIRST_PAIRS}, since the two sides share no feature. {_SEEDS}"


def _lacks_start(features: Featurised, fitted: Fitted) -> bool:
    calibration = fitted.calibration.for_documents(features.corpus.documents)
    return bool(len(fitted.lexicon)) and calibration.is_lost
