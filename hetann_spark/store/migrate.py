"""Convert what earlier releases stored to today's form, once, as it is loaded.

    Release  Model format  Version of the features
    0.1.0    1             1
    0.2.0    2             2
    0.3.0    3             3, which it stored as 2

Users hold such models and results, so no figure here may change. The array code is imported only
where a model needs it, because the command reads a finished run's report without loading Numba.
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from hetann_spark.settings.declared import Settings

if TYPE_CHECKING:
    import pyarrow as pa

    from hetann_spark.core.learning.fitted import Fitted

# The keys that a report may lack, each with the value that says "not used" or "not known".
_INPUT_KEYS = dict.fromkeys(("left_stamp", "right_stamp"))
_MATCH_KEYS: dict[str, Any] = {
    # Since 0.2.0:
    **dict.fromkeys(("unmatched", "estimated_result_recall", "estimated_paired_share", "start")),
    **dict.fromkeys(("dictionary", "groups", "languages", "index")),
    **{"found_by_join": 0, "start_links": [], "score_weights": {}},
    # Since 0.3.0:
    **dict.fromkeys(("forecast_tries", "within_reach", "labels", "untranslated", "addresses")),
    **{"encoder": None, "sentences": None, "passed_over": {}},
    "untranslated_written": True,  # since 0.4.0
}
_LANGUAGE_KEYS = dict.fromkeys(("untranslated", "addresses"))
_DEDUPE_KEYS: dict[str, Any] = {
    **dict.fromkeys(("against", "exact_copies", "expected_false_drops")),  # since 0.3.0
    **{"near_copies": None, "dropped_for": {}},  # since 0.4.0
}


def report(report: dict[str, Any]) -> dict[str, Any]:
    """A copy of any release's report.json, of match, dedupe or align, with all of today's keys."""
    report = dict(report)
    report["inputs"] = _filled(report["inputs"], _INPUT_KEYS)
    report["settings"] = _filled(report["settings"], asdict(Settings()))
    if "clusters" in report:
        return _filled(report, _DEDUPE_KEYS)
    if "matches" not in report:
        return report
    # Before 0.3.0 the mean probability was the only estimate of the precision.
    report = _filled(report, _MATCH_KEYS | {"estimated_precision": report["mean_probability"]})
    report["languages"] = report["languages"] and [
        row if row["left_out"] else _filled(row, _LANGUAGE_KEYS) for row in report["languages"]
    ]
    return report


def page(html: str) -> str:
    """Any release's report.html of a match, with the two comments that enclose its sentences."""
    if "<!-- sentences -->" in html:
        return html
    section_or_its_place = (
        r'(?s)<section class="card" id="sentences">.*?</section>\n'
        r'|(?=<section class="card" id=|<footer)'
    )
    enclosed = r"<!-- sentences -->\n\g<0><!-- /sentences -->\n"
    return re.sub(section_or_its_place, enclosed, html, count=1)


def model(figures: dict[str, Any], tables: Mapping[str, pa.Table], format_version: int) -> Fitted:
    """One language's model, from its part of model.json and its tables as they were stored."""
    from hetann_spark.core.odds.calibration import ShareLimits
    from hetann_spark.core.odds.graph import HOPELESS
    from hetann_spark.core.odds.sentence_tests import FITTED
    from hetann_spark.store.model_format import fitted_of

    if format_version == 1:
        tables = {**tables, **_tables_that_format_1_lacks(tables["features"])}
    tests = {name: asdict(one) for name, one in FITTED.items()}  # stored since 0.4.0
    figures = {"sentence_tests": tests} | _in_format_3(figures, format_version)
    figures["verifying"] = figures["verifying"] and {"full_link": 0.2} | figures["verifying"]  # too
    fitted = fitted_of(figures | {"features_version": features_version(figures, 3)}, tables)
    calibration = fitted.calibration
    if _is_learned_before_0_3(figures):  # its prior follows the paired share, up to 98% of a side
        limits = ShareLimits(thinnest=1e-12, of_seekers=1, of_a_side=0.98, few=0)
        calibration = replace(calibration, limits=limits)
    if format_version == 1:
        calibration = replace(calibration, floor=calibration.score_at(HOPELESS))
    if fitted.version == 1 and fitted.content == "words":
        fitted = _with_translations(fitted)
    return replace(fitted, calibration=calibration)


def features_version(figures: dict[str, Any], format_version: int) -> int:
    """That of the features which one language's model was learned on."""
    figures = _in_format_3(figures, format_version)
    stored: int = figures["features_version"]
    return stored if _is_learned_before_0_3(figures) else max(stored, 3)


