"""How much work a left document's candidates get: which are scored, and which are verified.

Work goes where the doubt is. A document that has a sure partner needs only its close rivals, and
the fewer documents are still searched, the more candidates each of them can afford.
"""

import math
from dataclasses import dataclass, field, replace

from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.graph import HOPELESS
from hetann_spark.core.odds.labels import Labels
from hetann_spark.settings.declared import Settings

_EDGES, _FEWEST_EDGES, _ALWAYS_KEPT = 8, 5, 2  # for each left document
# The whole score costs about a tenth of a microsecond a word. Small collections can afford a longer
# shortlist: 32 in place of 8 raised the recall of a Tamil crawl by 0.03, and of sentences by 0.07.
_SHORTLIST_WORDS, _LONGEST_SHORTLIST = 6_000_000, 64


@dataclass(frozen=True)
class Pruning:
    top_k: int = 0  # the partners that a left document may have, if several
    min_probability: float = 0.0
    floor: float = 0.0  # a pair whose cosine is no higher is hopeless, unless it is afforded
    budget: float = 0.0  # for each left document, the pairs that are scored whatever their cosine
    labels: Labels = field(default_factory=Labels)
    calibration: Calibration | None = None  # without, no pair counts as sure
    is_brief: bool = False  # whether only the best pair and its background are needed

    @staticmethod
    def of(settings: Settings, calibration: Calibration, left_tokens: int) -> "Pruning":
        # Where the score has further views, a pair with a low cosine may yet be the best.
        budget = max(budget_for(left_tokens), settings.content == "words")
        return Pruning(settings.partners, settings.min_probability, calibration.floor, budget)

    def for_batch(self, calibration: Calibration, searched: int) -> "Pruning":
        """So many left documents are still `searched`."""
        budget = self.budget * calibration.documents[0] / searched
        return replace(self, budget=budget, calibration=calibration)

    @property
    def afforded(self) -> int:
        return min(int(self.budget), _LONGEST_SHORTLIST)

    @property
    def shortlist(self) -> int:
        """How many new pairs of a left document get the whole score, at most."""
        return max(self.afforded, self.edges)

    @property
    def verified(self) -> int:
        """How many of a left document's best pairs are verified, while it has no sure one."""
        return max(min(self.shortlist // 2, self.edges), self.top_k)

    @property
    def always_verified(self) -> int:
        if self.calibration is None or self.top_k:
            return self.verified
        return max(min(self.afforded // 2, self.edges), 1)

    @property
    def accidents(self) -> float:
        """The score of a usual accident. Up to it, only a best pair is verified."""
        if self.calibration is None or self.always_verified == self.verified:
            return 0
        return self.calibration.scale.usual_rival + self.calibration.scale.step

    @property
    def edges(self) -> int:
        """How many pairs a left document keeps at most."""
        return max(self.top_k, _FEWEST_EDGES if self.is_brief else _EDGES)

    @property
    def hopeless(self) -> int:
        """Among how many of its best it keeps the hopeless ones too."""
        is_cut_anyway = self.min_probability > 1 / (1 + math.exp(-HOPELESS))
        return 0 if is_cut_anyway else max(self.top_k, _ALWAYS_KEPT)


def budget_for(left_tokens: int) -> float:
    return _SHORTLIST_WORDS / max(left_tokens, 1)
