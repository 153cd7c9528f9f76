"""What the language of each side looks like, learned from the words that its pairs do not share.

So it needs no model of any language, and serves the smallest ones too.
"""

import unicodedata
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.judge.pairs import Pairs

_BITS = 17  # of the hash of a run of letters
_BLOCK = 7  # bits of a code point that differ within a block, which is a part of one script
_BLOCKS, _SMOOTHING = 512, 8.0
_NEARLY_ALL = 0.8  # of a side's texts, that have its script
_ONE_SCRIPT = dict.fromkeys(("HIRAGANA", "KATAKANA", "HALFWIDTH"), "CJK")
_ALONE, _SHARED = slice(0, 2), 2


@dataclass(frozen=True)
class Languages:
    hashes: Array  # of the words, ascending
    counts: Array  # shape (3, words): on the left alone, on the right alone, and on both sides
    runs: Array  # shape (2, 2 ** _BITS): how often each side has a run of up to three letters
    scripts: tuple[str, ...]  # of each side; empty where it has no single one

    @staticmethod
    def learned(pairs: Pairs, weights: Array) -> "Languages":
        """A word's first sighting does not count, so that no pair vouches for its own words."""
        known, size = pairs.texts.tokens, len(pairs.texts.tokens.hashes)
        sides, rows = np.divmod(pairs.owners, len(pairs))
        is_counted = np.zeros(len(rows), bool)
        is_counted[np.unique(rows * size + pairs.tokens, return_index=True)[1]] = True
        cells = np.where(pairs.is_shared, _SHARED, sides) * size + pairs.tokens
        counts = np.bincount(cells, weights[rows] * (is_counted & pairs.is_word), 3 * size)
        counts = counts.reshape(3, size).astype(np.float32)
        owners, runs = _runs(known.words)
        each = np.tile(np.sqrt(np.maximum(counts[_ALONE] - 1, 0))[:, owners], len(runs))
        tallies = np.stack([np.bincount(runs.ravel(), one, 1 << _BITS) for one in each])
        kept = np.flatnonzero(counts.any(axis=0))
        kept = kept[np.argsort(known.hashes[kept])]
        present = _scripts(pairs)
        shares = {name: own @ weights / (weights.sum() + 1) for name, own in present.items()}
        best = (max(sorted(shares), key=lambda name: shares[name][at], default="") for at in (0, 1))
        scripts = (one * bool(one and shares[one][at] > _NEARLY_ALL) for at, one in enumerate(best))
        return Languages(
            known.hashes[kept], counts[:, kept], tallies.astype(np.float32), (*scripts,)
        )

    def lacks_script(self, pairs: Pairs) -> Array:
        """Whether a side of each pair has no word in that side's script."""
        present, lacks = _scripts(pairs), np.zeros(len(pairs), bool)
        for side, name in enumerate(self.scripts):
            lacks |= ~present[name][side] if name in present else bool(name)
        return lacks

    def usage(self, pairs: Pairs) -> Array:
        """Shape (3, tokens): the shares of `counts` for each token, without its own sighting."""
        places = find(self.hashes, pairs.texts.tokens.hashes)[pairs.tokens]
        counts = np.pad(self.counts, ((0, 0), (0, 1)))[:, places]
        own = np.where(pairs.is_shared, _SHARED, pairs.owners // len(pairs)), np.arange(len(places))
        counts[own] = np.maximum(counts[own] - 1, 0)
        return counts / (counts.sum(axis=0) + 1)

    def likelihoods(self, pairs: Pairs) -> Array:
        """Shape (2, tokens): the log chance of each token's letters in each side's language."""
        words = pairs.texts.tokens.words
        owners, runs = _runs(words)
        found = []
        for counts in self.runs:
            everything, block, one, two, three = counts[runs]
            chance = (block + 1 / _BLOCKS) / (everything + 1)
            chance *= (one + _SMOOTHING / 2**_BLOCK) / (block + _SMOOTHING)
            chance = (two + _SMOOTHING * chance) / (np.roll(one, 1) + _SMOOTHING)
            is_first = np.diff(owners, prepend=-1) > 0
            before = np.where(is_first, np.roll(one, 1), np.roll(two, 1))
            chance = (three + _SMOOTHING * chance) / (before + _SMOOTHING)
            found.append(np.bincount(owners, np.log(np.minimum(chance, 1)), len(words)))
        return np.stack(found)[:, pairs.tokens]


def _scripts(pairs: Pairs) -> dict[str, Array]:
    """For each script, shape (2, pairs): whether a text has a word that begins in it."""
    initials = pc.dictionary_encode(pc.utf8_slice_codeunits(pairs.texts.tokens.words, 0, 1))
    names = (unicodedata.name(one, "") for one in initials.dictionary.to_pylist())
    firsts = (one.replace("-", " ").partition(" ")[0] for one in names)
    scripts, places = np.unique(
        ["", *(_ONE_SCRIPT.get(one, one) for one in firsts)], return_inverse=True
    )
    own = places[1:][initials.indices.to_numpy()][pairs.tokens] * pairs.is_word
    present = np.zeros((len(scripts), 2 * len(pairs)), bool)
    present[own, pairs.owners] = True
    return dict(zip(scripts[1:].tolist(), present[1:].reshape(-1, 2, len(pairs)), strict=True))


def _runs(words: pa.Array) -> tuple[Array, Array]:
    """For each letter and each word's end: its word, and the places of five counts.

    They count all letters, those of its block, itself, and it with the one and two before it.
    """
    text = "".join(one + " " for one in words.to_pylist())
    points = np.frombuffer(text.encode("utf-32-le"), np.uint32).astype(np.uint64)
    owners = np.arange(len(words)).repeat(pc.utf8_length(words).to_numpy() + 1)
    last = np.roll(points, 1)
    earlier = np.where(last == ord(" "), last, np.roll(points, 2))
    two = points << np.uint64(21) | last
    keys = 0 * points, points >> np.uint64(_BLOCK), points, two, two << np.uint64(21) | earlier
    hashes = np.stack([mix(one, salt) for salt, one in enumerate(keys)])
    return owners, (hashes >> np.uint64(64 - _BITS)).astype(np.int64)
