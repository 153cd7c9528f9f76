"""The sweeps and the evidence, against plain enumeration."""

from collections import defaultdict
from itertools import combinations

import numpy as np
import pytest

from hetann_spark.core.evidence.translation import Translations
from hetann_spark.core.sentences.band import Band
from hetann_spark.core.sentences.evidence import add_bags, in_order
from hetann_spark.core.sentences.form import possible
from hetann_spark.core.sentences.lattice import NEVER, SHAPES, Lattice, Links, best_chain
from hetann_spark.core.sentences.learn import learn
from hetann_spark.core.sentences.sample import splits
from hetann_spark.core.sentences.table import ORDER, folds_of
from hetann_spark.core.sentences.texts import Texts
from tests.sites import ENGLISH, GERMAN


def texts_of(left, right):
    return Texts.of(*splits([([left], [right])]))


def paths(lattice, i, j, in_passage=False):
    """Each way from a place to the end, as its log weight and its links."""
    n, m = (len(one) - 1 for one in lattice.sides)
    if (i, j) == (n, m):
        yield 0, ()
    for shape, (a, b) in enumerate(SHAPES):
        if i + a <= n and j + b <= m:
            own = lattice.scores[lattice.band.bases[i + a] + j + b, shape]
            for weight, links in paths(lattice, i + a, j + b):
                yield own + weight, ((i + a, j + b, shape), *links)
    for side, (a, b) in enumerate(SHAPES[:2]):
        if i + a <= n and j + b <= m:
            step = lattice.steps[side][(i + a, j + b)[side]]
            for weight, links in paths(lattice, i + a, j + b, True):
                yield step + lattice.opening + weight, links
                if in_passage:
                    yield step + weight, links


@pytest.mark.parametrize("sizes", [(3, 3), (1, 4), (4, 2), (0, 2)])
def test_probabilities_are_the_shares_of_all_paths(sizes):
    sides, draw = texts_of(*(["a"] * n for n in sizes)).sides, np.random.default_rng(sizes)
    band = Band.whole(*sides)
    allowed = possible(band, sides)
    scores = np.where(allowed, draw.normal(size=allowed.shape), NEVER).astype(np.float32)
    lattice = Lattice(band, sides, scores, -1.0, tuple(draw.normal(size=len(s)) for s in sides))
    every, shares = list(paths(lattice, 0, 0)), defaultdict(float)
    whole = sum(np.exp(weight) for weight, _ in every)
    for weight, links in every:
        for link in links:
            shares[link] += np.exp(weight) / whole

    def keys(links):
        return zip(links.rows, links.columns, links.shapes, strict=True)

    found, (total,) = lattice.probabilities(1e-12)
    assert total == pytest.approx(np.log(whole), abs=1e-4)
    assert dict(zip(keys(found), found.values, strict=True)) == pytest.approx(shares, abs=1e-4)
    best = max(weight for weight, _ in every)
    near = {link for weight, links in every if weight >= best - 2 for link in links}
    assert set(keys(lattice.near_best(2.0))) == near


@pytest.mark.parametrize("seed", range(5))
def test_the_chain_has_the_most_gain(seed):
    draw = np.random.default_rng(seed)
    rows, columns = np.sort(draw.integers(4, 14, 9)), draw.integers(4, 14, 9)
    links = Links(rows, columns, draw.integers(2, len(SHAPES), 9), draw.random(9))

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
    scores = np.where(possible(band, sides), 0, NEVER).astype(np.float32)
    links = Lattice(band, sides, scores, -1.0, (np.zeros(7), np.zeros(6))).near_best(99.0)
    links = links.two_sided()
    add_bags(scores, band, sides, layout, folds, 1.0)

    def plainly(order):
        for a, b, c, d in links.entries(sides).T:
            left, right, rest = sides[0].stems[a:b], sides[1].stems[c:d], layout.rest[:, folds[0]]
            at = [((np.arange(n) + 0.5) * (len(order) / n)).astype(int) for n in (b - a, d - c)]
            t = dense[np.ix_(left, right)] * order[np.ix_(*at)][:, :, None]
            of_left = rest[0, left] + t[:, :, 0] @ sides[1].rarity[c:d] / (d - c)
            of_right = rest[1, right] + sides[0].rarity[a:b] @ t[:, :, 1] / (b - a)
            yield np.log(of_left).sum() + np.log(of_right).sum()

    assert set(links.shapes) == set(range(2, len(SHAPES)))
    as_bags = scores[band.bases[links.rows] + links.columns, links.shapes]
    assert as_bags == pytest.approx(list(plainly(np.ones((1, 1)))), abs=1e-3)
    assert in_order(links, sides, layout, folds) == pytest.approx(list(plainly(ORDER)), abs=1e-3)
