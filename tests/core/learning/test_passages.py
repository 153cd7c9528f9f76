"""Training pairs are cut into the sentences that translate each other."""

import numpy as np

from hetann_spark.core.features.bags import SENTENCES
from hetann_spark.core.learning.passages import Passages
from tests.languages import documents


def words_of(documents, sentence=-1):
    bags = documents.bags
    words = np.array(bags.words.to_pylist())[bags.features]
    is_kept = (bags.sentences & np.uint32(sentence % 2**32) > 0) & (words != ".")
    rows = zip(bags.offsets[:-1], bags.offsets[1:], strict=True)
    return [" ".join(words[a:b][is_kept[a:b]]) for a, b in rows]


def test_marks_end_a_sentence_but_line_breaks_and_abbreviations_do_not():
    own = documents(["Dr. Ann came\nhome late. She came for tea today."])
    assert words_of(own, 1) == ["dr ann came home late"]
    assert words_of(own, 2) == ["came she for tea today"]


def test_the_sentences_of_a_long_text_share_the_bits_evenly():
    own = documents([" ".join(f"one two three w{n}." for n in range(2 * SENTENCES))])
    assert words_of(own, 1 << 31) == ["one two three w62 w63"]


def test_mutual_partners_are_linked_and_the_rest_stays_together():
    left = documents(["aa bb cc dd. ee ff gg hh. ii jj kk ll. mm nn oo pp.", "whole one"])
    right = documents(["qq rr ss tt. uu vv ww xx. yy zz ab cd.", "also whole"])
    partners = np.zeros((2, 1, SENTENCES), np.uint32)
    partners[0, 0, :4], partners[1, 0, :3] = [0b010, 0b010, 0b001, 0b001], [0b1000, 0b0011, 0b0001]
    pairs = np.array([7, 3], np.uint64)
    parts, owners = Passages.of(pairs[:1], tuple(partners)).cut(pairs, (left, right))
    assert list(zip(*map(words_of, parts), owners, strict=True)) == [
        ("aa bb cc dd ee ff gg hh", "uu vv ww xx", 0),
        ("mm nn oo pp", "qq rr ss tt", 0),
        ("ii jj kk ll", "yy zz ab cd", 0),
        ("whole one", "also whole", 1),
    ]
    assert (parts[0].fingerprints == left.fingerprints[owners]).all()
