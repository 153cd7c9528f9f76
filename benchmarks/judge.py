"""How well the judge agrees with people's verdicts. It runs in one process, without Spark.

python -m benchmarks.judge FITTED.jsonl.gz [OTHER.jsonl.gz ...] [--fit] [--encoder NAME]

A row has `left_text`, `right_text`, `right_language` and a `verdict`: good, bad or null. Each
language of the first set is judged with weights that were fitted to its other languages, and
the other sets with those fitted to all of it. `--fit` prints these, for `core.odds.sentence_tests`.
With `--encoder`, some of the pairs are encoded too, and `--fit` prints the weights of its term.
"""

import argparse
import gzip
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
from scipy.optimize import minimize
from scipy.special import expit, log_expit
from scipy.stats import rankdata

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.evidence.translation import Translations
from hetann_spark.core.judge.encoded import AT_TRUE, LIKELY, TO_ACCIDENT, shortfalls
from hetann_spark.core.judge.judge import Judge, Place
from hetann_spark.core.judge.pairs import Pairs
from hetann_spark.core.judge.signs import Signs
from hetann_spark.core.odds.sentence_tests import FITTED, MEANING, Test, Tests
from hetann_spark.encoding import model

_SLIPS = 0.01  # the share of the verdicts that are taken to be mistakes, each way
_RIDGE = 0.05
_FEWEST_BAD = 20
_ENCODED = 6000  # pairs of a set


@dataclass(frozen=True)
class Judged:
    """The pairs of one language. `is_good` goes with those `at`, which have a verdict."""

    pairs: Pairs
    at: Array
    is_good: Array

    def judge(self, tests: Tests = FITTED) -> Judge:
        return Judge.learned(
            self.pairs, Place.unknown(len(self.pairs)), Translations.empty(), tests
        )

    def signs(self) -> Signs:
        judge = self.judge()
        signs = judge.usual.signs(judge.reader.measures(self.pairs))
        return {name: values[self.at] for name, values in signs.items()}

    def probabilities(self, tests: Tests = FITTED) -> Array:
        found = self.judge(tests).verdicts(self.pairs, Place.unknown(len(self.pairs)))
        return found.probability[self.at]


def read(path: Path) -> dict[str, Judged]:
    rows = [json.loads(line) for line in gzip.decompress(path.read_bytes()).splitlines()]
    found = {}
    for language in sorted({row["right_language"] for row in rows}):
        own = pa.Table.from_pylist([row for row in rows if row["right_language"] == language])
        verdicts = np.array(own["verdict"].fill_null("").to_pylist())
        pairs = Pairs.of(*(own[name].combine_chunks() for name in ("left_text", "right_text")))
        at = np.flatnonzero(verdicts != "")
        found[language] = Judged(pairs, at, verdicts[at] == "good")
    return found


def fitted(signs: Sequence[Signs], is_good: Array) -> Tests:
    """The weights under which the verdicts are likeliest. Only the signs' names are `FITTED`'s."""
    every = {name: np.concatenate([own[name] for own in signs]) for name in signs[0]}
    tables = [
        np.column_stack([np.ones(len(is_good)), *(every[name] for name in test.weights)])
        for test in FITTED.values()
    ]
    cuts = np.cumsum([table.shape[1] for table in tables])[:-1]

    def loss(weights: Array) -> tuple[float, Array]:
        odds = [table @ own for table, own in zip(tables, np.split(weights, cuts), strict=True)]
        passing = (1 - 2 * _SLIPS) * np.exp(log_expit(odds).sum(axis=0))
        chances = np.where(is_good, passing + _SLIPS, 1 - _SLIPS - passing)
        pull = np.where(is_good, -passing, passing) / chances
        slopes = [table.T @ (pull * expit(-own)) for table, own in zip(tables, odds, strict=True)]
        total = _RIDGE * weights @ weights - np.log(chances).sum()
        return total, np.concatenate(slopes) + 2 * _RIDGE * weights

    start = np.concatenate([2.0 * (np.arange(table.shape[1]) == 0) for table in tables])
    best = np.split(minimize(loss, start, jac=True, method="L-BFGS-B").x.round(2), cuts)
    return {
        name: Test(
            float(own[0]),
            dict(zip(test.weights, own[1:].tolist(), strict=True)),
            round(float(expit(table @ own).mean()), 2),
        )
        for (name, test), table, own in zip(FITTED.items(), tables, best, strict=True)
    }


