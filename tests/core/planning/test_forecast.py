"""The forecast against searches in one process, on generated languages."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from benchmarks.in_process import learn, named_texts, searched
from benchmarks.shapes import in_process
from experiments.generated import gold_of
from hetann_spark.core.batches import Batches
from hetann_spark.core.planning import costs
from hetann_spark.core.planning.spread import Spread
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.search.candidates import try_once
from hetann_spark.plan import make_plan
from hetann_spark.settings.declared import Settings
from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.rows import side_rows
from tests.languages import documents

RECIPE = Recipe("text", 4000, paired=0.4, coordinates=600, features=25, alike=0.4)


@pytest.fixture(scope="module")
def learned():
    sides = [documents(side_rows(RECIPE, side)["text"].to_pylist()) for side in ("left", "right")]
    return sides, *learn(sides, Settings())


@pytest.fixture
def dear_tries(monkeypatch):
    """As among very many documents."""
    monkeypatch.setattr(costs, "_KEYING", (3e-5, 0))


def test_the_misses_are_the_mean_over_a_beta_distribution():
    chances = np.random.default_rng(0).beta(0.5, 0.4 * 3, 200_000)
    for tries in (0, 1, 7, 300):
        expected = ((1 - chances) ** tries).mean()
        assert Spread(0.5, 0.4).missed(tries, 3) == pytest.approx(expected, abs=0.003)


def test_the_forecast_curve_is_that_of_the_true_pairs(learned):
    sides, fitted, features = learned
    plan, ordering, _ = make_plan(fitted, features.documents, Settings())
    scorer, gold = Scorer.of(features, fitted.lexicon, fitted.scoring), gold_of(RECIPE)
    vectors = [scorer.projected(side, one).searchable() for side, one in enumerate(sides)]
    found = [np.isin(gold, try_once(ordering, number, *vectors)) for number in range(32)]
    met = np.logical_or.accumulate(found).mean(axis=1)
    rows = [row for row in plan.forecast if row.tries <= 32]
    assert len(rows) == 6 and met[0] < 0.7
    for row in rows:  # with so few documents, the bound overstates the misses of hard pairs
        assert -0.15 < row.recall - met[row.tries - 1] < 0.03


def test_more_documents_are_forecast_to_be_harder_and_dearer(learned):
    small, large = (make_plan(learned[1], (n, n), Settings())[0] for n in (10**4, 10**7))
    assert large.forecast[3].recall < small.forecast[3].recall
    assert large.forecast[3].core_seconds > 10 * small.forecast[3].core_seconds
    assert large.disk_bytes == pytest.approx(1000 * small.disk_bytes, rel=0.001)


def test_a_search_stops_where_tries_no_longer_pay_and_says_what_more_would_bring(
    learned, dear_tries
):
    sides, fitted, features = learned
    settings = Settings(recall=1)
    before, thrifty = searched(sides, fitted, features, settings)
    forecast = make_plan(fitted, features.documents, settings)[0].forecast_tries
    assert thrifty.stopped == "low_yield" and forecast / 8 <= thrifty.tries <= forecast
    reach = thrifty.within_reach()
    after, further = searched(sides, fitted, features, replace(settings, min_tries=reach["tries"]))
    assert further.tries >= reach["tries"] == 4 * thrifty.tries
    first, later = (np.isin(gold_of(RECIPE), edges["pair"]).mean() for edges in (before, after))
    assert 0 < later - first < 0.1 * (reach["time_ratio"] - 1)
    assert reach["recall"] == pytest.approx(later, abs=0.03)


@pytest.mark.parametrize(("given", "stopped"), [("tries", "tries"), ("max_tries", "max_tries")])
def test_a_given_number_of_tries_is_the_forecast(learned, given, stopped):
    settings = Settings(**{given: 5})
    assert make_plan(learned[1], learned[2].documents, settings)[0].forecast_tries == 5
    _, search = searched(*learned, settings)
    assert (search.tries, search.stopped) == (5, stopped)


def test_the_search_for_duplicates_does_not_chase_all_pairs_of_a_large_family(monkeypatch):
    search, run = [], Batches.run
    monkeypatch.setattr(Batches, "run", lambda own, steps: search.append(own) or run(own, steps))
    page = " ".join(f"word{n}" for n in range(200))
    texts = pa.array(f"{page} request{n}" for n in range(3000))
    named = replace(named_texts(pa.array(range(3000)), texts), texts=texts.cast(pa.large_string()))
    steps = in_process.searched(named, Settings())
    assert len(steps.edges) > 3000 and search[0].tries < 256
    assert search[0].calibration.pairing == "many-to-one"
