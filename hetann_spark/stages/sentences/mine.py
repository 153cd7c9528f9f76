"""The stage that mines: it matches the sentences that have no link yet, as if they were documents.

It runs the stages of a match for each right language, with a lexicon that the aligned links teach.
"""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import LongType

from hetann_spark.console.progress import Unheard
from hetann_spark.core.features.versions import FIRST_WITH_NOTATION
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.learning.parallel import model_of_pairs
from hetann_spark.core.learning.rounds import FEWEST_PAIRS
from hetann_spark.core.sentences.settled import WEAK
from hetann_spark.engine import shuffle
from hetann_spark.readers.columns import GROUP, ID, LANGUAGE, PROBLEM
from hetann_spark.readers.pairs import Columns, collect_pairs
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.decide.pairs import decide
from hetann_spark.stages.documents.check import CheckedSide, survey
from hetann_spark.stages.documents.parts import ROWS, Held, Parts, read_parts
from hetann_spark.stages.features import make_features
from hetann_spark.stages.judge.columns import FAULT, SUPPORT
from hetann_spark.stages.languages import ONLY
from hetann_spark.stages.learn.models import learn
from hetann_spark.stages.learn.rounds import Given
from hetann_spark.stages.plan import plan
from hetann_spark.stages.run import Run
from hetann_spark.stages.search import search
from hetann_spark.stages.sentences.links import Rows
from hetann_spark.store.sentence_lines import ALIGNMENT, NUMBERS, TEXTS
from hetann_spark.store.trace import RIGHT_LANGUAGE
from hetann_spark.store.writers import IDS

_LEAST = 0.1  # the search's probability of a pair that the judge gets to see
_AT_ONCE = 3  # languages; a small one leaves the cores idle most of the time
_TEACHERS, _LONGEST = 10_000, 600  # a language's links that teach, and the characters of a side
# Most sentences without a link have no partner, which a dozen of them cannot show. So their paired
# share is estimated as if there were so many more that are single.
_SINGLES = 50
_HELD = 0.8  # the least support of such a link
_SIDE, _PAGE, _NUMBERS, _TEXT = "side", "page", "numbers", "content_0"


class _Job(NamedTuple):
    name: str  # of the right language
    sides: list[CheckedSide]
    model: Fitted | None


def mine_sentences(run: Run, rows: Rows, models: Mapping[str, Fitted | None]) -> DataFrame | None:
    """Links with the columns of `rows.links`. The search's probability is their `SUPPORT`.

    `models` has every right language.
    """
    space = run.space.within("mining")
    with run.progress.stage("mine", "Mining the sentences that have no link yet"):
        distinct = _pool(rows)
        pool = space.checkpoint_rows("pool", lambda: distinct, distinct.schema)
        inner = Run(space, _settings(run.settings), Unheard())
        jobs = _jobs(inner, pool, models)

        def mined(job: _Job) -> DataFrame:
            own = space.within(f"language-{list(models).index(job.name)}")
            return _matches(replace(inner, space=own, progress=Unheard()), job, rows.links)

        if not jobs:
            return None
        with ThreadPoolExecutor(_AT_ONCE) as threads:
            links = _with_texts(shuffle.stacked(list(threads.map(mined, jobs))), pool)
        return space.checkpoint_rows("links", lambda: links, links.schema)


def _settings(settings: Settings) -> Settings:
    names = "seed", "partitions", "tries_per_stage"
    own = {name: getattr(settings, name) for name in names}
    return Settings(**own, min_probability=_LEAST, ignore_addresses=True)


def _key(text: Column) -> Column:
    return F.xxhash64(RIGHT_LANGUAGE, GROUP, text).alias(ID)


def _pool(rows: Rows) -> DataFrame:
    """Each distinct text of a site, where it stands first, unless it has a link somewhere.

    A text that both sides have is the left one's.
    """
    side, text = F.isnull(TEXTS[0]).cast("int"), F.coalesce(*TEXTS)
    page = F.when(side == 0, F.col(IDS[0])).otherwise(F.col(IDS[1]))
    place = side.alias(_SIDE), page.alias(_PAGE), F.coalesce(*NUMBERS).alias(_NUMBERS)
    row = F.struct(*place, text.alias(_TEXT), RIGHT_LANGUAGE, GROUP)
    rest = rows.rest.where(F.col(FAULT).isNull()).select(_key(text), row.alias("row"))
    links = rows.links.where((F.col(ALIGNMENT) >= WEAK) & F.col(FAULT).isNull())
    linked = links.select(F.explode(F.array(*(_key(F.col(one)) for one in TEXTS))).alias(ID))
    firsts = rest.groupBy(ID).agg(F.min("row").alias("row"))
    return firsts.join(linked, ID, "anti").select(ID, "row.*")


