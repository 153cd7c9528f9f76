"""Fit the weights of the odds to gold pairs, and check them by leaving out each source in turn.

    python -m benchmarks.odds CORPORA [DATA]

Each corpus is matched in one process, without its gold pairs, and the scored pairs are kept in
DATA/graphs. The weights then maximise the likelihood of the gold matching, with the paired share
estimated as in a run. Delete the graphs after a change to the score.
"""

import pickle
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from benchmarks.data import CRAWLS, REAL, STARTS, Data
from benchmarks.dataset import SIDES, Dataset
from benchmarks.formats import table
from benchmarks.in_process import weighed
from experiments.generated import gold_of
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.documents import DocumentsWithIds
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.calibration import MARGIN, WEIGHTS, Calibration, linear
from hetann_spark.core.odds.weighing import weighing
from hetann_spark.core.search.neighbours import pack
from hetann_spark.io.readers.dictionaries.read import read_dictionary
from hetann_spark.settings.declared import Settings
from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.rows import side_rows

# packages-en-it-5 is left out: near-duplicates make most of its gold pairs ambiguous.
CORPORA = (*REAL, *CRAWLS[:-1], "news-en-de", "bible-en-es-5", "flores-am-en-50", "news-en-ar-40")
CORPORA += ("handbook-en-de-5", "handbook-en-de-50", "news-en-de-5", "office-en-ja-30")
CORPORA += (*STARTS, "bible-en-zh-50")
RECIPES = {
    "generated-text": Recipe("text", 10_000, paired=0.05),
    "generated-flat": Recipe("flat", 10_000, paired=0.3),
    "generated-zipf": Recipe("zipf", 10_000, paired=0.1),
    "generated-bits": Recipe("homogeneous", 4000, paired=0.5),
    "generated-noisy-bits": Recipe("homogeneous", 4000, agreement=0.75),
}
# All corpora count about alike, whatever their size. These count more, since few others are of
# their kind, and those with many missing gold pairs count less.
EMPHASIS = {"wikipedia-arz-ar": 6, "packages-de-fr": 6, "packages-en-ru": 6, "office-en-de-20": 6}
EMPHASIS |= {"lanka-hiru-en-si": 4, "lanka-hiru-en-ta": 4, "packages-en-it": 2}
EMPHASIS |= dict.fromkeys(("bible-en-es-20", "handbook-en-de-20", "news-en-de-20"), 3)
_INCOMPLETE = {"lanka-army-en-ta": 0.3, "lanka-newsfirst-en-ta": 0.3}
_RIDGE = 1e-3  # towards 0, so that a term which only the left-out source uses has a value


@dataclass(frozen=True)
class Case:
    name: str
    edges: Array
    calibration: Calibration
    gold: Array

    @property
    def source(self) -> str:
        return self.name.partition("-")[0]

    def terms(self, pairs: float) -> Array:
        """What each weight multiplies, if there are so many true pairs."""
        assert self.calibration.profile
        return self.calibration.with_pairs(pairs).terms(self.calibration.profile)

    def chances(self, coefficients: Array) -> Array:
        return graph.probabilities(graph.apply(weighing(coefficients), self.edges))

    def estimated(self, weights: Array) -> Array:
        """The probabilities with the paired share found by expectation-maximisation."""
        assert self.calibration.profile
        pairs = self.calibration.profile.standing_out * min(self.calibration.documents)
        for _ in range(8):
            chances = self.chances(weights @ self.terms(pairs))
            pairs = chances.sum()
        return chances

    def judged(self, weights: Array) -> tuple[float, float]:
        """F1, and the mean probability less the precision."""
        assert self.calibration.profile
        chances = self.estimated(weights * self.calibration.profile.gain)
        is_true = np.isin(self.edges["pair"][chances >= 0.5], self.gold)
        excess = (chances[chances >= 0.5].sum() - is_true.sum()) / max(len(is_true), 1)
        return 2 * is_true.sum() / (len(is_true) + len(self.gold)), float(excess)


