"""The report of a match: the figures of its stages, and those of the languages as one."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import zip_longest
from typing import Any

from hetann_spark.stages.decide.addresses import SHOWN_PATTERNS
from hetann_spark.stages.decide.pairs import Decided
from hetann_spark.stages.documents.sides import Sides
from hetann_spark.stages.features import Featurised
from hetann_spark.stages.languages import ONLY, ByLanguage
from hetann_spark.stages.learn.models import Learned
from hetann_spark.stages.plan import Planned
from hetann_spark.stages.run import Run

# The figures that `languages` has for each language.
_ROW = (
    "start",
    "tries",
    "stopped",
    "estimated_result_recall",
    "estimated_paired_share",
    "groups",
    "addresses",
)


def match_report(
    run: Run,
    sides: Sides,
    features: ByLanguage[Featurised],
    learned: ByLanguage[Learned],
    plans: ByLanguage[Planned],
    decided: ByLanguage[Decided] | None = None,
) -> dict[str, Any]:
    """Without `decided`, of learning alone. It counts the texts that were encoded until now."""
    reports = {
        name: _of_language(features[name], learned[name], plans[name], (decided or {}).get(name))
        for name in features
    }
    rows = [
        {"language": name, "documents": one["documents"]["right"], "left_out": None}
        | {key: one[key] for key in _ROW if key in one}
        for name, one in reports.items()
    ]
    for name, (documents, why) in sides.left_out.items():
        rows.append({"language": name, "documents": documents, "left_out": why})
    return {
        "settings": asdict(run.settings),
        **_combined(list(reports.values())),
        "languages": None if ONLY in reports else rows,
        "encoder": _of_encoder(run, learned, decided or {}),
        "index": sides.index,
        "passed_over": sides.passed_over,
        "stage_seconds": run.progress.seconds,
        "warnings": run.progress.warnings,
    }


def _of_language(
    features: Featurised, learned: Learned, planned: Planned, decided: Decided | None
) -> dict[str, Any]:
    matches = decided.matches if decided else None
    is_lost = learned.lacks_start and (decided is None or decided.is_lost)
    return {
        "documents": features.figures,
        **learned.figures,
        **({"start": "none", "start_links": []} if is_lost else {}),
        **planned.figures,
        **(decided.figures if decided else {"addresses": None}),
        "groups": features.groups and features.groups.report(matches),
    }


def _of_encoder(
    run: Run, learned: ByLanguage[Learned], decided: ByLanguage[Decided]
) -> dict[str, Any] | None:
    if not run.encoding:
        return None
    each = [one.encoder_figures for one in decided.values()]
    return run.encoding.figures() | {
        "is_whole": all(one.encoder and one.encoder.fits for one in learned.values()),
        "contrast": max((one["contrast"] for one in each), default=0.0),
        "found": round(sum((one["found"] for one in each), 0.0), 1),
    }


def _combined(reports: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Counts are added up, and estimates weighted. The rest is that of the largest language."""
    whole = dict(reports[0])
    if len(reports) == 1:
        return whole
    whole["documents"] = {
        key: sum(one["documents"][key] for one in reports) if key.startswith("right") else count
        for key, count in whole["documents"].items()
    }
    whole["forecast_tries"] = max(one["forecast_tries"] for one in reports)
    if "tries" not in whole:
        return whole
    if found := [one["addresses"] for one in reports if one["addresses"]]:
        patterns = sorted(
            (row for one in found for row in one["patterns"]), key=lambda row: -row["matches"]
        )
        matches = sum(one["matches"] for one in found)
        whole["addresses"] = {"matches": matches, "patterns": patterns[:SHOWN_PATTERNS]}
    if whole["labels"]:
        counts = {
            key: sum(one["labels"][key] for one in reports) for key in ("accepted", "rejected")
        }
        most = max((one["labels"] for one in reports), key=lambda c: c["accepted"] + c["rejected"])
        whole["labels"] = most | counts
    whole["tries"] = max(one["tries"] for one in reports)
    whole["comparisons"] = sum(one["comparisons"] for one in reports)
    whole["found_by_join"] = round(sum(one["found_by_join"] for one in reports), 1)
    curves = [one["found_by_try"] or [0] for one in reports]
    whole["found_by_try"] = [
        round(
            sum(curve[-1] if at is None else at for at, curve in zip(row, curves, strict=True)), 1
        )
        for row in zip_longest(*curves)
    ]
    sizes = [
        min(one["documents"][f"{side}_distinct"] for side in ("left", "right")) for one in reports
    ]
    pairs = [
        (one["estimated_paired_share"] or 0) * n for one, n in zip(reports, sizes, strict=True)
    ]
    whole["estimated_paired_share"] = sum(pairs) / sum(sizes) if sum(pairs) else None
    for key in ("estimated_recall", "estimated_result_recall", "estimated_precision"):
        # A language without an estimate may hide any number of pairs, unless it is a small one.
        known = [
            (one[key], n, size)
            for one, n, size in zip(reports, pairs, sizes, strict=True)
            if one[key] is not None
        ]
        total, is_known = sum(n for _, n, _ in known), sum(s for *_, s in known) >= 0.9 * sum(sizes)
        whole[key] = sum(value * n for value, n, _ in known) / total if is_known and total else None
    return whole
