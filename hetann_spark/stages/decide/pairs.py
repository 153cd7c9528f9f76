"""The stage that decides which of the scored candidates are pairs.

Each further kind of evidence adds its candidates, and its weight in their log-odds. Then all are
weighed against their rivals, and there is one estimate and one selection.
"""

from dataclasses import dataclass, replace

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from hetann_spark.core.batches import Batches
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.shuffle import Messages
from hetann_spark.stages.decide.addresses import address_figures, with_addresses
from hetann_spark.stages.decide.attach_ids import attach_ids, no_pairs, result_schema
from hetann_spark.stages.decide.candidates import Candidates
from hetann_spark.stages.decide.encoder import EncoderFigures, with_encoder
from hetann_spark.stages.decide.figures import DecisionFigures, decision_figures
from hetann_spark.stages.decide.labels import held_to_labels, with_labels
from hetann_spark.stages.decide.select import select
from hetann_spark.stages.decide.shortfalls import shortfalls
from hetann_spark.stages.decide.sites import with_sites
from hetann_spark.stages.features import Featurised
from hetann_spark.stages.kinds import EDGES, LINKS
from hetann_spark.stages.languages import ByLanguage, as_one_frame, for_each_language, space_of
from hetann_spark.stages.learn.models import Learned
from hetann_spark.stages.run import Run
from hetann_spark.stages.search import Found
from hetann_spark.stages.tries.steps import Search
from hetann_spark.stages.tries.weigh import weigh
from hetann_spark.store.trace import RIGHT_LANGUAGE, TRANSLATED, UNTRANSLATED, WEIGHTS, WITHHELD


@dataclass(frozen=True)
class Decided:
    selected: DataFrame  # whatever their probability, with their weights
    # Those that pass the cut, and are no untranslated copies. None if only candidates were listed.
    matches: DataFrame | None
    figures: DecisionFigures
    encoder_figures: EncoderFigures
    is_lost: bool  # whether no group of true pairs has shown
    revised: Messages[object] | None  # what an encoder has added, for the trace


def decide(
    run: Run,
    features: ByLanguage[Featurised],
    learned: ByLanguage[Learned],
    found: ByLanguage[Found],
    into: Workspace,
) -> ByLanguage[Decided]:
    """The pairs are kept in `into`, which may outlast the run's own workspace.

    After a search that listed its candidates, all of them count as selected.
    """

    def decide_one(own: Run, name: str) -> Decided:
        lasting = space_of(into, features, name)
        return _decide(own, features[name], learned[name], found[name], lasting)

    return for_each_language(run, features, decide_one)


def all_candidates(decided: ByLanguage[Decided]) -> DataFrame:
    """After a search that listed them: the ids of every compared pair."""
    unknown = "score", "probability", TRANSLATED, UNTRANSLATED, WEIGHTS, WITHHELD
    return as_one_frame({name: one.selected.drop(*unknown) for name, one in decided.items()})


def trace_of(found: ByLanguage[Found], decided: ByLanguage[Decided]) -> DataFrame:
    """The rows that `write_trace` takes."""
    each = (
        found[name].search.trace(one.selected, one.revised).withColumn(RIGHT_LANGUAGE, F.lit(name))
        for name, one in decided.items()
    )
    return shuffle.stacked(list(each))


def _decide(
    run: Run, features: Featurised, learned: Learned, found: Found, into: Workspace
) -> Decided:
    corpus, known, search, settings = features.corpus, learned.known, found.search, run.settings
    is_selecting, followers = search.has_run and not search.list_candidates, None
    candidates = Candidates(corpus, search.edges, search.edge_count, found.batches.calibration)

    candidates, revised, encoder = with_encoder(run, candidates, learned.encoder, search)
    if is_selecting:
        candidates = with_labels(run, candidates, search)
        candidates = with_sites(run, candidates)
        # Addresses come last, since the edges then join ids.
        candidates, followers = with_addresses(run, candidates, features.sides, search)
    candidates, batches = _estimated(run, candidates, found.batches)

    schema = result_schema(corpus, learned.features.languages is not None)
    with run.progress.stage("select", "Selecting the pairs and naming them"):
        selected = _selected(run, candidates, search, revised, schema, into)
        if known is not None and not search.list_candidates:
            ids = [side.ids() for side in features.sides]
            bound = held_to_labels(known, selected, ids, settings)
            selected = into.checkpoint_rows("bound-result", lambda: bound, schema)
        is_withheld = UNTRANSLATED in schema.names and not settings.keep_all
        selected = selected.withColumn(
            WITHHELD, F.col(UNTRANSLATED) if is_withheld else F.lit(False)
        )
        matches = selected.where(
            (F.col("probability") >= settings.min_probability) & ~F.col(WITHHELD)
        )
        addresses = None if followers is None else address_figures(followers, matches)
    if is_lost := batches.found_pairs.is_lost(batches.calibration):
        learned.warn_of_start(run)
    for text in shortfalls(batches, settings):
        run.progress.warn(text)
    figures = decision_figures(found.batches, batches, known, addresses)
    plain = None if search.list_candidates else matches.drop(WEIGHTS, UNTRANSLATED, WITHHELD)
    return Decided(selected, plain, figures, encoder, is_lost, revised)


def _estimated(run: Run, candidates: Candidates, batches: Batches) -> tuple[Candidates, Batches]:
    """If nothing was added to the search's candidates, its own last estimate holds."""
    if not candidates.contributions:
        return candidates, batches
    calibration = candidates.calibration
    with run.progress.stage("weigh", "Weighing the pairs against their rivals"):
        kept, pairs = weigh(
            run.space,
            candidates.edges,
            candidates.size,
            candidates.starts,
            calibration,
            run.settings.partners,
            batches.last_tries,
            settle=False,
            step="decision",
            ranking=candidates.ranking,
            has_backgrounds=True,
        )
    edges = shuffle.union(list(kept.values())).only(EDGES)
    weighed = replace(candidates, edges=edges, is_weighed=True)
    return weighed, batches.decided(pairs, calibration, candidates.contributions)


def _selected(
    run: Run,
    candidates: Candidates,
    search: Search,
    revised: Messages[object] | None,
    schema: StructType,
    into: Workspace,
) -> DataFrame:
    def named() -> DataFrame:
        if not search.list_candidates:
            links = select(run.space, candidates, run.settings.partners)
            return attach_ids(candidates.corpus, links, schema, candidates.joins_ids)
        if not revised:
            return attach_ids(candidates.corpus, search.candidates(), schema)
        links = shuffle.union([search.candidates(), revised.only(LINKS)])
        # A try may have brought up one of the encoder's neighbours, and dropped it.
        return attach_ids(candidates.corpus, links, schema).dropDuplicates(["left_id", "right_id"])

    if not search.has_run:
        return no_pairs(into.spark, schema)
    return into.checkpoint_rows("result", named, schema)
