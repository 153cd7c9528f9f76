import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.special import rel_entr

from hetann_spark import theory

pytestmark = pytest.mark.filterwarnings("error")


@st.composite
def rows(draw):
    values = draw(st.integers(2, 5))
    weights = np.array([draw(st.floats(1e-4, 1)) for _ in range(values)])
    marginal = weights / weights.sum() * draw(st.sampled_from([1, 0.9]))
    kept = [draw(st.just(0) | st.floats(0.3, 0.999)) for _ in range(values)]
    return (marginal * kept)[None], marginal[None]


@pytest.mark.parametrize(
    ("agree", "marginal", "exponent", "expected"),
    [
        ([[0.45, 0.45]], [[0.5, 0.5]], 0.5, 0.1096279756),
        ([[0.4, 0.25, 0.15, 0]], [[0.5, 0.3, 0.2, 0]], 0.5, 0.0952508852),
        ([[0.45, 0.45]], [[0.5, 0.5]], 0.1, 0),
        ([[0.45, 0.45]], [[0.5, 0.5]], 5000, 4500 * math.log(2) + math.log(0.9**0.9 * 0.1**0.1)),
        ([[0.45, 0.45, 0]], [[0.5, 0.5, 0]], math.inf, math.inf),
        ([[0.5, 0.5]], [[0.5, 0.5]], 3, 3 * math.log(2)),
        ([[1, 0]], [[1, 0]], math.inf, 0),
        ([[0.8, 0]], [[1, 0]], 2, 0),
    ],
)
def test_known_information(agree, marginal, exponent, expected):
    found = theory.forest_information(agree, marginal, exponent)
    assert found == pytest.approx([expected], abs=1e-10)


@given(rows(), st.floats(0, 4))
def test_both_forms_of_the_information_agree(row, exponent):
    (agree,), (marginal,) = row
    p = np.append(agree, 1 - agree.sum())
    boost = np.append(marginal**-exponent, 0)
    (information,) = theory.forest_information(*row, exponent)
    (q,) = theory.minimising_q(*row, exponent)

    # A feasible q bounds F from above and any r from below, so meeting proves both optimal.
    assert q.sum() == pytest.approx(1)
    assert q @ boost <= 1 + 1e-9
    assert rel_entr(p, q).sum() == pytest.approx(information, abs=1e-9)
    best = minimize_scalar(
        lambda r: -p @ np.log(1 - r + r * boost), bounds=(0, 1), options={"xatol": 1e-12}
    )
    assert -best.fun == pytest.approx(information, abs=1e-8)

    ratios = np.log(p[p > 0] / q[p > 0])
    variance = p[p > 0] @ (ratios - information) ** 2
    assert theory.information_variance(*row, exponent) == pytest.approx([variance], abs=1e-8)


@given(rows())
def test_information_is_increasing_and_convex(row):
    agree, marginal = (np.repeat(table, 200, axis=0) for table in row)
    curve = theory.forest_information(agree, marginal, np.linspace(0, 6, 200))
    assert curve[0] == 0
    assert np.diff(curve).min() >= -1e-12
    assert np.diff(curve, 2).min() >= -1e-12


def test_q_under_perfect_agreement():
    (q,) = theory.minimising_q([[0.5, 0.5]], [[0.5, 0.5]], 1)
    assert q == pytest.approx([0.25, 0.25, 0.5])


@pytest.mark.parametrize(
    "joint",
    [
        [[0.45, 0.05], [0.05, 0.45]],
        [[0.9, 0.07], [0.01, 0.02]],
        [[0.9, 0.07], [0, 0.03]],
        [[0.5, 0], [0, 0.5]],
        [[0.8, 0.2], [0, 0]],
        0.7 * np.diag([0.5, 0.3, 0.2]) + 0.3 * np.outer([0.5, 0.3, 0.2], [0.5, 0.3, 0.2]),
    ],
)
def test_information_limit_against_the_whole_joint_distribution(joint):
    joint = np.array(joint)
    mutual = rel_entr(joint, np.outer(joint.sum(1), joint.sum(0))).sum()
    found = theory.information_limit([joint.diagonal()], [joint.sum(1)], 100, 5000, repeats=[30])
    assert found == pytest.approx(math.log(100 * 5000) - 30 * mutual)
