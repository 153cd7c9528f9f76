"""What a score says about a pair, found without labels.

Scores are read on the scale of closeness, -ln(1.03 - score), where true pairs form a bell and
the best partners of documents that have none form another. The odds of a pair, before its rivals
count, are even in the valley between the two.
"""

from dataclasses import dataclass, replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array

HOPELESS = -5.0  # log-odds: a pair below them casts no doubt on others, and counts as no find

_CEILING = 1.03
_LENGTH_POWER = 0.13
_LEAST_SHARPNESS = 14.0  # the best fits on eleven text corpora lay between 7 and 17
_CLEAR_LEAD = 0.25  # in closeness
_ENOUGH_PAIRS = 8
_GRID = np.linspace(0, -np.log(_CEILING - 1), 351)


@dataclass(frozen=True)
class Calibration:
    threshold: float = 0.7  # the closeness at which a pair without rivals has even odds
    transfer_threshold: float = 0.0  # the least threshold on other documents
    sharpness: float = _LEAST_SHARPNESS  # log-odds for each unit of closeness
    length_ratio: float = 0.0  # ln(left tokens / right tokens) of the usual true pair
    length_spread: float = 0.0  # its standard deviation; 0 leaves lengths out of the score
    crowding: float = 1.0  # the share of true pairs with a rival that could pass for true
    grounded: bool = False  # whether a bell of true pairs was seen at all

    def scores(self, cosines: Array, left_lengths: Array, right_lengths: Array) -> Array:
        """The cosine, lowered where the lengths do not fit."""
        if self.length_spread:
            off = (np.log(left_lengths / right_lengths) - self.length_ratio) / self.length_spread
            cosines = _CEILING - (_CEILING - cosines) * (1 + off * off / 4) ** _LENGTH_POWER
        return np.clip(cosines, 0, 1).astype(np.float32)

    def for_other_documents(self) -> "Calibration":
        return replace(self, threshold=max(self.threshold, self.transfer_threshold))

    def log_odds(self, scores: Array) -> Array:
        return self.sharpness * (closeness(scores) - self.threshold)

    def is_hopeful(self, scores: Array) -> Array:
        return scores > self.score_at(HOPELESS)

    def score_at(self, log_odds: float) -> float:
        return float(_CEILING - np.exp(-self.threshold - log_odds / self.sharpness))


def closeness(scores: Array) -> Array:
    return -np.log(_CEILING - scores.astype(np.float64))


def fit_lengths(left_lengths: Array, right_lengths: Array) -> Calibration:
    """From the lengths of training pairs."""
    if len(left_lengths) < 50:
        return Calibration()
    middle, spread = _middle_and_spread(np.log(left_lengths / right_lengths, dtype=np.float64))
    return Calibration(length_ratio=middle, length_spread=max(spread, 0.1))


def fit_odds(scores: Array, rivals: Array, known: Array, documents: int) -> dict[str, float | bool]:
    """The other fields of a calibration.

    `scores` are those of a one-to-one selection, `rivals` the best other score of either document
    of each pair, `known` the scores of known pairs, and `documents` the smaller side's size.
    """
    close, known = closeness(scores), closeness(known)
    is_clear = close - closeness(rivals) > _CLEAR_LEAD * _scale(close, closeness(rivals))
    is_informed = len(known) >= _ENOUGH_PAIRS
    sure = known if is_informed else close[is_clear]
    # With no true pairs to go by, ask for more the more chances there are of an accident.
    cautious = {"threshold": 0.75 + 0.07 * float(np.log(max(documents, 1)))}
    if min(len(sure), len(close)) < _ENOUGH_PAIRS:
        return cautious

    middle, spread = _middle_and_spread(sure)
    spread = float(np.clip(middle - np.quantile(sure, 0.16), 0.03, 0.5))  # copies widen the top
    width = spread * max(0.25, len(sure) ** -0.2)
    density, clear_density = _density(close, width), _density(close[is_clear], width)
    peak = _climb(density, int(np.searchsorted(_GRID, middle).clip(0, len(_GRID) - 1)))
    if clear_density[peak] < 0.4 * density[peak]:  # that was the bell of accidents
        if not is_informed:
            return cautious
        return {"threshold": float(np.quantile(known, 0.1)), "grounded": True}

    beaten = closeness(rivals)[is_clear] if is_clear.any() else closeness(rivals)
    lowest = max(min(float(np.median(beaten)), middle - 3.5 * spread), 0.3 * min(middle, 1))
    below = (lowest <= _GRID) & (middle - spread >= _GRID)
    floor = density[below].min(initial=np.inf) * 1.05 + 1e-4 * density[peak]
    valley = _GRID[below & (density <= floor)]
    threshold = float(np.median(valley)) if len(valley) else 0.7 * middle
    # Where the true pairs are all exact copies, the valley reaches up to them. Stay below that.
    threshold = min(
        threshold, max(cautious["threshold"], float(np.quantile(beaten, 0.99)) + _CLEAR_LEAD)
    )
    return {
        "threshold": threshold,
        "transfer_threshold": min(float(np.quantile(beaten, 0.9)), float(np.quantile(sure, 0.02))),
        "sharpness": max(_LEAST_SHARPNESS, 4 / spread),
        "crowding": float(np.mean(closeness(rivals)[close > threshold] > threshold)),
        "grounded": True,
    }


def _scale(close: Array, rival: Array) -> float:
    """Below 1 where even the clearest leads are small, as with many weak coordinates."""
    if len(close) < 100:
        return 1.0
    return float(np.clip(np.quantile(close - rival, 0.99) / (2.5 * _CLEAR_LEAD), 0.2, 1))


def _middle_and_spread(values: Array) -> tuple[float, float]:
    middle = float(np.median(values))
    return middle, 1.48 * float(np.median(np.abs(values - middle)))


def _density(values: Array, width: float) -> Array:
    counts = np.bincount(np.rint(values / _GRID[1]).astype(int).clip(0), minlength=len(_GRID))
    return np.exp(-0.5 * ((_GRID[:, None] - _GRID) / width) ** 2) @ counts[: len(_GRID)]


def _climb(density: Array, at: int) -> int:
    """The nearest top, stepping over ripples."""
    while True:
        start = max(at - 15, 0)
        top = start + int(np.argmax(density[start : at + 16]))
        if density[top] <= density[at]:
            return at
        at = top
