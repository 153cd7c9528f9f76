"""Learn from a corpus: seeds, the sample, the rounds, and the greedy orders."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.arrays.threads import threaded_map
from hetann_spark.core.features.bags import Bags
from hetann_spark.core.features.stems import VERSION, Features
from hetann_spark.core.learning.dictionary import Dictionary
from hetann_spark.core.learning.estimation import estimate_lexicon
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.learning.greedy import train_orders
from hetann_spark.core.learning.rounds import Learner, Round
from hetann_spark.core.learning.sample import Sampler, most_entries, sample_shares
from hetann_spark.errors import InputError
from hetann_spark.progress import Progress
from hetann_spark.settings import Settings
from hetann_spark.spark.checkpoints import Workspace
from hetann_spark.spark.stages.features import Corpus
from hetann_spark.spark.stages.sample import draw_sample, find_known

MOST_KNOWN_PAIRS, MOST_DICTIONARY_ENTRIES = 20_000, 1_000_000


def fit(
    space: Workspace,
    corpus: Corpus,
    features: Features,
    known_pairs: DataFrame | None,
    dictionary: DataFrame | None,
    settings: Settings,
    progress: Progress,
) -> Fitted:
    """`known_pairs` and `dictionary` have two columns of strings, left and right."""
    by_column, exponent = settings.content == "categorical", settings.exponent_form
    with progress.stage("sample", "Drawing the sample to learn from"):
        known = _known(corpus, known_pairs, settings.content, progress)
        links = _dictionary(features, dictionary, settings.content, progress)
        shares, sampler = sample_shares(corpus.entries, corpus.documents, settings.content), None
        if min(shares) < 1:
            nothing = Bags.empty(), Bags.empty()
            prior = estimate_lexicon(features, nothing, links.searched, by_column)
            sampler = Sampler.of(prior, features, exponent, by_column, settings.seed, shares)
        sample, known = draw_sample(space, corpus, sampler, known, most_entries(settings.content))
    learner = Learner(sample, features, known, links, exponent, by_column, settings.seed)
    with threaded_map() as each:
        latest = replace(learner, each=each).learn(
            settings.rounds, partial(_run_round, space, progress)
        )
    heads: tuple[Array, ...] = ()
    if settings.strategy == "greedy":
        with progress.stage("learn", "Training the greedy orders"):
            pairs = known if len(known) else latest.training[latest.weights > 0.5]
            heads = train_orders(learner, latest.lexicon, pairs, settings.window)
    learned = latest.lexicon, latest.scoring, latest.calibration, heads, tuple(latest.confident)
    return Fitted(
        settings.content, settings.categorical_columns, VERSION, features.tokens, *learned
    )


def _run_round(
    space: Workspace, progress: Progress, number: int, pairs: int, run: Callable[[], Round]
) -> Round:
    text = f"Round {number}: learning from {pairs:,} pairs"
    with progress.stage(
        "learn", text if number else "Searching the sample with what both sides share"
    ):
        return space.checkpoint_value(f"round-{number}", run)


def _known(corpus: Corpus, pairs: DataFrame | None, content: str, progress: Progress) -> Array:
    if pairs is None:
        return np.empty((0, 2), np.int64)
    usual_size = sum(e / max(n, 1) for e, n in zip(corpus.entries, corpus.documents, strict=True))
    most = int(np.clip(most_entries(content) / 2 / max(usual_size, 1), 50, MOST_KNOWN_PAIRS))
    ids = _first(pairs, most)
    numbers = find_known(corpus, ids)
    is_found = (numbers >= 0).all(axis=1)
    if not is_found.all():
        at = int(np.argmin(is_found))
        text = (
            f"{(~is_found).sum():,} of {len(numbers):,} known pairs name a document that is not "
            f"there or has no features, such as ({ids[0][at]}, {ids[1][at]})."
        )
        if not is_found.any():
            raise InputError(f"{text} The left id must come first, and the right id second.")
        progress.warn(text)
    return numbers[is_found]


def _dictionary(
    features: Features, entries: DataFrame | None, content: str, progress: Progress
) -> Dictionary:
    if entries is None:
        return Dictionary()
    words = _first(entries, MOST_DICTIONARY_ENTRIES)
    if len(words[0]) == MOST_DICTIONARY_ENTRIES:
        progress.warn(f"Only {MOST_DICTIONARY_ENTRIES:,} entries of the dictionary are used.")
    links = Dictionary.of(features, words, content)
    if not len(links.searched):
        progress.warn(
            "No entry of the dictionary has its first word on the left side and its second on "
            "the right. Are its columns the other way round?"
        )
    return links


def _first(pairs: DataFrame, most: int) -> tuple[pa.Array, pa.Array]:
    """A bounded choice of the pairs that does not depend on their order."""
    rows = pairs.distinct().orderBy(F.xxhash64(*pairs.columns)).limit(most).collect()
    return pa.array([r[0] for r in rows], pa.string()), pa.array([r[1] for r in rows], pa.string())
