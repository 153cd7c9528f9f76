"""From training pairs to a translation table: IBM model 1 on the stems that come together."""

import numpy as np
from scipy import sparse

from hetann_spark.core.arrays.ragged import Array, find, offsets_of
from hetann_spark.core.arrays.threads import Each
from hetann_spark.core.evidence import translation
from hetann_spark.core.evidence.translation import LINK, PRIOR_COUNT, STEM, Translations
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.features.stems import Features
from hetann_spark.core.learning.cooccurrence import affordable, associates
from hetann_spark.machine.jit import compiled

_LINKS = 4  # for each stem of either side; more cost time and gained nothing
_DISCOUNT = 0.7  # stems that met once are linked too: half of all stems are seen only once
_MOST_MEETINGS = 250_000_000
_ITERATIONS = 3
_LEAST_CHANCE = 0.01


def align(
    features: Features,
    pairs: tuple[Documents, Documents],
    weights: Array,
    earlier: Translations,
    each: Each = map,
) -> Translations:
    """Row i of both sides is a pair. What is learned is added to the `earlier` table."""
    size, rates = len(features.vocabulary), translation.stem_rates(features)
    sides = [
        one.bags.counted(features.of_tokens(one.bags.hashes, features.stems), size) for one in pairs
    ]
    rows = affordable(sides[0], sides[1], _MOST_MEETINGS)
    left, right, weights = sides[0][rows], sides[1][rows], weights[rows]
    for one in (left, right):
        one.data = translation.repeats(one.data)
    hashes = features.vocabulary.hashes
    stems = np.append(earlier.stems, np.zeros(1, STEM))[find(earlier.stems["hash"], hashes)]
    stems["hash"] = hashes
    stems["seen"] += np.stack([one.T @ weights for one in (left, right)], axis=1)
    seen = stems["seen"].astype(float)

    alike = translation.balance(rates)
    shared = np.flatnonzero((alike > 0) & (seen.sum(axis=1) > 0))
    forward = associates(left, right, weights, _LINKS, _DISCOUNT, each)
    backward = associates(right, left, weights, _LINKS, _DISCOUNT, each)
    found = np.concatenate([forward.links, backward.links[:, ::-1]]) @ [size, 1]
    links, keys = _all_links(hashes, earlier.links, np.concatenate([found, shared * (size + 1)]))
    ends = np.stack(np.divmod(keys, size), axis=1)
    prior = translation.prior_counts(ends, alike, links["given"])

    folds = np.stack([translation.folds_of(one.fingerprints[rows]) for one in pairs], axis=1)
    offsets = offsets_of(np.bincount(ends[:, 0], minlength=size))
    counts, masks, meetings = _expected_counts(
        (offsets, ends[:, 1].copy(), prior + links["counts"]),
        (_arrays(left), _arrays(right)),
        weights,
        folds,
        (seen + PRIOR_COUNT, rates),
    )
    is_firm = np.isin(keys, found[np.concatenate([forward.is_firm, backward.is_firm])])
    confirmed, before = 1 - 1 / np.maximum(meetings, 1), links["counts"].sum(axis=1)
    is_firm |= (prior[:, 0] > 0) | (before > 0)
    kept = links["kept"] * before + confirmed * is_firm * counts.sum(axis=1)
    links["counts"] += counts
    links["folds"] |= masks
    links["kept"] = kept / np.maximum(links["counts"].sum(axis=1), 1e-9)
    for side in (0, 1):
        explained = np.bincount(ends[:, side], counts[:, 1 - side] * confirmed, size)
        stems["explained"][:, side] += explained
    chances = (links["counts"] + links["given"]) / (seen[ends, [0, 1]] + PRIOR_COUNT)
    return Translations(links[chances.max(axis=1) >= _LEAST_CHANCE], stems[seen.sum(axis=1) > 0])


def _all_links(hashes: Array, earlier: Array, keys: Array) -> tuple[Array, Array]:
    """The earlier links and new ones, and their keys: left place * len(hashes) + right place."""
    ends = np.stack([find(hashes, one) for one in earlier["stems"].T], axis=1)
    earlier, ends = (one[(ends >= 0).all(axis=1)] for one in (earlier, ends))
    keys, firsts, at = np.unique(np.concatenate([ends @ [len(hashes), 1], keys]), True, True)
    links = np.append(earlier, np.zeros(1, LINK))[np.minimum(firsts, len(earlier))]
    np.maximum.at(links["given"], at[: len(earlier)], earlier["given"])
    links["stems"] = hashes[np.stack(np.divmod(keys, len(hashes)), axis=1)]
    return links, keys


def _arrays(matrix: sparse.csr_matrix) -> tuple[Array, Array, Array]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data


@compiled
def _expected_counts(
    links: tuple[Array, Array, Array],
    sides: tuple[tuple[Array, Array, Array], tuple[Array, Array, Array]],
    weights: Array,
    folds: Array,
    stems: tuple[Array, Array],
) -> tuple[Array, Array, Array]:
    """Expectation-maximisation in both directions. A stem may also come from the background."""
    (offsets, targets, prior), (left, right), (seen, rates) = links, sides, stems
    counts, masks = np.zeros((len(targets), 2)), np.zeros((len(targets), 2), np.uint32)
    places, meetings = np.full(len(seen), -1, np.int64), np.zeros(len(targets))
    met = np.empty((len(targets), 3), np.int64)  # in one pair: the link and its two entries
    left_sums, right_sums = np.empty(len(left[1])), np.empty(len(right[1]))
    for iteration in range(_ITERATIONS + 1):
        chances, counts = counts, np.zeros((len(targets), 2))
        for stem in range(len(seen)):
            for link in range(offsets[stem], offsets[stem + 1]):
                chances[link, 0] = (chances[link, 0] + prior[link, 0]) / seen[stem, 0]
                chances[link, 1] = (chances[link, 1] + prior[link, 1]) / seen[targets[link], 1]
        for pair in range(len(weights)):
            first, size = right[0][pair], 0
            for at in range(first, right[0][pair + 1]):
                places[right[1][at]], right_sums[at] = at, rates[right[1][at], 1]
            for at in range(left[0][pair], left[0][pair + 1]):
                left_sums[at] = rates[left[1][at], 0]
                for link in range(offsets[left[1][at]], offsets[left[1][at] + 1]):
                    if places[targets[link]] >= first:
                        met[size, 0], met[size, 1], met[size, 2] = link, at, places[targets[link]]
                        size += 1
            for link, i, j in met[:size]:
                right_sums[j] += left[2][i] * chances[link, 0]
                left_sums[i] += right[2][j] * chances[link, 1]
            for link, i, j in met[:size]:
                if iteration:
                    both = weights[pair] * left[2][i] * right[2][j]
                    counts[link, 0] += both * chances[link, 0] / right_sums[j]
                    counts[link, 1] += both * chances[link, 1] / left_sums[i]
                else:  # the start: a tenth of each meeting
                    counts[link, 0] += weights[pair] / 10
                    counts[link, 1] += weights[pair] / 10
                    meetings[link] += weights[pair]
                    masks[link, 0] |= folds[pair, 0]
                    masks[link, 1] |= folds[pair, 1]
        places[:] = -1
    return counts, masks, meetings
