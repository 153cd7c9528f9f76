"""The mathematics of Moshe Dubiner's "A Heterogeneous High Dimensional Approximate Nearest
Neighbor Algorithm", on NumPy arrays and without Spark.

A model is two arrays of shape (d, b), for d independent coordinates of b values:

- `agree[i, j]`, the paper's p_{i,j}: both documents of a true pair have value j at coordinate i;
- `marginal[i, j]`, its p_{i,j*}: a document of the indexed side, of which there are `n0`, has it.

Pad short rows with zeros. What a row of `marginal` lacks of 1 is the rate of missing values, which
never agree. `exponent` is the paper's λ, `tries` its T, `window` its a and `success` its S.
Logarithms are natural. Impossible probabilities raise `InputError`, and other arguments out of
range `SettingsError`. The public names are those in `__all__`; the submodules are internal.
"""

from hetann_spark.theory.exponents import (
    ReducedExponents,
    conservative_exponent,
    naive_exponent,
    random_exponent,
    reduced_exponents,
    sparse_exponent,
    unlimited_exponent,
)
from hetann_spark.theory.information import (
    forest_information,
    information_limit,
    information_variance,
    minimising_q,
)
from hetann_spark.theory.positions import projection
from hetann_spark.theory.tries import (
    Cutoff,
    SufficientTries,
    cutoff,
    fewest_tries,
    sufficient_tries,
)

__all__ = [
    "Cutoff",
    "ReducedExponents",
    "SufficientTries",
    "conservative_exponent",
    "cutoff",
    "fewest_tries",
    "forest_information",
    "information_limit",
    "information_variance",
    "minimising_q",
    "naive_exponent",
    "projection",
    "random_exponent",
    "reduced_exponents",
    "sparse_exponent",
    "sufficient_tries",
    "unlimited_exponent",
]
