"""A try's lexicographic order as one number for each point."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hetann_spark.errors import InputError
from hetann_spark.theory import checks
from hetann_spark.theory.checks import Floats


def projection(
    points: ArrayLike, marginal: ArrayLike, order: ArrayLike, arrangement: ArrayLike | None = None
) -> Floats:
    """The paper's R_t(x) in [0, 1], shape (n,): the chance that a random point sorts before x.

    `points`, shape (n, d), holds values from 0 to b - 1, or -1 for a missing one, which sorts last.
    `order` lists the d coordinates, the most significant first. Row i of `arrangement`, shape
    (d, b), lists the values of coordinate i from first to last; by default they ascend.

    Rounding never swaps two points, but those that share their first 53 bits or so of information
    may get the same number.
    """
    marginal = checks.floats("marginal", marginal)
    if marginal.ndim != 2:
        raise InputError(
            f"marginal has shape {marginal.shape}. "
            "Give one row a coordinate and one column a value."
        )
    checks.require_range("marginal", marginal)
    checks.require_sums("marginal", checks.row_sums(marginal))
    count, values = marginal.shape
    if arrangement is None:
        arrangement = np.broadcast_to(np.arange(values), marginal.shape)
    order = _permutations("order", order, (count,))
    arrangement = _permutations("arrangement", arrangement, marginal.shape)
    points = _points(points, count, values)

    # The extra last column is the missing value, which an index of -1 finds by itself.
    starts = np.zeros((count, values + 1))
    starts[:, 1:] = np.cumsum(np.take_along_axis(marginal, arrangement, axis=1), axis=1)
    starts[:, :-1] = np.take_along_axis(starts, np.argsort(arrangement, axis=1), axis=1)
    widths = np.column_stack([marginal, np.maximum(1 - starts[:, -1], 0)])

    # Horner's scheme, from the least significant coordinate: each step is monotone in floats too.
    positions = np.zeros(len(points))
    for coordinate in order[::-1]:
        value = points[:, coordinate]
        positions = np.minimum(starts[coordinate, value] + widths[coordinate, value] * positions, 1)
    return positions


def _permutations(name: str, values: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.intp]:
    array = checks.floats(name, values)
    checks.require_shape(name, array, shape)
    if (np.sort(array, axis=-1) != np.arange(shape[-1])).any():
        subject = name if len(shape) == 1 else f"Each row of {name}"
        raise InputError(f"{subject} must list every number from 0 to {shape[-1] - 1} once.")
    return array.astype(np.intp)


def _points(points: ArrayLike, count: int, values: int) -> NDArray[np.integer]:
    try:
        array = np.asarray(points)
    except ValueError as error:
        raise InputError(f"points is not a rectangular array: {error}") from error
    if array.ndim != 2 or array.shape[1] != count:
        raise InputError(f"points has shape {array.shape}, but must have shape (n, {count}).")
    if array.dtype.kind not in "biu":
        raise InputError(f"points holds {array.dtype}. Give whole numbers.")
    wrong = (array < -1) | (array >= values)
    if wrong.any():
        row, coordinate = np.argwhere(wrong)[0]
        raise InputError(
            f"points is {array[row, coordinate]} at row {row}, coordinate {coordinate}. "
            f"Give a value from 0 to {values - 1}, or -1 for a missing one."
        )
    return array.view(np.uint8) if array.dtype.kind == "b" else array
