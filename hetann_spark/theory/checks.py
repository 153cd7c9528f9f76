"""Turn arguments into the arrays that the solvers take, and refuse impossible ones by name."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hetann_spark.errors import InputError, SettingsError
from hetann_spark.theory.solvers import ROUNDING

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Coordinates:
    """A checked model."""

    agree: Floats  # (d, b)
    marginal: Floats  # (d, b)
    surprise: Floats  # (d, b): ln(1 / marginal), and 0 for a value that never agrees
    disagree: Floats  # (d,): the paper's p_{i,b}
    repeats: Floats  # (d,)

    def __len__(self) -> int:
        return len(self.agree)

    def total(self, values: Floats) -> float:
        """Sum one finite value a row over all the coordinates that the rows stand for."""
        return float(np.einsum("i,i->", self.repeats, values))  # `@` would start BLAS threads


def coordinates(
    agree: ArrayLike, marginal: ArrayLike, repeats: ArrayLike | None = None
) -> Coordinates:
    agree, marginal = floats("agree", agree), floats("marginal", marginal)
    if agree.ndim != 2:
        raise InputError(
            f"agree has shape {agree.shape}. Give one row a coordinate and one column a value."
        )
    require_shape("marginal", marginal, agree.shape)
    require_range("agree", agree)
    require_range("marginal", marginal)
    agreement = row_sums(agree)
    require_sums("marginal", row_sums(marginal))
    require_sums("agree", agreement)
    require_within("agree", agree, marginal)

    weights = per_coordinate("repeats", 1.0 if repeats is None else repeats, len(agree), math.inf)
    if np.isinf(weights).any():
        raise InputError(f"repeats is inf at {_first(np.isinf(weights))[1]}. Give a finite count.")
    disagree = 1.0 - agreement
    disagree[disagree < 1e-15] = 0.0  # ten times 0.1 is perfect agreement too
    surprise = np.abs(np.log(np.where(agree > 0, np.minimum(marginal, 1.0), 1.0)))
    return Coordinates(agree, marginal, surprise, disagree, weights)


def row_sums(table: Floats) -> Floats:
    return np.einsum("ij->i", table)  # several times quicker than sum(axis=1) on short rows


def floats(name: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a rectangular array of numbers: {error}") from error


def spread(name: str, values: ArrayLike, count: int) -> Floats:
    """One number for each of `count` coordinates, from as many or from a single one."""
    array = floats(name, values)
    if array.ndim == 0:
        return np.full(count, array)
    require_shape(name, array, (count,))
    return array


def per_coordinate(name: str, values: ArrayLike, count: int, most: float = 1.0) -> Floats:
    array = spread(name, values, count)
    require_range(name, array, most)
    return array


def require_shape(name: str, array: Floats, shape: tuple[int, ...]) -> None:
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, but must have shape {shape}.")


def require_range(name: str, array: Floats, most: float = 1.0) -> None:
    allowed = (array >= 0) & (array <= most * (1 + ROUNDING))
    if not allowed.all():
        index, place = _first(~allowed)
        rule = "0 or more" if most == math.inf else f"between 0 and {most:g}"
        raise InputError(f"{name} is {array[index]} at {place}. It must be {rule}.")


def require_sums(name: str, sums: Floats) -> None:
    excess = sums > 1 + ROUNDING
    if excess.any():
        index, place = _first(excess)
        raise InputError(
            f"{name} sums to {sums[index]} at {place}. "
            "The probabilities of one coordinate must sum to 1 or less."
        )


def require_within(name: str, joint: Floats, marginal: Floats) -> None:
    excess = joint > marginal * (1 + ROUNDING)
    if excess.any():
        index, place = _first(excess)
        raise InputError(
            f"{name} is {joint[index]} at {place}, above its marginal of {marginal[index]}. "
            "Two documents cannot share a value more often than one of them has it."
        )


def at_least_one(name: str, value: float) -> float:
    if not isinstance(value, Real) or not 1 <= value < math.inf:
        raise SettingsError(f"{name} is {value!r}. Give a finite number, 1 or more.")
    return float(value)


def between(name: str, value: float, low: float, high: float) -> float:
    if not isinstance(value, Real) or not low < value < high:
        raise SettingsError(f"{name} is {value!r}. Give a number above {low} and below {high}.")
    return float(value)


def _first(wrong: NDArray[np.bool_]) -> tuple[tuple[np.intp, ...], str]:
    index = np.unravel_index(wrong.argmax(), wrong.shape)
    words = (f"{axis} {at}" for axis, at in zip(("coordinate", "value"), index, strict=False))
    return index, ", ".join(words)
