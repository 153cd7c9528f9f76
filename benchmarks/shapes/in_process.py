"""`dedupe` in one process, for experiments and for tests of what it decides."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from benchmarks.in_process import InProcess
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.batches import Batches
from hetann_spark.core.duplicates import clusters, copies
from hetann_spark.core.duplicates.frames import Pieces, frames_among
from hetann_spark.core.duplicates.junk import for_scoring
from hetann_spark.core.duplicates.similarity import Similarity, search_settings
from hetann_spark.core.duplicates.texts import Texts, identities, whole_texts
from hetann_spark.core.duplicates.verdicts import probabilities, reaching, similar
from hetann_spark.core.features.documents import DocumentsWithIds
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.odds import graph
from hetann_spark.core.search.neighbours import own_neighbours, unpack
from hetann_spark.core.search.sort_keys import Keys
from hetann_spark.plan import make_plan
from hetann_spark.settings.declared import Settings


class _Mirrored(InProcess):
    def __init__(self, named: DocumentsWithIds, model: Similarity, settings: Settings) -> None:
        _, self.ordering, self.forecast = make_plan(model, (len(named.bags),) * 2, settings)
        self.scorer, self.pruning, self.join = model.scorer, model.pruning, None
        vectors = self.scorer.vectors(0, named.documents()).searchable()
        self.pool = [vectors.weighted(self.scorer.weights), vectors]
        self.reach, self.edges = (settings.window,) * 2, np.empty(0, graph.EDGE)

    def _try(self, number: int) -> Array:
        keys = self.ordering.keying(number)(self.pool[1]).sorted()
        return own_neighbours(keys, self.reach[0], Keys.join([]), 0)


def dedupe(*columns: Sequence[str], **given: object) -> pd.DataFrame:
    """As the job's clusters, with the rows' numbers for ids."""
    settings, texts = Settings().changed(given), whole_texts([pa.array(one) for one in columns])
    bags, ids = featurise([for_scoring(texts)], settings.content), np.arange(len(texts))
    named = DocumentsWithIds.of(bags, pa.array(ids), None, (texts, identities(texts))).distinct(ids)
    verdicts = (_by_score if settings.score_cut else _copies)(named, settings)
    gone, kept = unpack(verdicts["pair"])
    heads, chances = np.arange(len(named.bags)), np.ones(len(named.bags))
    heads[gone], chances[gone] = kept, probabilities(verdicts, settings.similar_score)
    ids, copies = named.ids.to_numpy(), np.diff(named.id_offsets)
    kept = np.repeat(ids[named.id_offsets[heads]], copies)
    chances = np.where(ids == kept, np.nan, np.repeat(chances, copies))
    rows = {"id": ids, "cluster": kept, "keep": ids == kept, "probability": chances}
    return pd.DataFrame(rows).sort_values("id", ignore_index=True)


def searched(named: DocumentsWithIds, settings: Settings) -> _Mirrored:
    steps = _Mirrored(named, _similarity(named, settings)[1], search_settings(settings))
    Batches(steps.forecast).run(steps)
    return steps


def _similarity(named: DocumentsWithIds, settings: Settings) -> tuple[Vocabulary, Similarity]:
    tokens, count = Vocabulary.merge([Vocabulary.of(named.bags, 0)]), len(named.bags)
    return tokens, Similarity.of(tokens, (count, count), settings)


def _by_score(named: DocumentsWithIds, settings: Settings) -> Array:
    steps, cut = searched(named, settings), settings.similar_score
    links = reaching(similar(steps.edges, cut, 0), cut)["pair"]
    return clusters.drops(links, steps.pool[1], steps.scorer.weights, cut, False)


def _copies(named: DocumentsWithIds, settings: Settings) -> Array:
    documents, (tokens, similarity) = named.documents(), _similarity(named, settings)
    texts = Texts(documents.numbers, named.texts, documents.groups)
    frames = frames_among([Pieces.of(one).contexts() for one in texts.chunks()])
    links = copies.links(np.concatenate([copies.keyed(one, frames) for one in texts.chunks()]))
    candidates = copies.Candidates(texts.take(np.union1d(*unpack(links))), frames)
    short = copies.detachable(copies.short_frames(candidates), tokens, settings.content)
    return copies.drops(candidates, copies.Rule(short, 0, similarity.scorer, settings.content))
