"""The signs of a pair: its measures, beside those of the run's usual pair.

So a sign means about the same in any two languages, and one set of weights serves them all.
"""

from dataclasses import dataclass

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.judge.measures import Measures
from hetann_spark.core.judge.statistics import quantile

_PRIOR_LETTERS = 8  # so that a short word says little of its language
_LEAST_LEAD = 0.5  # two sides with less are in one language, or nearly

Signs = dict[str, Array]


@dataclass(frozen=True)
class Usual:
    """As in `Measures`."""

    copied: Array
    borrowed: Array
    fluency: Array
    fluency_spread: Array
    lead: Array
    lone: float  # of the pairs with numbers, the share that have one on one side only
    lone_identifier: float  # the same for identifiers

    @staticmethod
    def of(own: Measures, weights: Array) -> "Usual":
        fluency, numbers = quantile(own.fluency, weights), own.numbers
        has_lone = (numbers.clashing == 0) & (numbers.lone > 0)
        has_some = (numbers.clashing == 0) & (numbers.lone + numbers.agreeing > 0)
        return Usual(
            # The best quarter, since most of a site may be in the wrong language.
            copied=quantile(own.copied, weights, 0.25),
            borrowed=quantile(own.borrowed, weights, 0.25),
            fluency=fluency,
            fluency_spread=quantile(np.abs(own.fluency - fluency) * _trust(own), weights) + 0.05,
            lead=quantile(own.lead, weights),
            lone=(weights @ has_lone + 1) / (weights @ has_some + 10),
            lone_identifier=(weights @ (own.identifiers[1] > 0) + 3)
            / (weights @ own.identifiers.any(axis=0) + 10),
        )

    def signs(self, own: Measures) -> Signs:
        numbers, trust = own.numbers, _trust(own)
        # A lone number means less in a long text, and where the two sides often write them unalike.
        surprise = -np.log(self.lone) * np.sqrt(40 / (own.letters.mean(axis=0) + 20))
        foreign = (self.lead - own.lead) / np.maximum(self.lead, _LEAST_LEAD)
        return {
            "explained": own.explained.min(axis=0),
            "unexplained": own.unexplained.mean(axis=0),
            "lost_names": own.lost_names.mean(axis=0),
            "lone_numbers": np.log1p(numbers.lone) * surprise,
            "lone_identifiers": np.log1p(own.identifiers[1]) * -np.log(self.lone_identifier),
            "misfit": own.misfit,
            "extra_end": own.extra_end,
            "stretch": own.stretch.max(axis=0),
            "other_start": 1.0 * np.not_equal(*own.is_lower_case),
            "clash": 1.0 * (numbers.clashing > 0),
            "clashing_share": numbers.clashing / (numbers.clashing + numbers.agreeing + 0.5),
            "copied": (own.copied - self.copied).mean(axis=0),
            "borrowed": (own.borrowed - self.borrowed).max(axis=0),
            "fluency": ((own.fluency - self.fluency) * trust / self.fluency_spread).min(axis=0),
            "foreign": (np.clip(foreign, 0, 2) * trust).max(axis=0),
            "garbled": own.is_garbled.mean(axis=0),
        }


def _trust(own: Measures) -> Array:
    return own.letters / (own.letters + _PRIOR_LETTERS)
