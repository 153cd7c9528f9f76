"""The odds of the models of formats 1 and 2, as the weights that format 3 holds.

Their log-odds were linear in the closeness of the score and of the background. A model of format 2
stored a profile of its candidates, from which its release derived those coefficients with the fixed
numbers below. Users hold such models, so nothing here may change.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hetann_spark.core.odds.calibration import Calibration, Scale, closeness
from hetann_spark.core.odds.graph import HOPELESS
from hetann_spark.core.odds.weights import Weights


def of_format_1(stored: Mapping[str, Any], documents: tuple[int, int]) -> Calibration:
    odds = {"threshold": stored["even"], "transfer_threshold": stored["wary"], "usual_rival": 0}
    calibration = _by_threshold({**stored, **odds}, documents)
    return replace(calibration, floor=calibration.score_at(HOPELESS))


def of_format_2(stored: Mapping[str, Any]) -> Calibration:
    same = {name: stored[name] for name in ("share", "floor", "pairing")}
    calibration = replace(_by_threshold(stored, tuple(stored["documents"])), **same)
    if not stored["profile"]:
        return calibration
    weights = _of_profile(stored["profile"], calibration)
    return replace(calibration, weights=weights, caution=0, is_checked=True)


def _by_threshold(stored: Mapping[str, Any], documents: tuple[int, int]) -> Calibration:
    sharpness, threshold = stored["sharpness"], stored["threshold"]
    return Calibration(
        documents,
        weights=Weights(constant=-sharpness * threshold, closeness=sharpness),
        scale=Scale(stored["usual_rival"]),
        caution=sharpness * max(stored["transfer_threshold"] - threshold, 0),
        crowding=stored["crowding"],
        grounded=stored["grounded"],
    )


def _of_profile(profile: Mapping[str, float], calibration: Calibration) -> Weights:
    """The vectors are coefficients of 1, of the score's closeness and of the background's."""

    def ramp(value: float, low: float, high: float) -> float:
        return min(max((value - low) / (high - low), 0), 1)

    (one, close, background), margin = np.eye(3), np.array([0, 1, -0.75])
    runner_up, rare, usual = profile["runner_up"], profile["rare_runner_up"], profile["margin"]
    mutual, standing_out, level = profile["mutual"], profile["standing_out"], profile["closeness"]
    is_choice = calibration.pairing != "many-to-many"
    literal = ramp(mutual, 0.6, 0.7) * ramp(level, 0.8, 0.92)
    apart = ramp((usual - rare) / (max(usual - profile["low_margin"], 0.02) / 1.28), 2.5, 3.5)
    apart *= ramp(standing_out / max(mutual, 1e-9), 0.8, 0.95)
    below = apart * (one * usual - margin) / max(usual - runner_up, 0.1) * is_choice
    sizes = np.maximum(calibration.documents, 1)
    sizes = sizes if calibration.pairing == "one-to-one" else sizes[[0, 0]]
    leftover = -np.log1p(-np.minimum(calibration.share * sizes.min() / sizes, 0.98)).sum()
    free = ramp(mutual, 0.55, 0.75) * (1 - ramp(level, 0.75, 0.9))
    dense = max(float(closeness(np.array(calibration.scale.usual_rival))) - 0.5, 0)
    total = (
        one * (-6.08 - 17.05 * runner_up + 10.03 * rare - 11.71 * dense)
        + 11.54 * (close - 0.9 * background)
        + 0.59 * (margin - one * runner_up) / max(rare - runner_up, 0.02)
        + 1.98 * free * (one * is_choice - below)
        - 1.25 * leftover * below
        + 10.63 * margin * max(0.6 / max(usual, 0.1) - 1, 0) * ramp(standing_out, 0.15, 0.35)
        + literal * is_choice * np.array([-3.75, 10.18, -0.07])
    )
    gain = 1 + 0.5 * literal
    constant, score, backgrounds = (gain * total).tolist()
    return Weights(constant, 0.38 * gain, 1.25 * gain, closeness=score, background=backgrounds)
