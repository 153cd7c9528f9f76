"""Learn from a corpus: what the user gave, the rounds, and the greedy orders."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypedDict

from pyspark.sql import DataFrame

from hetann_spark.console.progress import Progress
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.arrays.threads import threaded_map
from hetann_spark.core.features.stems import Features
from hetann_spark.core.learning.bootstrap import Bootstrap, Learned, Sides
from hetann_spark.core.learning.counting.counts import Counts
from hetann_spark.core.learning.fitted import Fitted, start_from
from hetann_spark.core.learning.greedy import train_orders
from hetann_spark.core.learning.recount import Recount, brief_search
from hetann_spark.core.learning.sample import Chooser, most_entries, most_pairs
from hetann_spark.core.learning.teaching import Teacher
from hetann_spark.core.start.dictionary import Dictionary
from hetann_spark.core.start.links import Start
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.plan import best_ordering
from hetann_spark.readers.dictionaries.read import MOST_ENTRIES
from hetann_spark.readers.pairs import Columns
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.corpus import Corpus
from hetann_spark.stages.learn.known import Known
from hetann_spark.stages.learn.recount import count_pairs
from hetann_spark.stages.learn.sample import draw_sample
from hetann_spark.stages.tries.steps import Search

_MOSTLY_READ = 0.9  # a few entries of any dictionary only point to others


class Given(NamedTuple):
    """What the user gave to start from."""

    known_pairs: DataFrame | None = None  # as `read_labels` gives them
    dictionary: Columns | None = None
    model: Fitted | None = None


class StartFigures(TypedDict):
    start: str  # where the first pairs came from
    start_links: list[tuple[str, str]]
    dictionary: dict[str, float] | None


@dataclass(frozen=True)
class Learning:
    """The `Collections` that learning draws on, on Spark."""

    space: Workspace
    corpus: Corpus
    settings: Settings
    progress: Progress
    teacher: Teacher | None = None

    def fit(
        self, features: Features, given: Given, known: Known | None
    ) -> tuple[Fitted, StartFigures]:
        settings, progress = self.settings, self.progress
        with progress.stage("sample", "Preparing the start"):
            dictionary = self._dictionary(features, given)
            start = start_from(given.model, features)
            start += dictionary.start if dictionary else Start()
        with threaded_map() as each:
            bootstrap = Bootstrap(self, features, settings, each=each, teacher=self.teacher)
            bootstrap = replace(bootstrap, step=self._step, say=progress.say)
            if known:
                most = most_pairs(self.entries, self.documents, settings.content)
                bootstrap = replace(
                    bootstrap, known=known.accepted[:most], rejected=known.rejected[:most]
                )
            learned = bootstrap.learn(start)
            learner, latest = learned.learner, learned.latest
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
            "dictionary": dictionary.figures() if dictionary else None,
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

    def count(
        self, name: str, features: Features, fitted: Fitted, sample: Sides
    ) -> tuple[Counts, float]:
        count = partial(self._search_and_count, name, features, fitted, sample)
        counted = self.space.checkpoint_value(name, count)
        self.space.remove(f"{name}-search")
        return counted

    def _search_and_count(
        self, name: str, features: Features, fitted: Fitted, sample: Sides
    ) -> tuple[Counts, float]:
        settings, setup, tries = brief_search(fitted, self.documents, self.settings)
        space = self.space.within(f"{name}-search")
        how = best_ordering(fitted, self.documents, settings), setup, settings, self.progress
        search = Search.of(space, self.corpus, fitted, features, *how)
        calibration = fitted.calibration.for_documents(self.documents, settings.pairing)
        search.try_and_score(tries, calibration)
        pairs = search.weigh(tries, calibration, False).pairs
        recount = Recount.of(features, fitted.scoring.translations, sample, pairs)
        with self.progress.stage("learn", f"Counting the words of about {pairs:,.0f} pairs"):
            return count_pairs(space, self.corpus, search.edges, recount), pairs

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
    if learned.is_started_by_encoder:
        return "encoder"
    if learned.word_links:
        return "statistics"
    if len(learned.learner.known):
        return "known_pairs"
    return "model" if given.model else "dictionary" if has_links else "shared_spelling"
