"""The sweeps and the evidence, against plain enumeration."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from hetann_spark.core.evidence.translation import Translations
from hetann_spark.core.sentences.band import Band
from hetann_spark.core.sentences.learn import learn
from hetann_spark.core.sentences.links import ALONE, SHAPES, Links, best_chain, winners
from hetann_spark.core.sentences.paths.evidence import as_bags, in_order
from hetann_spark.core.sentences.paths.form import Form
from hetann_spark.core.sentences.paths.lattice import Lattice
from hetann_spark.core.sentences.pieces.split import Document
from hetann_spark.core.sentences.pieces.texts import Texts
from hetann_spark.core.sentences.sample import splits
from hetann_spark.core.sentences.words.table import ORDER, folds_of
from tests.sites import ENGLISH, GERMAN


def texts_of(left, right):
    return Texts.of(*splits([(Document.of_sentences(left), Document.of_sentences(right))]))


def lattice_of(sides):
    band, nothing = Band.whole(*sides), [np.zeros(len(one)) for one in sides]
    ways = Form.start(sides, 0.0).ways(band, sides, nothing)
    lattice = Lattice(band, sides, ways, -1.0, tuple(nothing))
    return lattice, lattice.links(np.arange(len(ways.scores)))


def paths(lattice, links, i, j, in_passage=False):
    """Each way from a place to the end, as its log weight and the numbers of its links."""
    n, m = (len(one) - 1 for one in lattice.sides)
    leaving = in_passage * np.log(lattice.sides[0].chances[i] * lattice.sides[1].chances[j])
    if (i, j) == (n, m):
        yield leaving, ()
    for way in np.flatnonzero((links.span(0)[0] == i + 1) & (links.span(1)[0] == j + 1)):
        for weight, rest in paths(lattice, links, links.rows[way], links.columns[way]):
            yield leaving + lattice.ways.scores[way] + weight, (way, *rest)
    for side, (a, b) in enumerate(SHAPES[:2]):
        if i + a <= n and j + b <= m:
            step = lattice.steps[side][(i + a, j + b)[side]]
            for weight, rest in paths(lattice, links, i + a, j + b, True):
                yield leaving + step + lattice.opening + weight, rest
                if in_passage:
                    yield step + weight, rest


@pytest.mark.parametrize(
    "texts",
    [
        ("Here. Here. Here.", "Hier. Hier. Hier."),
        ("Here and here and there.", "Hier. Hier. Hier. Dort."),
        ("On the 25. Of May: Then. More.", "Am Tag; Dann. Mehr."),
        ("", "Hier. Hier."),
    ],
)
def test_probabilities_are_the_shares_of_all_paths(texts):
    sides = Texts.of(*splits([[Document.of(one, "und") for one in texts]])).sides
    (lattice, links), draw = lattice_of(sides), np.random.default_rng(0)
    lattice = lattice.only(np.arange(len(links)), draw.normal(size=len(links)))
    lattice = replace(lattice, steps=tuple(draw.normal(size=len(one)) for one in sides))
    every, shares = list(paths(lattice, links, 0, 0)), np.zeros(len(links))
    whole = sum(np.exp(weight) for weight, _ in every)
    for weight, ways in every:
        shares[list(ways)] += np.exp(weight) / whole

    found, (total,) = lattice.probabilities()
    assert total == pytest.approx(np.log(whole), abs=1e-4)
    assert found == pytest.approx(shares, abs=1e-4)
    best = max(weight for weight, _ in every)
    near = {way for weight, ways in every if weight >= best - 2 for way in ways}
    assert set(lattice.near_best(2.0)) == near


def random_links(seed):
    draw = np.random.default_rng(seed)
    rows, columns = np.sort(draw.integers(4, 14, 9)), draw.integers(4, 14, 9)
    shapes = draw.integers(ALONE, len(SHAPES), 9)
    return Links(rows, columns, SHAPES[shapes], shapes, draw.random(9))


@pytest.mark.parametrize("seed", range(5))
def test_a_link_loses_only_to_a_better_winner_that_overlaps_it(seed):
    links = random_links(seed)
    beaten_by = winners(links, links.values)
    has_won = beaten_by == np.arange(len(links))
    for side in (0, 1):
        members = links.where(has_won).members(side)
        assert len(set(members)) == len(members)
    for own, winner in enumerate(beaten_by):
        both = links.where([own, winner])
        assert has_won[winner] and both.values[0] <= both.values[1]
        assert any(both.span(at)[0].max() < both.span(at)[1].min() for at in (0, 1))


@pytest.mark.parametrize("seed", range(5))
def test_the_chain_has_the_most_gain(seed):
    links = random_links(seed)

    def is_chain(own):
        return all((own.span(side)[0][1:] >= own.span(side)[1][:-1]).all() for side in (0, 1))

    every = (links.where(list(one)) for n in range(1, 6) for one in combinations(range(9), n))
    found = links.where(best_chain(links, links.values))
    assert is_chain(found)
    assert found.values.sum() == pytest.approx(max(c.values.sum() for c in every if is_chain(c)))


def test_the_evidence_is_that_of_its_formula():
    table = learn(texts_of(ENGLISH, GERMAN), Translations.empty()).table
    sides, layout = table.laid_out(texts_of(ENGLISH[:6], GERMAN[:5]))
    band, folds, size = Band.whole(*sides), folds_of(sides[0]), layout.rest.shape[2]
    offsets, targets, chances = layout.from_side[0]
    dense = np.zeros((size, size, 2))
    dense[np.arange(size).repeat(np.diff(offsets)), targets] = chances[folds[0]]
    lattice, links = lattice_of(sides)
    bags = as_bags(lattice.ways, band, sides, layout, folds)[links.shapes >= ALONE]
    links = links.two_sided()

    def plainly(order):
        for a, b, c, d in links.entries(sides).T:
            left, right, rest = sides[0].stems[a:b], sides[1].stems[c:d], layout.rest[:, folds[0]]
            at = [((np.arange(n) + 0.5) * (len(order) / n)).astype(int) for n in (b - a, d - c)]
            t = dense[np.ix_(left, right)] * order[np.ix_(*at)][:, :, None]
            of_left = rest[0, left] + t[:, :, 0] @ sides[1].rarity[c:d] / (d - c)
            of_right = rest[1, right] + sides[0].rarity[a:b] @ t[:, :, 1] / (b - a)
            yield np.log(of_left).sum() + np.log(of_right).sum()

    assert set(links.shapes) == set(range(2, len(SHAPES)))
    assert bags == pytest.approx(list(plainly(np.ones((1, 1)))), abs=1e-3)
    assert in_order(links, sides, layout, folds) == pytest.approx(list(plainly(ORDER)), abs=1e-3)
