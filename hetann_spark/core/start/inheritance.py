"""A saved model as the start of further learning."""

from dataclasses import replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.coordinates.lexicon import Lexicon
from hetann_spark.core.evidence.translation import Translations
from hetann_spark.core.features.stems import Features
from hetann_spark.core.start.links import Start, coverage

_MOST_SIGHTINGS = 30  # of a stem; so few still let other collections correct its translations


def inherit(features: Features, lexicon: Lexicon, translations: Translations) -> Start:
    """`features` must have the model's tokens too, or what it knows of them is lost."""
    links = member_links(lexicon, features.vocabulary.hashes)
    learned = links[links[:, 0] != links[:, 1]]
    return Start(links, _faded(translations), lexicon, coverage(features, learned))


def member_links(lexicon: Lexicon, hashes: Array) -> Array:
    """Each member with the commonest one of the other side, as places in `hashes`."""
    places, leaders = [], np.full((2, len(lexicon)), -1)
    for side, members in enumerate(lexicon.members):
        places.append(find(hashes, members.hashes))
        order = np.lexsort((-members.counts, places[side] < 0, members.coordinates))
        coordinates, firsts = np.unique(members.coordinates[order], return_index=True)
        leaders[side, coordinates] = places[side][order[firsts]]
    left, right = (members.coordinates for members in lexicon.members)
    links = np.concatenate(
        [np.stack([places[0], leaders[1, left]], 1), np.stack([leaders[0, right], places[1]], 1)]
    )
    return np.unique(links[(links >= 0).all(axis=1)], axis=0)


def _faded(translations: Translations) -> Translations:
    links, stems = translations.links.copy(), translations.stems.copy()
    scales = _MOST_SIGHTINGS / np.maximum(stems["seen"], _MOST_SIGHTINGS)
    for side in (0, 1):
        own = np.append(scales[:, side], 1)[find(stems["hash"], links["stems"][:, side])]
        links["counts"][:, side] *= own
    stems["seen"] *= scales
    stems["explained"] *= scales
    return replace(translations, links=links, stems=stems)
