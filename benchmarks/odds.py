"""Fit the weights of the odds, on sources that no published figure comes from.

    python -m benchmarks.odds [DATA]

Each corpus is matched in one process, without its gold pairs, and the scored pairs are kept in
DATA/graphs. The weights then maximise the likelihood of the gold matchings. It prints them, and how
each corpus does with weights that were fitted without its source. Delete the graphs after a change
to the score or the evidence, and fit again.
"""

import pickle
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from benchmarks.data import Data
from benchmarks.dataset import SIDES, Dataset
from benchmarks.formats import table
from benchmarks.in_process import named_texts, weighed
from experiments.generated import gold_of
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.documents import DocumentsWithIds
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.learning.confidence import calibrate
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.weighing import given, is_out, weighing
from hetann_spark.core.odds.weights import FITTED, Poles
from hetann_spark.core.search.neighbours import pack
from hetann_spark.settings.declared import Settings
from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.rows import side_rows

# Close and distant languages, short and long texts, many and few partners, exact and loose
# translations. After a colon stands what the run does differently.
CASES = (
    *("stories-en-de", "stories-en-de-20", "stories-en-fr-10", "stories-en-ru-50"),
    *("stories-en-hu", "stories-en-zh_CN", "stories-en-it-5", "stories-en-cs-30"),
    *("stories-en-de-loose", "stories-en-fr-loose-50", "stories-en-it-50:unlearned"),
    *("messages-en-de", "messages-en-fr-50", "messages-en-sv-20", "messages-en-uk-5"),
    *("messages-en-zh_CN-50", "messages-en-es-20:unlearned"),
    *("desktop-en-de-50", "desktop-en-ru-20", "desktop-en-hu", "desktop-en-es-loose"),
    *("desktop-en-el-loose-50", "desktop-en-sv-loose-30", "desktop-en-ta-loose"),
    *("stories-en-de-retold", "stories-en-ru-retold-70", "stories-en-hu-retold-50"),
    *("stories-en-fr-retold-30", "stories-en-it-families-10", "stories-en-de-families-50"),
    *("stories-en-cs-families-20", "messages-en-es-families-10"),
    *("stories-en-de-20:unlearned", "desktop-en-de-50:unlearned", "generated-text"),
    *("generated-flat", "generated-zipf", "generated-bits", "generated-noisy-bits"),
    *("messages-en-fr:characters", "messages-en-es-30:characters", "desktop-en-es-50:characters"),
)
RECIPES = {
    "generated-text": Recipe("text", 10_000, paired=0.05),
    "generated-flat": Recipe("flat", 10_000, paired=0.3),
    "generated-zipf": Recipe("zipf", 10_000, paired=0.1),
    "generated-bits": Recipe("homogeneous", 4000, paired=0.5),
    "generated-noisy-bits": Recipe("homogeneous", 4000, agreement=0.75),
}
VARIANTS = {"": {}, "unlearned": {"rounds": 0}, "characters": {"tokens": "characters"}}

_RIDGE = 1.0  # towards the start, so that a weight which no corpus uses keeps its value
_OWN_RIDGE = 16.0  # of each corpus's own constant, which stands for the shift that a run finds
# What is fitted: a weight, and the poles that share its value. The others stay as they are.
_BOTH = ("unread", "read")
_FREE = (
    *((name, (pole,)) for name in ("constant", "lead", "margin") for pole in _BOTH),
    *((name, ("unread",)) for name in ("closeness", "background")),
    *((name, ("read",)) for name in ("numbers", "order")),
    *((name, ("exact",)) for name in ("constant", "words", "worst")),
    *((name, ("retold",)) for name in ("constant", "aligned")),
)


@dataclass(frozen=True)
class Case:
    name: str
    edges: Array
    start: Calibration
    gold: Array

    def calibrated(self, poles: Poles) -> tuple[Calibration, Array]:
        """As a run would, without the gold pairs."""
        return calibrate(self.edges.copy(), self.start, poles)

    @property
    def source(self) -> str:
        return self.name.partition("-")[0]

    def judged(self, poles: Poles) -> tuple[float, float]:
        """F1, and the mean probability less the precision."""
        calibration, edges = self.calibrated(poles)
        edges = graph.apply(weighing(calibration.log_odds), edges)
        kept = edges[edges["odds"] >= 0]
        hits = np.isin(kept["pair"], self.gold).sum()
        excess = (graph.probabilities(kept).sum() - hits) / max(len(kept), 1)
        return 2 * hits / (len(kept) + len(self.gold)), float(excess)


