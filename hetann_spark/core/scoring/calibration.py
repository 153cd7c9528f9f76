"""The odds of a pair before its direct rivals count, from its score and its documents' background.

The background is the level of a document's next best candidates. Both are read on the scale of
closeness, -ln(1.03 - score), and the log-odds are linear in them. The coefficients follow from a
few figures that are measured on the collections without labels, through fixed weights.
"""

from dataclasses import dataclass, replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.settings.declared import PAIRINGS

ONE_TO_ONE, MANY_TO_ONE, MANY_TO_MANY = PAIRINGS
HOPELESS = -5.0  # log-odds: a pair below them counts as no find

# One for each row of `Calibration.terms`. `python -m benchmarks.odds` fits and checks them.
WEIGHTS = np.array(
    [0.38, 1.25, -6.08, 11.54, 0.59, -17.05, 10.03, -11.71, 1.98, 10.63, -3.75, 10.18, -0.07]
)
MARGIN = np.array([0, 1, -0.75])  # a pair's margin, from 1, its closeness and its background's

_CEILING = 1.03
_ENOUGH_TO_TELL = 50
_FAITHFUL_MARGIN = 0.6  # the usual one of true pairs that are not loose
_LEAST_TAIL = 0.02
_SHARPNESS = 14.0  # log-odds for each unit of closeness, where there is no profile
_MOST_SHARE = 0.98
# Among literal translations some gold pairs are an arbitrary choice between look-alikes, which
# flattens the fitted odds. Without this gain the probabilities were up to 0.04 too low.
_LITERAL_GAIN = 0.5


@dataclass(frozen=True)
class Profile:
    """How the candidates of two collections score."""

    runner_up: float  # the margin that one in ten of the second-best candidates reaches
    rare_runner_up: float  # and one in a hundred
    mutual: float  # the share of the smaller side whose best candidate prefers it too
    standing_out: float  # the share whose best candidate stands far above the runners-up
    margin: float  # the median of those pairs
    closeness: float  # the same
    low_margin: float  # that one in ten of those pairs stays under

    @property
    def looseness(self) -> float:
        return max(_FAITHFUL_MARGIN / max(self.margin, 0.1) - 1, 0)

    @property
    def literalness(self) -> float:
        """About half of all best candidates are mutual by accident, so more tell of many pairs.

        If those score high, they are literal, and among look-alikes the best is right.
        """
        return _ramp(self.mutual, 0.6, 0.7) * _ramp(self.closeness, 0.8, 0.92)

    @property
    def separation(self) -> float:
        """1 if the bell of the true pairs ends well above the runners-up, 0 if it reaches them."""
        spread = max(self.margin - self.low_margin, _LEAST_TAIL) / 1.28
        is_whole = _ramp(self.standing_out / max(self.mutual, 1e-9), 0.8, 0.95)  # else only its top
        return is_whole * _ramp((self.margin - self.rare_runner_up) / spread, 2.5, 3.5)

    @property
    def gain(self) -> float:
        """What the fitted log-odds are multiplied by."""
        return 1 + _LITERAL_GAIN * self.literalness

    @property
    def weakness(self) -> float:
        """From 0 where true pairs score high, to 1 where they score low."""
        return 1 - _ramp(self.closeness, 0.6, 0.9)


@dataclass(frozen=True)
class Calibration:
    documents: tuple[int, int] = (1, 1)  # distinct, on each side
    share: float = (
        0.5  # of the smaller side, or else the left one, that has its partner among the candidates
    )
    profile: Profile | None = None
    threshold: float = 0.7  # without a profile, the closeness of even odds
    transfer_threshold: float = 0.0  # and its least value on other documents
    sharpness: float = _SHARPNESS
    usual_rival: float = 0.0  # the score that stands in for candidates that a document lacks
    floor: float = 0.0  # a pair whose cosine is no higher is hopeless
    crowding: float = 1.0  # the share of true pairs with a rival that could pass for true
    grounded: bool = False  # whether a group of true pairs was seen at all
    pairing: str = ONE_TO_ONE

    @property
    def seekers(self) -> int:
        """The documents of which `share` is a share."""
        return min(self.documents) if self.pairing == ONE_TO_ONE else self.documents[0]

    @property
    def is_lost(self) -> bool:
        """Whether there were enough documents for a group of true pairs to show, and none did."""
        return not self.grounded and min(self.documents) >= _ENOUGH_TO_TELL

    def terms(self, profile: Profile) -> Array:
        """Shape (weights, 3): what each weight multiplies, in the form of `MARGIN`."""
        one, close, background = np.eye(3)
        sizes = np.maximum(self.documents, 1)
        sizes = sizes if self.pairing == ONE_TO_ONE else sizes[[0, 0]]
        shares = np.minimum(self.share * sizes.min() / sizes, _MOST_SHARE)
        tail = max(profile.rare_runner_up - profile.runner_up, _LEAST_TAIL)
        free = _ramp(profile.mutual, 0.55, 0.75) * (1 - _ramp(profile.closeness, 0.75, 0.9))
        # Where true pairs stand well apart, being left over does not make two strangers a pair.
        below = (one * profile.margin - MARGIN) / max(profile.margin - profile.runner_up, 0.1)
        is_choice = self.pairing != MANY_TO_MANY  # else a pair gains nothing by being the best
        leftover = (one - profile.separation * below) * is_choice
        return np.array(
            [
                one * np.log(max(self.share, 1e-3)),
                leftover * -np.log1p(-shares).sum(),  # few documents are left over for accidents
                one,
                close - 0.9 * background,
                (MARGIN - one * profile.runner_up) / tail,
                one * profile.runner_up,
                one * profile.rare_runner_up,
                one * max(float(closeness(np.array(self.usual_rival))) - 0.5, 0),  # dense records
                leftover * free,
                MARGIN * profile.looseness * _ramp(profile.standing_out, 0.15, 0.35),
                *(profile.literalness * is_choice * np.eye(3)),
            ]
        )

    def coefficients(self) -> Array:
        """Of 1, closeness and the background's closeness, in the log-odds."""
        if self.profile is None:
            return self.sharpness * np.array([-self.threshold, 1, 0])
        return self.profile.gain * WEIGHTS @ self.terms(self.profile)

    def prior(self) -> float:
        """The log-odds that the paired share gives to a pair, its rivals having been weighed."""
        weight = WEIGHTS[0] * self.profile.gain if self.profile else 0
        return float(weight * np.log(max(self.share, 1e-3)))

    def with_pairs(self, pairs: float) -> "Calibration":
        """For so many true pairs among the candidates."""
        return replace(self, share=min((pairs + 0.5) / (self.seekers + 1), 1))

    def for_documents(self, documents: tuple[int, int], pairing: str = ONE_TO_ONE) -> "Calibration":
        threshold = max(self.threshold, self.transfer_threshold * (documents != self.documents))
        return replace(self, documents=documents, threshold=threshold, pairing=pairing)

    def score_at(self, log_odds: float) -> float:
        """For a pair whose documents have the usual background."""
        constant, close, background = self.coefficients()
        rest = constant + background * closeness(np.array(self.usual_rival))
        return float(np.clip(_CEILING - np.exp((rest - log_odds) / close), 0, 1))


def closeness(scores: Array) -> Array:
    return -np.log(_CEILING - scores.astype(np.float64))


def linear(coefficients: Array, edges: Array) -> Array:
    """The margins or the log-odds of edges."""
    background = closeness((edges["background"][:, 0] + edges["background"][:, 1]) / 2)
    return (
        coefficients[0] + coefficients[1] * closeness(edges["score"]) + coefficients[2] * background
    )


def _ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0), 1)
