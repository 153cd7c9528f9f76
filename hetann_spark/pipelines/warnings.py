"""What a run over two collections warns of."""

from collections.abc import Iterator, Sequence

from hetann_spark.core.batches import Batches
from hetann_spark.core.features.stems import Features
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.odds.calibration import ONE_TO_ONE
from hetann_spark.readers.columns import SIDES
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.documents.check import CheckedSide

_FEWEST_CROWDED, _CROWDED_SHARE = 10, 0.25  # of the pairs
_SEEDS = "Give it a start with --dictionary, --known-pairs, --start-from or --encoder."


def obstacles(
    sides: Sequence[CheckedSide], documents: tuple[int, int], fitted: Fitted, features: Features
) -> Iterator[str]:
    """Before the search: why it will find nothing."""
    for name, side, distinct in zip(SIDES, sides, documents, strict=True):
        if not side.count:
            yield f"The {name} side is empty, so nothing can match."
        elif not distinct:
            yield f"No {name} document has features, so nothing can match. Check the column."
    if min(documents) and not len(fitted.lexicon):
        yield f"The run found no start: the two sides share no feature. {_SEEDS}"
    elif fitted.calibration.for_documents(documents).is_lost:
        partner = "translation" if features.languages else "partner"
        yield (
            "The run found no start: no group of clearly true pairs showed. Either hardly any "
            f"document has a {partner}, or the sides share too little. {_SEEDS}"
        )


def shortfalls(search: Batches, settings: Settings) -> Iterator[str]:
    """After it: where the result falls short, and what would help."""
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
