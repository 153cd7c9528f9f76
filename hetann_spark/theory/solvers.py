"""The compiled loops. `surprise` is ln(1 / marginal), and `power` is marginal ** exponent."""

import math

import numpy as np
from numpy.typing import NDArray

from hetann_spark.machine.jit import compiled

Floats = NDArray[np.float64]

ROUNDING = 1e-6  # wide enough for probabilities that were once float32


@compiled
def solve_exponents(agree: Floats, surprise: Floats, disagree: Floats, r: Floats) -> Floats:
    """Solve Σ agree / ((1 - r) power + r) = 1 for each row's exponent."""
    count, values = agree.shape
    exponents = np.empty(count)
    for i in range(count):
        least, most, mean = math.inf, 0.0, 0.0
        for j in range(values):
            if agree[i, j] > 0:
                least, most = min(least, surprise[i, j]), max(most, surprise[i, j])
                mean += agree[i, j] * surprise[i, j]
        rest, agreement = 1.0 - r[i], 1.0 - disagree[i]
        if r[i] >= agreement or disagree[i] >= rest or least == 0:
            exponents[i] = math.inf
            continue
        # With one surprise for all values the root is closed, so the extreme two bracket it.
        closed = -math.log1p(-disagree[i] / rest)
        low, high = closed / most, closed / least
        exponent = min(max(closed * agreement / mean, low), high)
        odds, last_step = r[i] / rest, math.inf
        for _ in range(200):
            if high - low <= 1e-14 * high:
                break
            # Each term has its value at exponent 0 taken off, or rare features drown in rounding.
            excess, slope = -disagree[i], 0.0
            for j in range(values):
                power = math.exp(-exponent * surprise[i, j])
                fall = 1.0 - power if power < 0.999 else -math.expm1(-exponent * surprise[i, j])
                inverse = 1.0 / (power + odds)
                excess += agree[i, j] * fall * inverse
                slope += agree[i, j] * surprise[i, j] * inverse * (power * inverse)
            step = excess * rest / slope
            if abs(step) <= 1e-8 * exponent and slope < math.inf:  # the next would be 1e-16
                exponent -= step
                break
            if excess < 0:
                low = exponent
            else:
                high = exponent
            if low < exponent - step < high and abs(step) < 0.7 * last_step:
                exponent, last_step = exponent - step, abs(step)
            else:  # Newton's method leaves the bracket or crawls
                exponent, last_step = math.sqrt(low * high), math.inf
        exponents[i] = exponent
    return exponents


@compiled
def solve_chances(
    agree: Floats, surprise: Floats, disagree: Floats, exponents: Floats
) -> tuple[Floats, Floats]:
    """Each row's r that attains F, which is the chance that a try takes it, and dF/dλ."""
    count, values = agree.shape
    chances, slopes = np.zeros(count), np.zeros(count)
    power, weight = np.empty(values), np.empty(values)
    for i in range(count):
        if disagree[i] == 0:
            chances[i] = 1.0
            for j in range(values):
                slopes[i] += agree[i, j] * surprise[i, j]
            continue
        # In the odds of r the condition reads Σ weight / (power + odds) = disagree. The sum's
        # reciprocal is concave, so Newton's method on it climbs to the root and never overshoots.
        odds = 0.0
        for j in range(values):
            log_power = -exponents[i] * surprise[i, j] if surprise[i, j] > 0 else 0.0
            power[j] = max(math.exp(log_power), 1e-300)
            fall = 1.0 - power[j] if power[j] < 0.999 else -math.expm1(log_power)
            weight[j] = agree[i, j] * fall
            odds = max(odds, weight[j] / disagree[i] - power[j])
        for _ in range(100):
            level, descent = 0.0, 0.0
            for j in range(values):
                inverse = 1.0 / (power[j] + odds)
                level += weight[j] * inverse
                descent += weight[j] * inverse * inverse
            if level <= disagree[i]:
                break
            step = (level / disagree[i] - 1.0) * level / descent
            odds += step
            if step <= 1e-9 * odds:
                break
        chances[i] = odds / (1.0 + odds)
        for j in range(values):
            slopes[i] += agree[i, j] * surprise[i, j] * odds / (power[j] + odds)
    return chances, slopes


@compiled
def closed_exponents(
    both: Floats, disagree: Floats, marginal: Floats, r: Floats, conservative: bool, out: Floats
) -> bool:
    """Fill `out` with a closed form for sparse bits. False means an impossible argument."""
    top = 1.0 + ROUNDING
    for i in range(len(out)):
        either = both[i] + disagree[i]
        if not (
            0 <= both[i] <= marginal[i] * top
            and marginal[i] <= top
            and disagree[i] >= 0
            and either <= top
            and 0 <= r[i] <= top
        ):
            return False
        rest = 1.0 - r[i]
        if both[i] == 0 or marginal[i] >= 1 or rest <= 0:
            out[i] = math.inf
        elif conservative:
            out[i] = disagree[i] / both[i] / (rest * -math.log(marginal[i]))
        elif disagree[i] < rest * either:
            out[i] = math.log1p(-disagree[i] / (rest * either)) / math.log(marginal[i])
        else:
            out[i] = math.inf
    return True
