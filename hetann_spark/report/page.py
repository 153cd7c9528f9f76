"""From the figures of report.json, the samples and the lexicon to the page."""

import math
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from jinja2 import Environment, FunctionLoader, StrictUndefined

from hetann_spark.core.judge.reasons import REASONS
from hetann_spark.core.odds.result_rows import PARTS
from hetann_spark.files.base import base_name
from hetann_spark.report import charts
from hetann_spark.report.samples import Sample
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.judge.judge import Judged

_LEXICON_ROWS = 10
_SENTENCES_START, _SENTENCES_END = "<!-- sentences -->\n", "<!-- /sentences -->\n"
_STAGES = {
    "read": "Read the input",
    "features": "Make features",
    "sample": "Draw a sample",
    "learn": "Learn the lexicon",
    "encode": "Encode texts",
    "plan": "Plan",
    "project": "Make coordinates",
    "tries": "Try and score",
    "weigh": "Weigh rivals",
    "select": "Select pairs",
    "write": "Write the result",
    "texts": "Fetch the pairs' texts",
    "aligner": "Learn to align",
    "align": "Align sentences",
    "mine": "Mine sentences",
    "judges": "Learn to judge",
    "judge": "Judge sentences",
    "reasons": "Find repeats and notices",
    "sentences": "Write the sentences",
}
_SIZES = (
    ("1", 1, 1),
    ("2", 2, 2),
    ("3 to 5", 3, 5),
    ("6 to 20", 6, 20),
    ("21 to 100", 21, 100),
    ("over 100", 101, math.inf),
)
_STARTS = {
    "shared_spelling": "Names, numbers and other words that both sides spell alike.",
    "statistics": "Word statistics, since the sides spell too little alike.",
    "dictionary": "The dictionary, and what both sides spell alike.",
    "known_pairs": "The known pairs, and what both sides spell alike.",
    "encoder": "The pairs that the encoder found, since the sides spell too little alike.",
    "model": "A saved model.",
    "none": "No start was found.",
}
_STOPS = {
    "recall": "The recall target was reached",
    "no_gain": "Further tries would find little",
    "low_yield": "Further tries would cost much for what they find",
    "tries": "The given number of tries was run",
    "max_tries": "The ceiling on tries was reached",
    "all_matched": "One side is all matched",
    "no_likely_pairs": "No likely pair showed",
    "nothing_to_search": "There was nothing to search",
}


def render_page(
    report: Mapping[str, Any], samples: Sequence[Sample], lexicon: pa.Table, settings: Settings
) -> str:
    rows, end = report["plan"]["forecast"], report["plan"]["forecast_tries"]
    forecast = {row["tries"]: row["recall"] for row in rows if row["tries"] <= end}
    return _render(
        "page.html",
        report=report,
        settings=settings,
        sides=[_side(report, name, settings) for name in ("left", "right")],
        tries=charts.tries_chart(report["found_by_try"], report["estimated_recall"], forecast),
        scores=charts.score_chart(report["score_histogram"], report["even_odds_score"]),
        samples=samples,
        meanings=PARTS,
        lexicon=_top_entries(lexicon),
        stages={_STAGES.get(name, name): time for name, time in report["stage_seconds"].items()},
        start=_STARTS[report["start"]],
        stopped=_STOPS[report["stopped"]],
    )


def render_duplicates(
    report: Mapping[str, Any], samples: Mapping[str, Sequence[Sample]], settings: Settings
) -> str:
    sizes = []
    for name, low, high in _SIZES:
        own = [row for row in report["cluster_sizes"] if low <= row["size"] <= high]
        documents = sum(row["size"] * row["clusters"] for row in own)
        sizes += [(name, sum(row["clusters"] for row in own), documents)] * bool(own)
    return _render(
        "duplicates.html",
        report=report,
        settings=settings,
        source=base_name(report["inputs"]["left"]),
        other=report["against"] and base_name(report["inputs"]["right"]),
        sizes=sizes,
        scores=charts.score_chart(report["score_histogram"], settings.score_cut),
        samples=samples,
    )


def render_alignment(report: Mapping[str, Any]) -> str:
    """The page of a result that holds only sentences, for `with_sentences` to fill."""
    inputs = report["inputs"]
    names = inputs.get("corpora") or filter(None, (inputs["left"], inputs["right"]))
    return _render("alignment.html", report=report, sources=list(map(base_name, names)))


def with_sentences(page: str, figures: Mapping[str, Any], found: Judged) -> str:
    """The page with the section on sentences between its two comments, in place of any other."""
    before, after = page.partition(_SENTENCES_START)[0], page.partition(_SENTENCES_END)[2]
    values = {"shown": found.shown, "examples": found.examples, "reasons": REASONS}
    section = _render("sentences.html", figures=figures, **values).strip()
    return f"{before}{_SENTENCES_START}{section}\n{_SENTENCES_END}{after}"


def _render(template: str, **values: Any) -> str:
    environment = Environment(
        # By way of importlib, as spark-submit ships the package in a zip file.
        loader=FunctionLoader(lambda name: (files(__package__) / name).read_text("utf-8")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "percent": _percent}
    environment.filters |= {"figure": _figure, "duration": _duration}
    return environment.get_template(template).render(frame=charts, **values)


def _side(report: Mapping[str, Any], name: str, settings: Settings) -> dict[str, Any]:
    """What became of a side's rows, as parts of (style, label, number)."""
    documents = report["documents"]
    total, featureless = documents[name], documents[f"{name}_featureless"]
    is_shared = settings.pairing != "one-to-one" or (name == "left" and settings.left_language)
    if (
        settings.top_k or is_shared
    ):  # a document can be in several pairs, so their number does not tell
        parts = [("searched", "searched", total - featureless)]
    else:
        unmatched = total - featureless - report["matches"]
        parts = [("kept", "matched", report["matches"]), ("cut", "not matched", unmatched)]
    others = [
        ("empty", "without features", featureless),
        ("skipped", "skipped as bad rows", documents[f"{name}_skipped"]),
    ]
    return {
        "name": name,
        "source": base_name(report["inputs"][name] or report["inputs"]["left"]),
        "documents": total,
        "copies": total - featureless - documents[f"{name}_distinct"],
        "parts": parts + [part for part in others if part[2]],
    }


def _top_entries(lexicon: pa.Table) -> dict[str, list[dict[str, Any]]]:
    """Words spelt alike would crowd out the translations, so each kind has its own list."""
    entries = lexicon.select(["left", "right", "sightings", "overlap", "translation"])
    is_alike = pc.equal(entries["left"], entries["right"])
    kinds = {"learned": pc.invert(is_alike), "alike": is_alike}
    return {kind: entries.filter(mask)[:_LEXICON_ROWS].to_pylist() for kind, mask in kinds.items()}


def _number(value: float) -> str:
    return f"{value:,.0f}"


def _percent(share: float | None) -> str:
    """Rounding never claims certainty."""
    if share is None:
        return "–"
    return f"{min(share, 0.999):.1%}" if share < 1 else "100%"


def _figure(value: float | None) -> str:
    """None is how report.json spells infinity."""
    if value is None or not math.isfinite(value):
        return "∞"
    return f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:.3g}"


def _duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"
