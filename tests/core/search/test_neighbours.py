import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hetann_spark.core.arrays.ragged import offsets_of
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.search.candidates import tally
from hetann_spark.core.search.neighbours import cut_into_ranges, neighbours, pack
from hetann_spark.core.search.sort_keys import Keys, make_keys

halves = st.sampled_from([0, 1, 2, 5, 2**40, 2**63, 2**64 - 1])
key_lists = st.lists(st.tuples(halves, halves), max_size=30)
reaches = st.sampled_from([(1, 1), (2, 2), (4, 4), (4, 0), (0, 4)])


def as_keys(tuples):
    high, low = np.array(tuples, np.uint64).reshape(-1, 2).T
    return Keys(high.copy(), low.copy(), np.arange(len(tuples), dtype=np.uint32)).sorted()


@given(key_lists)
def test_keys_sort_as_tuples_do(tuples):
    assert as_keys(tuples).documents.tolist() == sorted(range(len(tuples)), key=tuples.__getitem__)


@given(key_lists, key_lists, key_lists, reaches, st.integers(1, 3))
def test_ranges_from_any_blocks_give_each_pair_of_the_whole_once(
    left, right, borders, reach, blocks
):
    line = sorted((key, s, i) for s, side in enumerate((left, right)) for i, key in enumerate(side))
    expected = set()
    for at, (_, side, own) in enumerate(line):
        for direction in (line[:at][::-1], line[at + 1 :]):
            for other in [i for _, s, i in direction if s != side][: reach[side]]:
                expected.add(other << 32 | own if side else own << 32 | other)

    splitters, found = as_keys(borders), []
    cuts = [
        [
            list(cut_into_ranges(keys[keys.documents % blocks == b], splitters, max(reach)))
            for b in range(blocks)
        ]
        for keys in (as_keys(left), as_keys(right))
    ]
    for part in range(len(borders) + 1):
        sides = (Keys.merge([block[part] for block in side]) for side in cuts)
        found += neighbours(*sides, reach, splitters, part).tolist()
    assert sorted(found) == sorted(expected)


@given(st.lists(st.sets(st.integers(0, 99_999), max_size=40), max_size=20), st.integers(0, 12))
def test_a_cut_off_key_never_contradicts_the_full_order(sets, gap_bits):
    sets += [set(sorted(one)[:-1]) for one in sets]
    sequences = sorted([*sorted(one), np.inf] for one in sets)
    coordinates = np.array([c for one in sequences for c in one[-2::-1]], np.int32)
    offsets = offsets_of(np.array([len(one) - 1 for one in sequences], np.int64))
    same = np.zeros(len(sets), np.uint64)
    vectors = Vectors(
        same, same, None, None, None, offsets, coordinates, *[None] * 3, same, None, None
    )
    keys = make_keys(vectors, np.arange(100_000, dtype=np.uint32), gap_bits, salt=0)
    codes = list(zip(keys.high.tolist(), keys.low.tolist(), strict=True))
    assert codes == sorted(codes)
    assert len(set(codes)) >= len({tuple(one[:3]) for one in sequences})


def test_tally_counts_sightings_of_the_highest_document_numbers():
    top = 2**32 - 1
    a, b = pack(np.array([0, top]), np.array([top, top - 1000])).reshape(2, 1)
    found = tally([(127, np.concatenate([b, a])), (3, b), (5, a[:0])])
    assert found.pairs.tolist() == [a[0], b[0]]
    assert (found.times.tolist(), found.first.tolist()) == ([1, 2], [127, 3])
