"""A lexicon as words that people can read."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.ragged import Array, offsets_of
from hetann_spark.core.coordinates.lexicon import Lexicon
from hetann_spark.core.features.tokens import is_fragment


def spellings(lexicon: Lexicon, side: int, coordinates: Array) -> pa.Array:
    """For each coordinate a list of its features on one side: whole and common words first."""
    offsets, at = _ranked_members(lexicon, side, coordinates)
    return pa.LargeListArray.from_arrays(offsets, lexicon.members[side].words.take(at))


def _ranked_members(lexicon: Lexicon, side: int, coordinates: Array) -> tuple[Array, Array]:
    members = lexicon.members[side]
    places = np.full(len(lexicon), -1)
    places[coordinates] = np.arange(len(coordinates))
    at = np.flatnonzero(places[members.coordinates] >= 0)
    owners = places[members.coordinates[at]]
    at = at[np.lexsort((-members.counts[at], is_fragment(members.hashes[at]), owners))]
    return offsets_of(np.bincount(owners, minlength=len(coordinates))), at


def lexicon_table(lexicon: Lexicon, translation: Callable[[Array, Array], Array]) -> pa.Table:
    """The coordinates that join different spellings or were seen to agree.

    Translations of whole words come first, and within each group the most telling.
    `translation` gives the chance that left features are translated by right ones, by their hashes.
    """
    members = np.bincount(np.concatenate([one.coordinates for one in lexicon.members]))
    is_alike = np.zeros(len(lexicon), bool)
    right = lexicon.members[1]
    is_alike[right.coordinates[right.hashes == lexicon.keys[right.coordinates]]] = True
    shown = np.flatnonzero(~is_alike | (members > 2) | (lexicon.sightings > 1))
    worth = lexicon.sightings[shown] * lexicon.weights[shown].astype(float) ** 4
    is_part = is_fragment(lexicon.keys[shown])
    shown = shown[np.lexsort((-worth, is_alike[shown] & (members[shown] == 2), is_part))]
    words = [spellings(lexicon, side, shown) for side in (0, 1)]
    others = [
        pc.binary_join(pc.list_slice(one, 1), pa.scalar(" ", pa.large_string())) for one in words
    ]
    both, left_only, right_only = (values[shown] for values in lexicon.joint())
    ranked = (_ranked_members(lexicon, side, shown) for side in (0, 1))
    leaders = [
        one.hashes[at[offsets[:-1]]]
        for one, (offsets, at) in zip(lexicon.members, ranked, strict=True)
    ]
    return pa.table(
        {
            "left": pc.list_element(words[0], 0),
            "right": pc.list_element(words[1], 0),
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
            "translation": translation(*leaders).round(4),
        }
    )


def _rounded(rates: Array) -> Array:
    return rates.round(10)
