"""Learn from a corpus: what the user gave, the course of rounds, and the greedy orders."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from pyspark.sql import DataFrame

from hetann_spark.console.progress import Progress
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.arrays.threads import threaded_map
from hetann_spark.core.features.stems import Features
from hetann_spark.core.learning.course import Course, Learned, Sides
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.learning.greedy import train_orders
from hetann_spark.core.learning.rounds import Round
from hetann_spark.core.learning.sample import Chooser, harvest, most_entries, most_pairs
from hetann_spark.core.start.dictionary import Dictionary
from hetann_spark.core.start.inheritance import inherit
from hetann_spark.core.start.links import Start
from hetann_spark.io.readers.dictionaries.read import MOST_ENTRIES
from hetann_spark.io.readers.pairs import Columns
from hetann_spark.plan import make_plan
from hetann_spark.settings.declared import Settings
from hetann_spark.spark.checkpoints import Workspace
from hetann_spark.spark.stages.features import Corpus
from hetann_spark.spark.stages.labels import Known
from hetann_spark.spark.stages.sample import draw_sample
from hetann_spark.spark.stages.search import Search

_SEARCH = "search-for-sure-pairs"
_MOSTLY_READ = 0.9  # a few entries of any dictionary only point to others


class Given(NamedTuple):
    """What the user gave to start from."""

    known_pairs: DataFrame | None = None  # as `read_labels` gives them
    dictionary: Columns | None = None
    model: Fitted | None = None


@dataclass(frozen=True)
class Learning:
    """The `Collections` of a course of learning, on Spark."""

    space: Workspace
    corpus: Corpus
    settings: Settings
    progress: Progress

    def fit(
        self, features: Features, given: Given, known: Known | None
    ) -> tuple[Fitted, dict[str, Any]]:
        """Also the keys of the report that tell of the start."""
        settings, progress, model = self.settings, self.progress, given.model
        with progress.stage("sample", "Preparing the start"):
            dictionary = self._dictionary(features, given)
            start = (
                inherit(features, model.lexicon, model.scoring.translations) if model else Start()
            )
            start += dictionary.start if dictionary else Start()
        with threaded_map() as each:
            course = Course(self, features, settings, each=each, step=self._step, say=progress.say)
            if known:
                most = most_pairs(self.entries, self.documents, settings.content)
                course = replace(
                    course, known=known.accepted[:most], rejected=known.rejected[:most]
                )
            learned = course.learn(start)
            learner, latest, _ = learned
            fitted = Fitted.of(features, latest, settings)
            if settings.strategy == "greedy":
                with progress.stage("learn", "Training the greedy orders"):
                    pairs = (
                        learner.known
                        if len(learner.known)
                        else latest.training[latest.weights > 0.5]
                    )
                    heads = train_orders(learner, latest.lexicon, pairs, settings.window)
                fitted = replace(fitted, heads=heads)
        return fitted, {
            "start": _name_of_start(learned, given, len(start.searched) > 0),
            "start_links": learned.word_links or start.some_words(features),
            "dictionary": dictionary and dictionary.figures(),
        }

    @property
    def documents(self) -> tuple[int, int]:
        return self.corpus.documents

    @property
    def entries(self) -> tuple[int, int]:
        return self.corpus.entries

    def sample(self, name: str, choose: Chooser | None, pairs: Array) -> tuple[Sides, Array]:
        most = most_entries(self.settings.content)
        with self.progress.stage("sample", "Drawing documents to learn from"):
            return draw_sample(self.space, name, self.corpus, choose, pairs, most)

    def sure_pairs(self, features: Features, learned: Round, most: int) -> Array:
        search = partial(self._search_sure_pairs, features, learned, most)
        pairs = self.space.checkpoint_value("sure-pairs", search)
        self.space.remove(_SEARCH)
        return pairs

    def _search_sure_pairs(self, features: Features, learned: Round, most: int) -> Array:
        settings, approach, tries = harvest(learned.lexicon, self.documents, self.settings)
        fitted, space = Fitted.of(features, learned, settings), self.space.within(_SEARCH)
        _, ordering = make_plan(fitted, self.documents, settings)
        search = Search.of(
            space, self.corpus, fitted, features, ordering, approach, settings, self.progress
        )
        calibration = fitted.calibration.for_documents(self.documents, settings.pairing)
        return search.sure_pairs(tries, calibration, most)

    def _step(self, name: str, text: str, work: Callable[[], Any]) -> Any:
        with self.progress.stage("learn", text):
            return self.space.checkpoint_value(name, work)

    def _dictionary(self, features: Features, given: Given) -> Dictionary | None:
        if given.dictionary is None:
            return None
        found, warn = (
            Dictionary.of(features, given.dictionary, self.settings.content),
            self.progress.warn,
        )
        read = len(given.dictionary[0])
        if found.entries < _MOSTLY_READ * read:
            warn(
                f"No translation was found in {read - found.entries:,} of the dictionary's "
                f"{read:,} entries. If they have one, give the dictionary as two columns."
            )
        if read == MOST_ENTRIES:
            warn(f"Only {MOST_ENTRIES:,} entries of the dictionary are used.")
        if not found.used:
            warn(
                "No entry of the dictionary has a word of one side and a word of the other. Is it "
                "for these two languages?"
            )
        elif found.turned:
            warn("The dictionary fits the sides the other way round, so its columns were turned.")
        self.progress.say(
            "  {:,} entries of the dictionary cover {:.0%} of the left words and {:.0%} of the "
            "right".format(found.used, *found.start.coverage)
        )
        return found


def _name_of_start(learned: Learned, given: Given, has_links: bool) -> str:
    if learned.word_links:
        return "statistics"
    if len(learned.learner.known):
        return "known_pairs"
    return "model" if given.model else "dictionary" if has_links else "shared_spelling"