def _jobs(run: Run, pool: DataFrame, models: Mapping[str, Fitted | None]) -> list[_Job]:
    """For the languages that have sentences on both sides. All are tokenised together."""
    space, no_problem = run.space, F.lit(None).cast("string").alias(PROBLEM)
    ((first, last),) = pool.agg(F.min(GROUP), F.max(GROUP)).collect()
    label = F.concat(F.lit("-"), RIGHT_LANGUAGE).alias(LANGUAGE)  # since ONLY is no label
    columns: list[Column | str] = [ID, _TEXT, no_problem, label, *[GROUP] * (first != last)]
    rows = [pool.where(F.col(_SIDE) == side).select(*columns) for side in (0, 1)]
    made = [read_parts(one, side, run.settings, Held.TOKENS) for side, one in enumerate(rows)]
    stored = space.checkpoint("parts", lambda: shuffle.union(made))
    parts = [Parts.of(stored, side, space.notes("parts", ROWS)) for side in (0, 1)]
    totals, jobs = survey(space, parts, by_language=True), []
    for name, model in models.items():
        if all((own := f"-{name}") in one and one[own].good for one in totals):
            sides = [
                CheckedSide(parts[at].with_labels([own]), totals[at][own], rows[at], LongType())
                for at in (0, 1)
            ]
            jobs.append(_Job(name, sides, model if model and _is_a_start(model) else None))
    return jobs


def _is_a_start(model: Fitted) -> bool:
    """Without a group of true pairs or a dictionary, a model has learned only accidents."""
    has_learned = model.calibration.grounded or model.scoring.translations.links["given"].any()
    return model.content == "words" and model.version >= FIRST_WITH_NOTATION and bool(has_learned)


def _teachers(links: DataFrame, language: str) -> Columns:
    is_sure = (F.col(SUPPORT) >= _HELD) & F.col(FAULT).isNull()
    is_short = F.greatest(*map(F.length, TEXTS)) <= _LONGEST
    own = links.where((F.col(RIGHT_LANGUAGE) == language) & is_sure & is_short).select(*TEXTS)
    return collect_pairs(own.where(F.col(TEXTS[0]) != F.col(TEXTS[1])), _TEACHERS)


def _matches(run: Run, job: _Job, links: DataFrame) -> DataFrame:
    """The links only give the start. As known pairs they would raise the prior of the rest."""
    teachers, model = _teachers(links, job.name), job.model
    if (count := len(teachers[0])) >= FEWEST_PAIRS:
        model = model_of_pairs(teachers, model)
        if count >= min(one.count for one in job.sides):  # so mined pairs could teach little more
            run = replace(run, settings=replace(run.settings, rounds=0))
    features = make_features(run, job.sides[0], {ONLY: job.sides[1]})
    learned = learn(run, features, Given(), {ONLY: model} if model else None)
    found = search(run, features, learned, plan(run, features, learned))
    batches = found[ONLY].batches
    batches.calibration = batches.calibration.among_singles(_SINGLES)
    selected = decide(run, features, learned, found, run.space)[ONLY].selected
    return selected.where(F.col("probability") >= _LEAST).select(*IDS, "probability")


def _with_texts(matches: DataFrame, pool: DataFrame) -> DataFrame:
    links = matches.toDF("0", "1", SUPPORT)
    for side in (0, 1):
        names = {ID: str(side), _PAGE: IDS[side], _NUMBERS: NUMBERS[side], _TEXT: TEXTS[side]}
        own = pool.select(*(F.col(a).alias(b) for a, b in names.items()), *[RIGHT_LANGUAGE] * side)
        links = links.join(own.hint("merge"), str(side)).drop(str(side))
    return links
