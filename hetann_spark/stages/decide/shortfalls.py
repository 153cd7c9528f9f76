"""Warnings after a search: where the result falls short, and what would help."""

from collections.abc import Iterator

from hetann_spark.core.batches import Batches
from hetann_spark.core.odds.calibration import ONE_TO_ONE
from hetann_spark.readers.columns import SIDES
from hetann_spark.settings.declared import Settings

_FEWEST_CROWDED, _CROWDED_SHARE = 10, 0.25  # of the pairs


def shortfalls(search: Batches, settings: Settings) -> Iterator[str]:
    recall = search.estimates.recall
    short = "" if recall is None else f" at an estimated recall of {recall:.3f}"
    short += f", short of the target of {settings.recall}"
    if search.stopped == "max_tries":
        yield (
            f"The search stopped at the ceiling of {search.tries} tries{short}. Raise "
            "--max-tries or --window."
        )
    elif search.stopped == "low_yield" and (reach := search.within_reach()):
        flags = f"--min-tries {reach['tries']}"
        flags += f" --max-tries {reach['tries']}" * (reach["tries"] > settings.max_tries)
        yield (
            f"After {search.tries} tries, more would find too few pairs for their cost. The "
            f"search stopped{short}. With {flags} it would reach about "
            f"{reach['recall']:.3f}, in {reach['time_ratio']:.1f} times the time."
        )
    elif search.stopped == "no_likely_pairs":
        yield (f"{search.tries} tries found no likely pair, so the search stopped.")
    found = search.found_pairs
    side = int(found.crowded_out.argmax())
    is_many = found.crowded_out[side] >= max(_FEWEST_CROWDED, _CROWDED_SHARE * found.pairs)
    has_backgrounds = search.calibration.scale.usual_rival > 0  # a model of format 1 has none
    if is_many and has_backgrounds and settings.pairing == ONE_TO_ONE and not settings.top_k:
        yield (
            f"{found.crowded_out[side]:,} {SIDES[side]} documents have a strong partner that "
            "another one has too, so they stay unmatched. If they may share it, "
            f"{'swap the sides and ' * side}use --pairing many-to-one."
        )
    if search.estimates.result_recall is None and search.found_pairs.pairs >= 0.5:
        yield (
            "How many true pairs are missing from the result cannot be estimated: "
            f"{search.estimates.obstacle}"
        )
