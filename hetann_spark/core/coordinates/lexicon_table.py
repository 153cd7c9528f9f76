"""A lexicon as words that people can read, correct and give back as a dictionary."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.ragged import Array, find, offsets_of
from hetann_spark.core.coordinates.lexicon import Lexicon
from hetann_spark.core.features.stems import Features
from hetann_spark.core.features.tokens import PREFIX, is_fragment, kind_of

_LEAST_CHANCE = 0.1
_KINDS = pa.array(["word", "stem", "sound"])


class Words(NamedTuple):
    """Of some coordinates on one side: each one's distinct words, the whole and common first."""

    lists: pa.Array
    first_hashes: Array
    first_kinds: Array  # of the feature for which the first word stands


def spellings(
    lexicon: Lexicon, side: int, coordinates: Array, features: Features | None = None
) -> Words:
    """With `features`, a stem or a sound is shown as the commonest word that has it."""
    members = lexicon.members[side]
    places = np.full(len(lexicon), -1)
    places[coordinates] = np.arange(len(coordinates))
    at = np.flatnonzero(places[members.coordinates] >= 0)
    owners = places[members.coordinates[at]]
    at = at[np.lexsort((-members.counts[at], is_fragment(members.hashes[at]), owners))]
    owners, hashes, words = np.sort(owners), members.hashes[at], members.words.take(at)
    kinds = kind_of(hashes)
    if features is not None and features.vocabulary is not features.tokens:
        tokens = _commonest_tokens(features, side)[find(features.vocabulary.hashes, hashes)]
        is_known = tokens >= 0
        words = pc.coalesce(features.tokens.words.take(pa.array(tokens, mask=~is_known)), words)
        hashes = np.where(is_known, np.append(features.tokens.hashes, np.uint64(0))[tokens], hashes)
    kept = _first_of_each(owners.astype(np.uint64), hashes)
    offsets = offsets_of(np.bincount(owners[kept], minlength=len(coordinates)))
    firsts = kept[offsets[:-1]]
    return Words(
        pa.LargeListArray.from_arrays(offsets, words.take(kept)), hashes[firsts], kinds[firsts]
    )


def lexicon_table(
    lexicon: Lexicon, features: Features, translation: Callable[[Array, Array], Array]
) -> pa.Table:
    """The coordinates that join different spellings or were seen to agree, one for a pair of words.

    Translations of whole words come first, and within each group the most telling.
    `translation` gives the chance that left features are translated by right ones, by their hashes.
    """
    members = np.bincount(np.concatenate([one.coordinates for one in lexicon.members]))
    is_alike = np.zeros(len(lexicon), bool)
    right = lexicon.members[1]
    is_alike[right.coordinates[right.hashes == lexicon.keys[right.coordinates]]] = True
    shown = np.flatnonzero(~is_alike | (members > 2) | (lexicon.sightings > 1))
    worth = lexicon.sightings[shown] * lexicon.weights[shown].astype(float) ** 4
    words = [spellings(lexicon, side, shown, features) for side in (0, 1)]
    kinds = np.maximum(words[0].first_kinds, words[1].first_kinds) * (features.letters is not None)
    kinds = np.maximum(kinds - PREFIX + 1, 0)
    leaders = [one.first_hashes for one in words]
    chances = translation(*leaders)
    order = np.lexsort((-worth, is_alike[shown] & (members[shown] == 2), kinds > 0))
    # The commonest words with one stem or sound need not mean the same. A table, if any, tells.
    is_borne_out = (chances >= _LEAST_CHANCE) | (leaders[0] == leaders[1]) | (not chances.any())
    order = order[((kinds == 0) | is_borne_out)[order]]
    order = order[_first_of_each(leaders[0][order], leaders[1][order])]
    shown, lists = shown[order], [one.lists.take(order) for one in words]
    others = [
        pc.binary_join(pc.list_slice(one, 1), pa.scalar(" ", pa.large_string())) for one in lists
    ]
    both, left_only, right_only = (values[shown] for values in lexicon.joint())
    return pa.table(
        {
            "left": pc.list_element(lists[0], 0),
            "right": pc.list_element(lists[1], 0),
            "left_others": others[0],
            "right_others": others[1],
            "sightings": lexicon.sightings[shown],
            "overlap": lexicon.overlap[shown].round(4),
            "weight": lexicon.weights[shown].astype(float).round(4),
            "left_rate": _rounded(lexicon.rates[shown, 0]),
            "right_rate": _rounded(lexicon.rates[shown, 1]),
            "p11": _rounded(both),
            "p10": _rounded(left_only),
            "p01": _rounded(right_only),
            "translation": chances[order].round(4),
            "kind": _KINDS.take(kinds[order]),
        }
    )


def _commonest_tokens(features: Features, side: int) -> Array:
    """For each feature the token of this side that has it most often, or is it; else -1."""
    counts = features.tokens.counts[:, side]
    order = np.argsort(counts, kind="stable")[np.count_nonzero(counts == 0) :]
    best = np.full(len(features.vocabulary) + 1, -1)
    ranks = np.full(len(best), -1)
    for column in features.searched.T[1:]:
        np.maximum.at(ranks, column[order], np.arange(len(order)))
    best[ranks >= 0] = order[ranks[ranks >= 0]]
    best[features.searched[order, 0]] = order
    best[-1] = -1
    return best


def _first_of_each(first: Array, second: Array) -> Array:
    """The places at which a pair of values comes for the first time."""
    order = np.lexsort((second, first))
    is_new = np.ones(len(order), bool)
    is_new[1:] = (np.diff(first[order]) != 0) | (np.diff(second[order]) != 0)
    return np.sort(order[is_new])


def _rounded(rates: Array) -> Array:
    return rates.round(10)