def fit(cases: Sequence[Case], start: Array = WEIGHTS) -> Array:
    """Newton's method on the Bethe likelihood, whose slope is the gold less the expected terms."""
    bases = [np.stack([linear(unit, one.edges) for unit in np.eye(3)], axis=1) for one in cases]
    truths = [np.isin(one.edges["pair"], one.gold) for one in cases]
    weights, pairs = start.copy(), [float(truth.sum()) for truth in truths]
    for _ in range(3):
        for _ in range(8):
            slope, curvature = -_RIDGE * weights, _RIDGE * np.eye(len(weights))
            for case, base, truth, count in zip(cases, bases, truths, pairs, strict=True):
                terms = case.terms(count)
                chances = case.chances(weights @ terms)
                worth = (EMPHASIS | _INCOMPLETE).get(case.name, 1) * 1000 / (len(case.gold) + 300)
                slope += worth * terms @ (base.T @ (truth - chances))
                curvature += worth * terms @ (base.T * chances * (1 - chances)) @ base @ terms.T
            weights = weights + np.linalg.solve(curvature, slope)
        pairs = [float(one.estimated(weights).sum()) for one in cases]
    return weights


def case_of(name: str, edges: Array, calibration: Calibration, gold: Array) -> Case:
    """Without the worse half of the edges, which only costs time."""
    margins = linear(MARGIN, edges)
    is_kept = (margins > np.median(margins)) | np.isin(edges["pair"], gold)
    edges = edges[is_kept & ~edges["hopeless"]]
    edges["copies"] = 1  # as the gold pairs count them
    return Case(name, edges, calibration, gold)


def from_corpus(name: str, dataset: Dataset) -> Case:
    settings, sides, rows = Settings(min_probability=0), [], []
    if "characters" in dataset.flags:
        settings = replace(settings, tokens="characters")
    for side, own in zip(SIDES, dataset.gold().columns, strict=True):
        records = dataset.table(side)
        bags = featurise([pa.array(dataset.texts(records))], settings.content)
        named = DocumentsWithIds.of(bags, records["id"].combine_chunks())
        named = named.distinct(np.arange(len(bags)))
        numbers = np.repeat(np.arange(len(named.bags)), np.diff(named.id_offsets))
        number_of = dict(zip(named.ids.to_pylist(), numbers, strict=True))
        sides.append(named.documents())
        rows.append(np.array([number_of[one] for one in own.to_pylist()]))
    entries = dataset.dictionary and read_dictionary(None, str(dataset.dictionary))
    edges, search = weighed(sides, settings, dictionary=entries)
    return case_of(name, edges, search.calibration, np.unique(pack(*rows)))


def from_recipe(name: str, recipe: Recipe) -> Case:
    tables = [side_rows(recipe, side).drop_columns("id").combine_chunks() for side in SIDES]
    names = tuple(tables[0].column_names)
    given = {("text",): {}, ("features",): {"features_column": "features"}}
    settings = Settings(min_probability=0, **given.get(names, {"categorical_columns": names}))
    bags = [featurise([c.chunk(0) for c in one.columns], settings.content, names) for one in tables]
    sides = [DocumentsWithIds.of(one, pa.nulls(len(one))).documents() for one in bags]
    edges, search = weighed(sides, settings)
    return case_of(name, edges, search.calibration, gold_of(recipe))


def cases_of(data: Data) -> list[Case]:
    (data.cache / "graphs").mkdir(parents=True, exist_ok=True)
    cases = []
    for name in (*filter(data.has, CORPORA), *RECIPES):
        if not (path := data.cache / "graphs" / name).exists():
            print(f"Matching {name}", file=sys.stderr, flush=True)
            recipe = RECIPES.get(name)
            case = from_recipe(name, recipe) if recipe else from_corpus(name, data.dataset(name))
            path.write_bytes(pickle.dumps(vars(case)))
        cases.append(Case(**pickle.loads(path.read_bytes())))
    return cases


def main(corpora: str, cache: str = "out/benchmarks") -> None:
    cases, rows = cases_of(Data(Path(cache), Path(corpora))), []
    refitted = fit(cases)
    print("Fitted to all:", refitted.round(2).tolist(), "\n", flush=True)
    for source in sorted({one.source for one in cases}):
        others = fit([one for one in cases if one.source != source])
        for case in (one for one in cases if one.source == source):
            figures = (case.judged(weights) for weights in (WEIGHTS, refitted, others))
            rows.append([case.name, *(f"{f1:.3f} ({excess:+.2f})" for f1, excess in figures)])
    print(table(["Corpus", "Weights in use", "Fitted to all", "Source left out"], rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
