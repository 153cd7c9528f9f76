"""`dedupe` in one process, for experiments and for tests of what it decides."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from benchmarks.in_process import InProcess
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.batches import Batches
from hetann_spark.core.duplicates.clusters import drops
from hetann_spark.core.duplicates.judge import Judge, probabilities
from hetann_spark.core.duplicates.passages import Counts, Texts, in_pieces
from hetann_spark.core.duplicates.similarity import Similarity, search_settings
from hetann_spark.core.duplicates.texts import Tokens, identities, whole_texts, without_stamps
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
    bags, ids = featurise([without_stamps(texts)], settings.content), np.arange(len(texts))
    named = DocumentsWithIds.of(bags, pa.array(ids), None, (texts, identities(texts))).distinct(ids)
    verdicts = _drops(named, settings)
    gone, kept = unpack(verdicts["pair"])
    heads, chances = np.arange(len(named.bags)), np.ones(len(named.bags))
    heads[gone], chances[gone] = kept, probabilities(verdicts)
    ids, copies = named.ids.to_numpy(), np.diff(named.id_offsets)
    clusters = np.repeat(ids[named.id_offsets[heads]], copies)
    chances = np.where(ids == clusters, np.nan, np.repeat(chances, copies))
    rows = {"id": ids, "cluster": clusters, "keep": ids == clusters, "probability": chances}
    return pd.DataFrame(rows).sort_values("id", ignore_index=True)


def searched(named: DocumentsWithIds, settings: Settings) -> tuple[_Mirrored, Judge, Texts]:
    tokens, count = Vocabulary.merge([Vocabulary.of(named.bags, 0)]), len(named.bags)
    model, wide = Similarity.of(tokens, (count, count), settings), search_settings(settings)
    steps = _Mirrored(named, model, wide)
    Batches(steps.forecast).run(steps)
    pieces = (Tokens.of(named.texts[start:stop]) for start, stop in in_pieces(named.texts))
    common = Counts.common([Counts.of_passages(one) for one in pieces])
    texts = Texts.of(np.arange(count, dtype=np.uint32), named.texts, common)
    return steps, Judge.of(tokens, count, settings), texts


def _drops(named: DocumentsWithIds, settings: Settings) -> Array:
    steps, judge, texts = searched(named, settings)
    verdicts = judge.judged(judge.candidates(steps.edges, 0), texts)
    links = verdicts["pair"][judge.is_duplicate(verdicts)]
    return drops(links, steps.pool[1], steps.scorer.weights, texts, judge)
