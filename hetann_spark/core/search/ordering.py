"""The order of the coordinates in each try: lowest random exponent first."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hetann_spark import theory
from hetann_spark.core.arrays.hashing import mix, salt_of, uniform
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.lexicon import Lexicon
from hetann_spark.core.coordinates.vectors import KEYWORDS, Vectors
from hetann_spark.core.features.documents import split_by
from hetann_spark.core.features.extract import column_of
from hetann_spark.core.search.sort_keys import Keys, make_keys, order_by_top_bits

_UNUSABLE = 1e12  # stands for an infinite exponent, which still needs a place in the order
_BINS_PER_NAT = 12
_LEAST_AGREEMENT = 0.35  # of the pairs that any try is ordered for, beside the usual pair


class Bins(NamedTuple):
    """The paper's model, with one row for all coordinates that are alike."""

    agree: Array
    marginal: Array
    repeats: Array
    places: Array  # the row of each bit; empty for columns


@dataclass(frozen=True)
class Ordering:
    keys: Array  # uint64 for each coordinate
    marginal: Array  # p1*, on the side that plays X0
    both: Array  # p11
    disagree: Array  # p01 + p10
    exponent: str  # exact, sparse or conservative
    by_column: bool  # the coordinates are the values of categorical columns
    seed: int
    heads: tuple[Array, ...] = ()  # the leading coordinates of the greedy tries, which come first
    # Whether every second random try sees only a text's keywords. A short article has few of a long
    # one's coordinates, but most of its keywords.
    keywords: bool = False
    fading: float = 0.0  # as in `Spread`: each try is ordered for the pairs that earlier ones miss

    @staticmethod
    def of(lexicon: Lexicon, indexed: int, exponent: str, by_column: bool, seed: int) -> "Ordering":
        """`indexed` is the side that plays X0. The joint is scaled to agree with its marginal."""
        marginal = lexicon.rates[:, indexed]
        both, *only = lexicon.joint()
        scale = marginal / (both + only[indexed])
        both = np.minimum(both * scale, marginal)
        disagree = np.minimum((only[0] + only[1]) * scale, 1 - both)
        return Ordering(lexicon.keys, marginal, both, disagree, exponent, by_column, seed)

    @property
    def gap_bits(self) -> int:
        """About the logarithm of the usual gap between two ranks of one document."""
        if self.by_column:  # gaps are as uneven as the columns' numbers of values
            return 0
        return max(int(np.log2(max(len(self.keys), 1) / max(self.marginal.sum(), 1))) - 1, 0)

    def tables(self) -> list[tuple[Array, Array, Array]]:
        """The paper's model: (numbers, agree, marginal) for batches of bits or of columns."""
        if not self.by_column:
            neither = np.clip(1 - self.both - self.disagree, 0, 1 - self.marginal)
            agree = np.stack([neither, self.both], axis=1)
            marginal = np.stack([1 - self.marginal, self.marginal], axis=1)
            return [(np.arange(len(self.keys)), agree, marginal)]
        # Columns of like width share a table, so that one wide column does not pad all others.
        columns = column_of(self.keys)
        values = split_by(columns, int(columns.max(initial=-1)) + 1)
        widths = np.array([1 << max(len(one) - 1, 0).bit_length() for one in values])
        tables = []
        for width in np.unique(widths):
            numbers = np.flatnonzero(widths == width)
            agree, marginal = np.zeros((2, len(numbers), width))
            for row, at in enumerate(values[number] for number in numbers):
                total = max(self.marginal[at].sum(), 1)  # smoothing may have added a little
                agree[row, : len(at)] = self.both[at] / total
                marginal[row, : len(at)] = self.marginal[at] / total
            tables.append((numbers, agree, marginal))
        return tables

    def in_bins(self) -> Bins:
        """Millions of bits fall into a few thousand bins."""
        if self.by_column:
            tables = self.tables()
            width = max((agree.shape[1] for _, agree, _ in tables), default=1)
            agree, marginal = (
                np.concatenate(
                    [np.zeros((0, width))]
                    + [np.pad(t[part], ((0, 0), (0, width - t[part].shape[1]))) for t in tables]
                )
                for part in (1, 2)
            )
            return Bins(agree, marginal, np.ones(len(agree)), np.empty(0, np.int64))
        rarity = (-np.log(self.marginal) * _BINS_PER_NAT).astype(int)
        bins = rarity * 100 + (self.both / (self.both + self.disagree) * 99).astype(int)
        repeats = np.bincount(bins)
        marginal, both, disagree = (
            np.bincount(bins, values)[repeats > 0] / repeats[repeats > 0]
            for values in (self.marginal, self.both, self.disagree)
        )
        binned = replace(self, keys=marginal, marginal=marginal, both=both, disagree=disagree)
        ((_, agree, marginals),) = binned.tables()
        return Bins(agree, marginals, repeats[repeats > 0], (np.cumsum(repeats > 0) - 1)[bins])

    def exponents(self, salt: int | None) -> Array:
        """Each coordinate's exponent. Without a salt r is 0, as in the greedy order."""
        columns = column_of(self.keys) if self.by_column else None
        seeds = self.keys if columns is None else np.arange(columns.max(initial=0) + 1)
        r = np.zeros(len(seeds)) if salt is None else uniform(seeds, salt)
        if self.exponent == "exact":
            exponents = np.full(len(seeds), np.inf)
            for numbers, agree, marginal in self.tables():
                exponents[numbers] = theory.random_exponent(agree, marginal, r[numbers])
        else:
            form = getattr(theory, f"{self.exponent}_exponent")
            exponents = form(self.both, self.disagree, self.marginal, r)
        exponents = np.abs(np.minimum(exponents, _UNUSABLE * (1 + r)))
        return exponents if columns is None else exponents[columns]

    def order(self, number: int, salt: int | None) -> Array:
        exponents = self.exponents(salt)
        if not self.by_column:
            return order_by_top_bits(exponents.view(np.uint64))  # these sort as the numbers do
        arrangement = mix(self.keys, salt_of(self.seed, number, 1))
        return np.lexsort((arrangement, column_of(self.keys), exponents))

    def ranks(self, number: int) -> Array:
        """Each coordinate's place in try `number`."""
        is_greedy = number < len(self.heads)
        model = self._for_missed_pairs(number - len(self.heads)) if self.fading else self
        order = model.order(number, None if is_greedy else salt_of(self.seed, number))
        if is_greedy:
            order = np.concatenate([self.heads[number], order[~np.isin(order, self.heads[number])]])
        ranks = np.empty(len(order), np.uint32)
        ranks[order] = np.arange(len(order), dtype=np.uint32)
        return ranks

    def keying(self, number: int) -> Callable[[Vectors], Keys]:
        """What gives documents their keys in try `number`."""
        salt = salt_of(self.seed, number)
        keys = partial(make_keys, ranks=self.ranks(number), gap_bits=self.gap_bits, salt=salt)
        is_brief = self.keywords and number % 2 and number >= len(self.heads)
        return partial(keys, most=KEYWORDS) if is_brief else keys

    def _for_missed_pairs(self, tries: int) -> "Ordering":
        both = self.both * max((1 + max(tries, 0)) ** -self.fading, _LEAST_AGREEMENT)
        return replace(self, both=both, disagree=self.disagree + (self.both - both))
