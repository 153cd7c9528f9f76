"""From training pairs to a translation table: IBM model 1 on the stems that come together."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array, find, offsets_of
from hetann_spark.core.arrays.threads import Mapper
from hetann_spark.core.evidence import translation
from hetann_spark.core.evidence.translation import LINK, PRIOR_COUNT, STEM, Translations
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.features.stems import Features
from hetann_spark.core.learning.counting.cooccurrence import affordable, associates
from hetann_spark.core.learning.counting.counts import COUNTED, Counts
from hetann_spark.machine.jit import compiled

_LINKS = 4  # for each stem of either side; more cost time and gained nothing
_DISCOUNT = 0.7  # stems that met once are linked too: half of all stems are seen only once
MOST_MEETINGS = 250_000_000  # of stems, in the pairs that are counted at once
_WELL_KNOWN = 100  # sightings, after which a stem is not looked at for further links
_ITERATIONS = 3
_LEAST_CHANCE = 0.01


def align(
    features: Features,
    pairs: tuple[Documents, Documents],
    weights: Array,
    earlier: Translations,
    each: Mapper = map,
) -> Translations:
    """Row i of both sides is a pair. What is learned is added to the `earlier` table."""
    aligner = Aligner.of(features, earlier)
    return aligner.table_with(aligner.count(pairs, weights, each))


@dataclass(frozen=True)
class Aligner:
    """An earlier table, laid out for the stems of two collections."""

    features: Features
    rates: Array
    stems: Array  # of `STEM`, for each feature
    links: Array
    keys: Array  # of the links, ascending: left place * len(stems) + right place

    @staticmethod
    def of(features: Features, earlier: Translations) -> "Aligner":
        hashes = features.vocabulary.hashes
        stems = np.append(earlier.stems, np.zeros(1, STEM))[find(earlier.stems["hash"], hashes)]
        stems["hash"] = hashes
        ends = np.stack([find(hashes, one) for one in earlier.links["stems"].T], axis=1)
        known, ends = (one[(ends >= 0).all(axis=1)] for one in (earlier.links, ends))
        keys, firsts, at = np.unique(ends @ [len(hashes), 1], True, True)
        links = known[firsts]
        np.maximum.at(links["given"], at, known["given"])
        rates = translation.stem_rates(features)
        return Aligner(features, rates, stems, links, keys)

    def count(
        self, pairs: tuple[Documents, Documents], weights: Array, each: Mapper = map
    ) -> Counts:
        """What these pairs add. The earlier table helps to tell which stem gave which."""
        size, (left, right) = len(self.stems), map(self._matrix, pairs)
        rows = affordable(left, right, MOST_MEETINGS)
        # The passages of one pair of documents share its fingerprints, and stand together.
        owners = mix(pairs[0].fingerprints) ^ pairs[1].fingerprints
        rows = rows[np.argsort(owners[rows], kind="stable")]
        left, right, weights = left[rows], right[rows], weights[rows]
        sightings = np.stack([one.T @ weights for one in (left, right)], axis=1)
        seen = (self.stems["seen"] + sightings).astype(np.float32).astype(float)

        alike, is_new = translation.balance(self.rates), self.stems["seen"] < _WELL_KNOWN
        shared = np.flatnonzero((alike > 0) & (seen.sum(axis=1) > 0))
        forward = associates(left, right, weights, _LINKS, _DISCOUNT, each, is_new[:, 0])
        backward = associates(right, left, weights, _LINKS, _DISCOUNT, each, is_new[:, 1])
        found = np.concatenate([forward.links, backward.links[:, ::-1]])
        is_possible, found = ~self.features.are_other_numbers(found), found @ [size, 1]
        links, keys = self._with_links(np.concatenate([found[is_possible], shared * (size + 1)]))
        ends = np.stack(np.divmod(keys, size), axis=1)
        prior = translation.prior_counts(ends, alike, links["given"])

        counted = np.zeros(len(keys), COUNTED)
        offsets = offsets_of(np.bincount(ends[:, 0], minlength=size))
        counted["counts"], counted["folds"], counted["meetings"] = _expected_counts(
            (offsets, ends[:, 1].copy(), prior + links["counts"]),
            (_arrays(left), _arrays(right)),
            weights,
            owners[rows],
            np.stack([translation.folds_of(one.fingerprints[rows]) for one in pairs], axis=1),
            (seen + PRIOR_COUNT, self.rates),
        )
        is_firm = np.isin(keys, found[np.concatenate([forward.is_firm, backward.is_firm])])
        counted["key"], counted["votes"] = keys, 1 + (is_firm | links["counts"].any(axis=1))
        places = np.flatnonzero(sightings.any(axis=1))
        return Counts(counted[counted["meetings"] > 0], places, sightings[places])

    def table_with(self, added: Counts) -> Translations:
        size, stems = len(self.stems), self.stems.copy()
        stems["seen"][added.stems] += added.sightings
        links, keys = self._with_links(added.links["key"])
        counted = np.append(added.links, np.zeros(1, COUNTED))[find(added.links["key"], keys)]
        ends, counts = np.stack(np.divmod(keys, size), axis=1), counted["counts"]
        prior = translation.prior_counts(ends, translation.balance(self.rates), links["given"])

        confirmed, before = 1 - 1 / np.maximum(counted["meetings"], 1), links["counts"].sum(axis=1)
        is_firm = (counted["votes"] > 1) | (prior[:, 0] > 0) | (before > 0)
        kept = links["kept"] * before + confirmed * is_firm * counts.sum(axis=1)
        links["counts"] += counts
        links["folds"] |= counted["folds"]
        links["kept"] = kept / np.maximum(links["counts"].sum(axis=1), 1e-9)
        for side in (0, 1):
            explained = np.bincount(ends[:, side], counts[:, 1 - side] * confirmed, size)
            stems["explained"][:, side] += explained
        chances = (links["counts"] + links["given"]) / (stems["seen"][ends, [0, 1]] + PRIOR_COUNT)
        is_kept = chances.max(axis=1) >= _LEAST_CHANCE
        return Translations(links[is_kept], stems[stems["seen"].sum(axis=1) > 0])

    def _matrix(self, documents: Documents) -> sparse.csr_matrix:
        own = self.features.of_tokens(documents.bags.hashes, self.features.stems)
        matrix = documents.bags.counted(own, len(self.stems))
        matrix.data = translation.repeats(matrix.data)
        return matrix

    def _with_links(self, new: Array) -> tuple[Array, Array]:
        """The earlier links and blank ones for the `new` keys, and the keys of all."""
        keys, firsts = np.unique(np.concatenate([self.keys, new]), return_index=True)
        links = np.append(self.links, np.zeros(1, LINK))[np.minimum(firsts, len(self.links))]
        links["stems"] = self.stems["hash"][np.stack(np.divmod(keys, len(self.stems)), axis=1)]
        return links, keys


def _arrays(matrix: sparse.csr_matrix) -> tuple[Array, Array, Array]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data


@compiled
def _expected_counts(
    links: tuple[Array, Array, Array],
    sides: tuple[tuple[Array, Array, Array], tuple[Array, Array, Array]],
    weights: Array,
    owners: Array,
    folds: Array,
    stems: tuple[Array, Array],
) -> tuple[Array, Array, Array]:
    """Expectation-maximisation in both directions. A stem may also come from the background."""
    (offsets, targets, prior), (left, right), (seen, rates) = links, sides, stems
    counts, masks = np.zeros((len(targets), 2)), np.zeros((len(targets), 2), np.uint32)
    meetings, (starts, met) = np.zeros(len(targets)), _meetings(offsets, targets, left, right)
    latest = np.zeros(len(targets), np.uint64)  # an owner counts once, or it would confirm itself
    for pair in range(len(weights)):
        for at in range(starts[pair], starts[pair + 1]):
            meetings[met[at, 0]] += weights[pair] * (latest[met[at, 0]] != owners[pair])
            latest[met[at, 0]] = owners[pair]
            masks[met[at, 0], 0] |= folds[pair, 0]
            masks[met[at, 0], 1] |= folds[pair, 1]
    counts[:, 0] = counts[:, 1] = meetings / 10  # the start
    left_sums, right_sums = np.empty(len(left[1])), np.empty(len(right[1]))
    for _ in range(_ITERATIONS):
        chances, counts = counts, np.zeros((len(targets), 2))
        for stem in range(len(seen)):
            for link in range(offsets[stem], offsets[stem + 1]):
                chances[link, 0] = (chances[link, 0] + prior[link, 0]) / seen[stem, 0]
                chances[link, 1] = (chances[link, 1] + prior[link, 1]) / seen[targets[link], 1]
        for pair in range(len(weights)):
            for at in range(right[0][pair], right[0][pair + 1]):
                right_sums[at] = rates[right[1][at], 1]
            for at in range(left[0][pair], left[0][pair + 1]):
                left_sums[at] = rates[left[1][at], 0]
            for at in range(starts[pair], starts[pair + 1]):
                own, i, j = met[at, 0], met[at, 1], met[at, 2]
                right_sums[j] += left[2][i] * chances[own, 0]
                left_sums[i] += right[2][j] * chances[own, 1]
            for at in range(starts[pair], starts[pair + 1]):
                own, i, j = met[at, 0], met[at, 1], met[at, 2]
                both = weights[pair] * left[2][i] * right[2][j]
                counts[own, 0] += both * chances[own, 0] / right_sums[j]
                counts[own, 1] += both * chances[own, 1] / left_sums[i]
    return counts, masks, meetings


@compiled
def _meetings(
    offsets: Array,
    targets: Array,
    left: tuple[Array, Array, Array],
    right: tuple[Array, Array, Array],
) -> tuple[Array, Array]:
    """Where each pair's rows start, and a row for each link that it has, with its two entries."""
    starts, met = np.zeros(len(left[0]), np.int64), np.empty((len(targets), 3), np.uint32)
    places, size = np.full(len(offsets), -1, np.int32), 0
    for pair in range(len(starts) - 1):
        if size + len(targets) > len(met):
            met = np.concatenate((met, np.empty_like(met)))
        first = right[0][pair]
        for at in range(first, right[0][pair + 1]):
            places[right[1][at]] = at
        for at in range(left[0][pair], left[0][pair + 1]):
            for link in range(offsets[left[1][at]], offsets[left[1][at] + 1]):
                place = places[np.uint32(targets[link])]
                if place >= first:
                    met[size, 0], met[size, 1], met[size, 2] = link, at, place
                    size += 1
        starts[pair + 1] = size
    return starts, met
