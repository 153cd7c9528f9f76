"""Two made-up languages: one in Latin letters, one in Cyrillic, with a few words in common."""

import functools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hetann_spark.synthetic.draws import Longs, draw_words, shuffled
from hetann_spark.synthetic.recipe import Recipe

# No letter has an accent, so that no normalisation can merge two words.
_LETTERS = {"left": ("bcdfghklmnprstvz", "aeiou"), "right": ("бвгджзклмнпрстфш", "аеиоу")}
_SYLLABLES = 80
_SHORT_WORDS = 1000  # the commonest words have two syllables
_PURPOSE = {"left": 2, "right": 3, "alike": 4, "names": 5}  # each has a permutation of its own


def texts(recipe: Recipe, side: str, origins: Longs) -> pa.Array:
    offsets, words = draw_words(
        origins,
        recipe.seed,
        side == "right",
        lengths(recipe),
        recipe.resolved("coordinates"),
        recipe.resolved("rank_offset"),
        recipe.resolved("keep"),
        recipe.resolved("synonyms"),
    )
    spelt = vocabulary(recipe, side).take(words)
    return pc.binary_join(pa.ListArray.from_arrays(offsets, spelt), " ")


def lengths(recipe: Recipe) -> tuple[int, int]:
    """The fewest and most words of a left document. Every length between is as likely."""
    mean = recipe.resolved("features")
    return mean - mean // 2, mean + mean // 2


def spelt_alike(recipe: Recipe) -> NDArray[np.bool_]:
    """Which words are names and numbers. The commonest hundredth become so last of all."""
    count = recipe.resolved("coordinates")
    common = count // 100
    rare = shuffled(
        np.arange(count - common), count - common, recipe.seed, _PURPOSE["alike"], False
    )
    turn = np.concatenate([count - 1 - np.arange(common), rare])
    return turn < round(recipe.resolved("alike") * count)


@functools.lru_cache(maxsize=2)
def vocabulary(recipe: Recipe, side: str) -> pa.Array:
    """The spelling of each word by rank. On the right, the second translations follow."""
    count = recipe.resolved("coordinates")
    numbers = np.arange(count if side == "left" else 2 * count)
    ranks = numbers % count
    syllables = 3
    while _SYLLABLES**syllables < 2 * count:
        syllables += 1

    def spell(numbers: Longs, length: int, alphabet: str, purpose: str) -> pa.Array:
        consonants, vowels = _LETTERS[alphabet]
        table = pa.array([consonant + vowel for consonant in consonants for vowel in vowels])
        codes = shuffled(numbers, _SYLLABLES**length, recipe.seed, _PURPOSE[purpose], False)
        parts = [table.take(codes // _SYLLABLES**at % _SYLLABLES) for at in range(length)]
        return pc.binary_join_element_wise(*parts, "")

    short = spell(numbers % _SHORT_WORDS, 2, side, side)
    words = pc.if_else(numbers < _SHORT_WORDS, short, spell(numbers, syllables, side, side))
    # Ordinary words end in a vowel, so the last letter keeps a name apart from all of them.
    names = pc.binary_join_element_wise(spell(ranks, syllables, "left", "names"), "x", "")
    figures = 100 + shuffled(ranks, 20 * count, recipe.seed, _PURPOSE["names"], False)
    shared = pc.if_else(ranks % 3 == 0, pc.cast(figures, pa.string()), pc.utf8_capitalize(names))
    return pc.if_else(spelt_alike(recipe)[ranks], shared, words)