def _filled(stored: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    missing = {key: value for key, value in defaults.items() if key not in stored}
    return {**stored, **json.loads(json.dumps(missing))}  # copies, and with lists for tuples


def _is_learned_before_0_3(figures: Mapping[str, Any]) -> bool:
    """Since then the lead has a weight. The format cannot tell, as a model may be saved again."""
    return not figures["calibration"]["weights"].get("lead")


def _in_format_3(figures: dict[str, Any], format_version: int) -> dict[str, Any]:
    if format_version == 1:
        figures = _format_1_to_2(figures)
    if format_version <= 2:
        figures = _format_2_to_3(figures)
    return figures


def _format_1_to_2(figures: dict[str, Any]) -> dict[str, Any]:
    """Format 1 scores by the cosine alone, with fixed odds."""
    stored = figures["calibration"]
    calibration = stored | {
        "threshold": stored["even"],
        "transfer_threshold": stored["wary"],
        "documents": figures["documents"],
        **{"usual_rival": 0, "share": 0.5, "floor": 0, "pairing": "one-to-one", "profile": None},
    }
    scoring = {"score_weights": [1, 0, 0, 0], "lengths": {}}
    return figures | scoring | {"features_version": 1, "calibration": calibration}


def _format_2_to_3(figures: dict[str, Any]) -> dict[str, Any]:
    """The log-odds of format 2 are linear in the closeness of the score and of the background."""
    stored = figures["calibration"]
    same = "documents", "share", "floor", "pairing", "crowding", "grounded"
    calibration = {name: stored[name] for name in same}
    calibration["scale"] = {"usual_rival": stored["usual_rival"]}
    if stored["profile"]:
        calibration |= {"weights": _weights_of_profile(stored), "is_checked": True}
    else:
        sharpness, threshold = stored["sharpness"], stored["threshold"]
        calibration["weights"] = {"constant": -sharpness * threshold, "closeness": sharpness}
        calibration["caution"] = sharpness * max(stored["transfer_threshold"] - threshold, 0)
    # It was not verified, and all its tries took their exponents from the same overlap.
    return figures | {"calibration": calibration, "verifying": None, "spread": {"fading": 0}}


def _tables_that_format_1_lacks(features: pa.Table) -> dict[str, pa.Table]:
    """Its tokens are the lexicon's features that are whole words. The other tables are empty."""
    import numpy as np

    from hetann_spark.core.features.tokens import is_fragment
    from hetann_spark.core.features.vocabulary import Vocabulary
    from hetann_spark.core.scoring.scorer import Scoring
    from hetann_spark.store.model_format import members_of, token_tables

    sides = []
    for side in (0, 1):
        members = members_of(features, side)
        counts = np.outer(members.counts, np.arange(2) == side)
        own = Vocabulary(members.hashes, members.words, counts)
        sides.append(own.take(np.flatnonzero(~is_fragment(own.hashes))))
    return token_tables(Vocabulary.merge(sides), Scoring())


def _with_translations(fitted: Fitted) -> Fitted:
    """A translation table from the lexicon, for further learning. The score does not use it."""
    import numpy as np

    from hetann_spark.core.features.stems import Features
    from hetann_spark.core.start.inheritance import member_links
    from hetann_spark.core.start.links import Start, token_places

    features = Features.of(fitted.tokens, fitted.lexicon.documents, fitted.content)
    ends = token_places(features)[member_links(fitted.lexicon, features.tokens.hashes)]
    translations = Start.of_links(features, ends, np.ones(len(ends))).translations
    return replace(fitted, scoring=replace(fitted.scoring, translations=translations))


def _weights_of_profile(stored: Mapping[str, Any]) -> dict[str, float]:
    """Format 2 stored a profile of its candidates, from which 0.2.0 derived weights in this way.

    The vectors are coefficients of 1, of the score's closeness and of the background's.
    """
    import numpy as np

    from hetann_spark.core.odds.calibration import closeness

    def ramp(value: float, low: float, high: float) -> float:
        return min(max((value - low) / (high - low), 0), 1)

    profile, pairing = stored["profile"], stored["pairing"]
    (one, close, background), margin = np.eye(3), np.array([0, 1, -0.75])
    runner_up, rare, usual = profile["runner_up"], profile["rare_runner_up"], profile["margin"]
    mutual, standing_out, level = profile["mutual"], profile["standing_out"], profile["closeness"]
    is_choice = pairing != "many-to-many"
    literal = ramp(mutual, 0.6, 0.7) * ramp(level, 0.8, 0.92)
    apart = ramp((usual - rare) / (max(usual - profile["low_margin"], 0.02) / 1.28), 2.5, 3.5)
    apart *= ramp(standing_out / max(mutual, 1e-9), 0.8, 0.95)
    below = apart * (one * usual - margin) / max(usual - runner_up, 0.1) * is_choice
    sizes = np.maximum(stored["documents"], 1)
    sizes = sizes if pairing == "one-to-one" else sizes[[0, 0]]
    leftover = -np.log1p(-np.minimum(stored["share"] * sizes.min() / sizes, 0.98)).sum()
    free = ramp(mutual, 0.55, 0.75) * (1 - ramp(level, 0.75, 0.9))
    dense = max(float(closeness(np.array(stored["usual_rival"]))) - 0.5, 0)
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
    prior = {"constant": constant, "share": 0.38 * gain, "leftover": 1.25 * gain}
    return prior | {"closeness": score, "background": backgrounds}