def fit(cases: Sequence[Case], start: Poles = FITTED) -> Poles:
    """Newton's method on the Bethe likelihood, whose slope is the gold less the expected terms."""
    designs, size = [_design(one, start) for one in cases], len(_FREE)
    ridge = np.r_[np.full(size, _RIDGE), np.full(len(cases), _OWN_RIDGE)]
    changes = np.zeros(len(ridge))
    for _ in range(10):
        slope, curvature = -ridge * changes, np.diag(ridge)
        for number, (edges, truth, terms, odds) in enumerate(designs):
            at = np.r_[:size, size + number]
            own = odds + changes[at] @ terms
            chances = graph.probabilities(graph.apply(weighing(given(own)), edges))
            worth = 1000 / (truth.sum() + 300)  # all corpora count about alike
            slope[at] += worth * terms @ (truth - chances)
            curvature[np.ix_(at, at)] += worth * (terms * chances * (1 - chances)) @ terms.T
        step = np.linalg.solve(curvature, slope)
        changes += step / max(abs(step).max(), 1)
    return _changed(start, changes[:size])


def _changed(poles: Poles, changes: Array) -> Poles:
    for (name, own), change in zip(_FREE, changes.tolist(), strict=True):
        for pole in own:
            weights = getattr(poles, pole)
            value = round(getattr(weights, name) + change, 2)
            poles = replace(poles, **{pole: replace(weights, **{name: value})})
    return poles


def _design(case: Case, start: Poles) -> tuple[Array, Array, Array, Array]:
    """The edges that matter, which are true, what each change multiplies, and their log-odds."""
    calibration, edges = case.calibrated(start)
    truth = np.isin(edges["pair"], case.gold)
    is_kept = ~is_out(edges) & (truth | (calibration.log_odds(edges) > calibration.prior() - 7))
    edges, truth = edges[is_kept], truth[is_kept]
    edges["copies"] = 1  # as the gold pairs count them
    contrast = calibration.scale.contrast
    weights = start.at(contrast, calibration.freedom)  # without the gain that the run found
    calibration = replace(calibration.with_pairs(truth.sum()), shift=0, weights=weights)
    odds = calibration.log_odds(edges)
    raised = (
        _changed(start, unit).at(contrast, calibration.freedom) for unit in np.eye(len(_FREE))
    )
    terms = [replace(calibration, weights=one).log_odds(edges) - odds for one in raised]
    return edges, truth, np.stack([*terms, np.ones(len(edges))]), odds


def from_corpus(dataset: Dataset, settings: Settings) -> tuple[list, Array]:
    """The two sides, and the gold pairs between their documents' numbers."""
    sides, rows = [], []
    for side, own in zip(SIDES, dataset.gold().columns, strict=True):
        records = dataset.table(side)
        ids, texts = records["id"].combine_chunks(), pa.array(dataset.texts(records))
        named = named_texts(ids, texts, content=settings.content)
        numbers = np.repeat(np.arange(len(named.bags)), np.diff(named.id_offsets))
        number_of = dict(zip(named.ids.to_pylist(), numbers, strict=True))
        sides.append(named.documents())
        rows.append(np.array([number_of.get(one, len(ids)) for one in own.to_pylist()]))
    return sides, np.unique(pack(*rows))


def from_recipe(recipe: Recipe) -> tuple[list, Array, Settings]:
    tables = [side_rows(recipe, side).drop_columns("id").combine_chunks() for side in SIDES]
    names = tuple(tables[0].column_names)
    given = {("text",): {}, ("features",): {"features_column": "features"}}
    settings = Settings(min_probability=0, **given.get(names, {"categorical_columns": names}))
    bags = [featurise([c.chunk(0) for c in one.columns], settings.content, names) for one in tables]
    sides = [DocumentsWithIds.of(one, pa.nulls(len(one))).documents() for one in bags]
    return sides, gold_of(recipe), settings


def case_of(name: str, data: Data) -> Case:
    if not (path := data.cache / "graphs" / name.replace(":", "-")).exists():
        print(f"Matching {name}", file=sys.stderr, flush=True)
        corpus, _, variant = name.partition(":")
        if corpus in RECIPES:
            sides, gold, settings = from_recipe(RECIPES[corpus])
        else:
            settings = Settings(min_probability=0, **VARIANTS[variant])
            sides, gold = from_corpus(data.dataset(corpus), settings)
        edges, search = weighed(sides, settings)
        path.parent.mkdir(parents=True, exist_ok=True)
        start = Calibration(search.calibration.documents, freedom=search.calibration.freedom)
        path.write_bytes(pickle.dumps((edges, start, gold)))
    return Case(name, *pickle.loads(path.read_bytes()))


def main(cache: str = "out/benchmarks") -> None:
    cases = [case_of(name, Data(Path(cache))) for name in CASES]
    real = [one for one in cases if one.name not in RECIPES]  # the others are only tried
    poles, rows = fit(real), []
    for source in dict.fromkeys(one.source for one in cases):
        without = fit([one for one in real if one.source != source], poles)
        for one in (one for one in cases if one.source == source):
            (fitted, _), (left_out, excess) = one.judged(poles), one.judged(without)
            rows.append([one.name, f"{fitted:.3f}", f"{left_out:.3f}", f"{excess:+.2f}"])
    print(table(["Corpus", "F1", "With its source left out", "Stated less true precision"], rows))
    print(poles)


if __name__ == "__main__":
    main(*sys.argv[1:])
