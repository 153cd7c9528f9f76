"""The table before any link is known: stems that are spelt alike, and what a model has learned."""

from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from hetann_spark.core.arrays.hashing import hash_strings
from hetann_spark.core.arrays.ragged import Array, find, spans
from hetann_spark.core.evidence.translation import PRIOR_COUNT, Translations
from hetann_spark.core.features.romanise import romanise, skeleton
from hetann_spark.core.sentences.pieces.texts import Texts
from hetann_spark.core.sentences.words.table import FOLDS, Table

# The chance that a stem's counterpart is the same stem, begins alike, or sounds alike, if the other
# side has enough such stems. The last two help only between scripts.
_SAME, _BEGINNING, _SOUND = 0.7, 0.3, 0.2
_LETTERS = 4
_CROWD = 30  # stems that are alike, beyond which that means nothing
_UNSEEN = 0.05  # what a stem counts for on a side that lacks it
_FEWEST_STEMS = 1000  # so that nothing seems common in a tiny text
_LEAST_LEARNED = 0.03  # the geometric mean of the two chances of a model's entry

_Entries = tuple[Array, Array]  # as `ends` and one fold's `chances` in a table


def first_table(texts: Texts, model: Translations) -> Table:
    pairs, learned = _learned(model)
    hashes = np.union1d(texts.hashes, pairs.ravel())
    places, counts = find(hashes, texts.hashes), np.zeros((2, len(hashes)))
    counts[:, places] = texts.counts()
    same = _SAME * np.minimum((counts[::-1] + _UNSEEN) / np.maximum(counts, 1), 1)
    ends, chances = [np.tile(np.arange(len(hashes)), (2, 1))], [same.T]
    ends.append(find(hashes, pairs.ravel()).reshape(pairs.shape))
    chances.append(learned)
    for found, shares in _spelt_alike(texts):
        ends.append(places[found])
        chances.append(shares * (1 - np.take_along_axis(same, ends[-1], axis=1).T / _SAME))
    keys, at = np.unique(np.concatenate(ends, axis=1).T @ [len(hashes), 1], return_inverse=True)
    merged = np.zeros((len(keys), 2), np.float32)
    np.maximum.at(merged, at, np.concatenate(chances).astype(np.float32))
    rates = np.maximum(counts, 1) / (counts.sum(axis=1, keepdims=True) + _FEWEST_STEMS)
    return Table(hashes, rates, np.stack(np.divmod(keys, len(hashes))), np.stack([merged] * FOLDS))


def _learned(model: Translations) -> _Entries:
    """With hashes for ends. What only one pair of documents has taught is left out."""
    links, hashes = model.links, model.links["stems"].T
    seen = np.append(model.stems["seen"], [[0, 0]], axis=0)
    seen = np.stack([seen[find(model.stems["hash"], hashes[at]), at] for at in (0, 1)], axis=1)
    agreed = links["counts"].min(axis=1) * links["kept"]
    chances = (agreed[:, None] + links["given"]) / (seen + PRIOR_COUNT)
    is_firm = chances.prod(axis=1) >= _LEAST_LEARNED**2
    return hashes[:, is_firm], np.minimum(chances[is_firm], _SAME)


def _spelt_alike(texts: Texts) -> Iterator[_Entries]:
    letters = romanise(texts.words)
    for spelt, fewest, chance in ((letters, 2, _BEGINNING), (skeleton(letters), 3, _SOUND)):
        is_word = pc.utf8_is_alpha(spelt.strings()).to_numpy(False) & (spelt.lengths >= fewest)
        keys = hash_strings(pc.utf8_slice_codeunits(spelt.strings(), 0, _LETTERS))
        ends, shares = _with_one_key(keys, texts.counts() * is_word)
        yield ends, chance * shares


def _with_one_key(keys: Array, counts: Array) -> _Entries:
    """The left and right stems that share a key, and each one's share of the key's sightings."""
    groups = np.unique(keys, return_inverse=True)[1]
    totals = np.maximum(*(np.bincount(groups, one) for one in counts))
    left, right = (np.flatnonzero(one) for one in counts)
    right = right[np.argsort(groups[right], kind="stable")]
    lows = np.searchsorted(groups[right], groups[left], "left")
    sizes = np.searchsorted(groups[right], groups[left], "right") - lows
    sizes[sizes > _CROWD] = 0
    ends = np.stack([left.repeat(sizes), right[spans(lows, sizes)]])
    shares = np.stack([counts[1, ends[1]], counts[0, ends[0]]], axis=1)
    return ends, shares / totals[groups[ends[0]], None]