def encoded(sets: Sequence[Judged], name: str) -> list[tuple[Array, Array, Array, Array]]:
    """For some pairs of each language: probability, log-odds of meaning, shortfall and verdict."""
    found = []
    for own in sets:
        chosen = np.random.default_rng(0).permutation(len(own.at))[: _ENCODED // len(sets)]
        at, verdicts = (
            own.at[chosen],
            own.judge().verdicts(own.pairs, Place.unknown(len(own.pairs))),
        )
        texts = (own.pairs.written.take(at + side * len(own.pairs)) for side in (0, 1))
        vectors = np.stack([model.encode(name, one.to_pylist()) for one in texts])
        before, meaning = verdicts.probability[at], verdicts.tests[MEANING][at]
        found.append(
            (before, meaning, shortfalls(vectors, before >= LIKELY)[0], own.is_good[chosen])
        )
    return found


def with_term(weights: Sequence[float], before: Array, meaning: Array, shortfall: Array) -> Array:
    after = expit(meaning + (weights[0] - weights[1] * shortfall) * shortfall.any())
    return np.minimum(before * after / expit(meaning), 1)


def try_encoder(paths: Sequence[Path], name: str, is_fitting: bool) -> None:
    weights = [AT_TRUE, TO_ACCIDENT]
    for path in paths:
        rows = encoded([*read(path).values()], name)
        if is_fitting and path == paths[0]:

            def loss(weights: Array, rows: Sequence[tuple[Array, ...]] = rows) -> float:
                each = (np.abs(with_term(weights, *one[:3]) - ~one[3]) for one in rows)
                return -sum(np.log(one + _SLIPS).sum() for one in each)

            weights = minimize(loss, np.zeros(2)).x.round(2).tolist()
            print("AT_TRUE, TO_ACCIDENT =", *weights)
        print(path.name, "without", figures([(one[0], one[3]) for one in rows]))
        print(path.name, "with", figures([(with_term(weights, *one[:3]), one[3]) for one in rows]))


def auc(scores: Array, is_good: Array) -> float:
    """The chance that a good pair scores more than a bad one."""
    good, bad = is_good.sum(), (~is_good).sum()
    return float((rankdata(scores)[is_good].sum() - good * (good + 1) / 2) / (good * bad))


def figures(each: Sequence[tuple[Array, Array]]) -> dict[str, float]:
    """Means over the languages, from the probabilities and verdicts of each."""
    rows = []
    for chances, is_good in each:
        if (~is_good).sum() >= _FEWEST_BAD:
            is_kept = chances >= 0.5
            shares = is_kept[is_good].mean(), is_kept[~is_good].mean()
            rows.append([auc(chances, is_good), *shares, (chances - is_good)[is_kept].mean()])
    names = "auc", "good_kept", "bad_kept", "probability_over_precision"
    return dict(zip(names, np.mean(rows, axis=0).round(3).tolist(), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", type=Path)
    parser.add_argument("--fit", action="store_true")
    parser.add_argument("--encoder", metavar="NAME")
    options = parser.parse_args()
    if options.encoder:
        return try_encoder(options.sets, options.encoder, options.fit)
    first = read(options.sets[0])
    signs = {language: own.signs() for language, own in first.items()}

    def without(language: str) -> Tests:
        others = [name for name in first if name != language]
        is_good = np.concatenate([first[name].is_good for name in others])
        return fitted([signs[name] for name in others], is_good)

    tests = without("")
    if options.fit:
        return print(*(f"{name.upper()}: {one}," for name, one in tests.items()), sep="\n")
    each = [(own.probabilities(without(name)), own.is_good) for name, own in first.items()]
    print(options.sets[0].name, figures(each), flush=True)
    for path in options.sets[1:]:
        each = [(own.probabilities(tests), own.is_good) for own in read(path).values()]
        print(path.name, figures(each), flush=True)


if __name__ == "__main__":
    main()
