"""Which languages of an input are matched, and which of its labels stand for each."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from hetann_spark.errors import InputError
from hetann_spark.files.locations import some_of
from hetann_spark.readers.languages.codes import AT_ADDRESS_OF, FEWEST_DOCUMENTS, closest, gathered
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.documents.parts import MOST_LANGUAGES
from hetann_spark.stages.languages import ONLY


class Choice(NamedTuple):
    left: list[str]  # its labels
    rights: dict[str, list[str]]  # the largest first
    left_out: dict[str, tuple[int, str]]  # documents, and why


def choose_languages(
    counts: Sequence[Mapping[str, int]],
    settings: Settings,
    learned: Iterable[str] | None,
    warn: Callable[[str], None],
) -> Choice:
    """`counts` has each input's rows by label. A model has only the `learned` languages."""
    left, (first, last) = str(settings.left_language), _gathered(counts, settings)
    sizes = {
        name: sum(counts[-1][one] for one in own) for name, own in last.items() if name != left
    }
    sizes = dict(sorted(sizes.items(), key=lambda size: (-size[1], size[0])))
    chosen, left_out = _choose(sizes, settings, None if learned is None else list(learned))
    own = {
        name: sum(counts[-1][one] for one in last[name] if AT_ADDRESS_OF not in one)
        for name in chosen
    }
    if max(own.values(), default=0) >= FEWEST_DOCUMENTS and not settings.right_language:
        left_out |= {
            n: (sizes[n], "hardly any translated")
            for n in chosen
            if own[n] < FEWEST_DOCUMENTS and own[n] < sizes[n]
        }
        chosen = [name for name in chosen if name not in left_out]
    if left_out:
        told = [f"{name} ({count:,}: {why})" for name, (count, why) in left_out.items()]
        text = f"These languages are not matched: {'; '.join(told[:20])}."
        if not chosen:
            raise InputError(f"{text} That leaves none. Name one with --right-language.")
        warn(text)
    if not chosen:
        raise InputError(f"All rows have the left language {left!r}.")
    return Choice(first[left], {name: last[name] for name in chosen}, left_out)


def languages_to_align(
    counts: Sequence[Mapping[str, int]], settings: Settings, wanted: Sequence[str]
) -> Choice:
    """The `wanted` right languages, however small, or else all that the settings allow."""
    left, (first, last) = str(settings.left_language), _gathered(counts, settings)
    others = [name for name in last if name != left]
    wanted = wanted or settings.right_language or others
    return Choice(
        first[left], {one: last.get(closest(one, others) or one, []) for one in wanted}, {}
    )


def _gathered(
    counts: Sequence[Mapping[str, int]], settings: Settings
) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """The labels of each language, in the first input and in the last."""
    if len(most := max(counts, key=len)) > MOST_LANGUAGES:
        raise InputError(
            f"The language column has over {MOST_LANGUAGES:,} values, such as "
            f"{some_of(list(most)[:3])}. Check --language-column."
        )
    named = (left := str(settings.left_language)), *settings.right_language
    first, last = gathered(counts[0], named), gathered(counts[-1], named)
    if left not in first:
        raise InputError(
            f"No row has the left language {left!r}. The languages are {some_of(list(first))}."
        )
    return first, last


def _choose(
    counts: dict[str, int], settings: Settings, learned: list[str] | None
) -> tuple[list[str], dict[str, tuple[int, str]]]:
    named = settings.right_language
    wanted = [name for name in counts if name in named or not named]
    left_out = {name: (0, "no documents") for name in named if name not in counts}
    for name in wanted:
        if learned is None:
            if counts[name] < FEWEST_DOCUMENTS and not named:
                left_out[name] = counts[name], "too few documents"
        elif not closest(name, learned) and (ONLY not in learned or len(wanted) > 1):
            left_out[name] = counts[name], "not in the model"
    return [name for name in wanted if name not in left_out], left_out
