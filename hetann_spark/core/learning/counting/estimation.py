"""From training pairs to a lexicon: link the features, then count each coordinate's agreement."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.arrays.threads import Mapper
from hetann_spark.core.coordinates.lexicon import (
    CLASSES,
    Lexicon,
    Members,
    bounded,
    count_coordinates,
)
from hetann_spark.core.features.bags import Bags
from hetann_spark.core.features.extract import column_of
from hetann_spark.core.features.stems import Features
from hetann_spark.core.learning.counting.cooccurrence import (
    affordable,
    associates,
    merge_features,
    tally,
)
from hetann_spark.core.start.links import Start

_PRIOR_SIGHTINGS = 4  # how many training pairs the prior of a coordinate counts for
_MOST_INHERITED = 12  # and how many more for an earlier model's sightings
_LINK_TRUST = 0.3  # a learned link was picked for its sightings, so they flatter it
_SPELLING_BONUS = 0.15
_ASSOCIATES, _LEAST_CORRELATION = 8, 0.15
_MOST_MEETINGS = 600_000_000

Pairs = tuple[Bags, Bags]  # row i of both is a pair


def estimate_lexicon(
    features: Features,
    pairs: Pairs,
    start: Start,
    by_column: bool,
    each: Mapper = map,
) -> Lexicon:
    """`by_column` keeps the links within a categorical column."""
    vocabulary, documents = features.vocabulary, features.documents
    size = len(vocabulary)
    left, right = (_presence(features, bags, np.arange(size), size) for bags in pairs)
    links, expected = _links(features, left, right, start.searched, each)
    if by_column:
        columns = column_of(vocabulary.hashes[links])
        links, expected = (values[columns[:, 0] == columns[:, 1]] for values in (links, expected))
    groups = merge_features(left, right, links, expected)

    is_coordinate = np.bincount(groups, minlength=2 * size) > 1
    numbers = np.where(is_coordinate, np.cumsum(is_coordinate) - 1, -1)[groups].reshape(2, size)
    coordinates = int(is_coordinate.sum())
    places = [np.flatnonzero(side >= 0) for side in numbers]
    first, second = (
        Members(
            vocabulary.hashes[at],
            vocabulary.words.take(at),
            numbers[side, at].astype(np.int32),
            vocabulary.counts[at, side],
        )
        for side, at in enumerate(places)
    )
    keys = np.full(coordinates, np.iinfo(np.uint64).max, np.uint64)
    np.minimum.at(keys, first.coordinates, first.hashes)
    counts = count_coordinates((first, second), vocabulary, documents, coordinates)
    ones = np.ones(coordinates)
    lexicon = Lexicon((first, second), documents, np.ones(CLASSES), keys, counts, ones, ones)

    ends = numbers[0][links[expected, 0]], numbers[1][links[expected, 1]]
    is_expected = np.zeros(coordinates, bool)
    is_expected[ends[0][(ends[0] == ends[1]) & (ends[0] >= 0)]] = True
    return with_statistics(lexicon, features, pairs, is_expected, start.lexicon)


def with_statistics(
    lexicon: Lexicon,
    features: Features,
    pairs: Pairs,
    is_expected: Array,
    earlier: Lexicon | None = None,
) -> Lexicon:
    """Each coordinate's overlap in the pairs, shrunk towards that of coordinates like it."""
    left, right = (
        _presence(features, bags, lexicon.coordinates_of(side, features.vocabulary), len(lexicon))
        for side, bags in enumerate(pairs)
    )
    both, on_left, on_right = tally(left, right)
    either = on_left + on_right - both
    prior, classes = lexicon.prior()
    vote = is_expected / np.maximum(either, 1)  # one for each coordinate, however frequent
    seen, hoped = (np.bincount(classes, x * vote, CLASSES) for x in (both, prior * either))
    class_trust = (seen + _PRIOR_SIGHTINGS) / (hoped + _PRIOR_SIGHTINGS)
    prior = bounded(prior * np.where(is_expected, class_trust[classes], _LINK_TRUST))
    # One sighting is taken off, so that a training pair does not raise its own words' weights.
    agreed, seen = np.maximum(both - 1, 0), np.maximum(either - 1, 0)
    weight = np.full(len(prior), _PRIOR_SIGHTINGS)
    if earlier:
        order = np.argsort(earlier.keys)
        at = find(earlier.keys[order], lexicon.keys)
        own, at = np.flatnonzero(at >= 0), order[at[at >= 0]]
        prior[own], both[own] = earlier.overlap[at], both[own] + earlier.sightings[at]
        weight[own] += np.minimum(earlier.sightings[at], _MOST_INHERITED)
    overlap = bounded((agreed + weight * prior) / (seen + weight))
    return replace(lexicon, class_trust=class_trust, overlap=overlap, sightings=both)


def _presence(features: Features, bags: Bags, columns: Array, size: int) -> sparse.csr_matrix:
    """Documents by columns, given each feature's column or -1."""
    places = features.of_tokens(bags.hashes, features.searched)
    return bags.counted(np.append(columns, -1).astype(np.int32)[places], size).astype(bool)


def worth_learning_from(features: Features, pairs: Pairs) -> Array:
    """The rows that are not untranslated copies, if the others are translations.

    Copies are the surest pairs of all, and would teach that every word stays as it is.
    """
    size, own = len(features.vocabulary), features.searched[:, :1]
    left, right = (
        bags.counted(features.of_tokens(bags.hashes, own), size).astype(bool) for bags in pairs
    )
    sizes = np.diff(left.indptr).astype(float) * np.diff(right.indptr)
    alike = np.diff(left.multiply(right).tocsr().indptr) / np.sqrt(np.maximum(sizes, 1))
    others = np.flatnonzero(alike <= 0.6)
    if len(others) >= max(30, len(alike) / 10) and np.median(alike[others]) < 0.45:
        return others
    return np.arange(len(alike))


def _links(
    features: Features,
    left: sparse.csr_matrix,
    right: sparse.csr_matrix,
    believed: Array,
    each: Mapper,
) -> tuple[Array, Array]:
    """Possible links, best first, and which of them spelling or the start gives."""
    shared = features.spelt_alike()
    given = np.concatenate([np.stack([shared, shared], axis=1), believed])
    both, on_left, on_right = tally(left[:, given[:, 0]], right[:, given[:, 1]])
    pairs = float(left.shape[0])
    spread = on_left * (pairs + 1 - on_left) * on_right * (pairs + 1 - on_right)
    correlation = (both * pairs - on_left * on_right) / np.sqrt(np.maximum(spread, 1))
    correlation[on_left + on_right <= 4] = 1  # too few sightings to doubt the spelling
    rows = affordable(left, right, _MOST_MEETINGS)
    best = associates(left[rows], right[rows], np.ones(len(rows)), _ASSOCIATES, 1.0, each)
    is_kept = (best.strengths > _LEAST_CORRELATION) & ~features.are_other_numbers(best.links)
    found, strengths, _ = (values[is_kept] for values in best)
    order = np.argsort(-np.concatenate([correlation + _SPELLING_BONUS, strengths]), kind="stable")
    return np.concatenate([given, found])[order], order < len(given)
