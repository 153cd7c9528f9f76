"""Made-up languages that share no letter, so that all has to be learned."""

import random
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.sentences import links_of
from hetann_spark.core.evidence.embeddings import KnownVectors, keys_of, normalised
from hetann_spark.core.evidence.translation import LINK, STEM, Translations
from hetann_spark.core.sentences.encoded import LinkEncoder
from hetann_spark.core.sentences.learn import learn
from hetann_spark.core.sentences.links import sides_of
from hetann_spark.core.sentences.pieces.split import Document
from hetann_spark.core.sentences.pieces.texts import Texts
from hetann_spark.core.sentences.sample import bounded, splits
from tests.languages import parallel, words
from tests.sites import ENGLISH, GERMAN

NOTHING = Translations.empty()


def translated(count, seed=0, keep=0.9):
    """Sentences of unequal lengths, with some split, joined or left out; and the true links."""
    draw, sides, links = random.Random(seed), ([], []), set()
    for pair in zip(*parallel(count, seed, keep=keep), strict=True):
        share, shape = draw.uniform(0.3, 1), draw.choice([(1, 1)] * 14 + [(1, 2), (2, 1), (1, 3)])
        shape = draw.choice([(0, 1), (1, 0)]) if draw.random() < 0.04 else shape
        numbers = []
        for side, text, parts in zip(sides, pair, shape, strict=True):
            own = text.split()[: int(share * len(text.split()))]
            numbers.append(tuple(range(len(side), len(side) + parts)))
            side += [" ".join(one) + "." for one in np.array_split(own, parts or 1)][:parts]
        links |= {tuple(numbers)} if all(numbers) else set()
    return *sides, links


def as_pairs(documents):
    return [tuple(map(Document.of_sentences, one[:2])) for one in documents]


@pytest.fixture(scope="module")
def aligner():
    return learn(bounded(as_pairs([translated(1200)])), NOTHING)


def aligned(aligner, documents):
    """For each pair, its links with their probabilities."""
    return links_of(aligner, Texts.of(*splits(as_pairs(documents))))


def likely(links):
    return {link for link, probability in links.items() if probability >= 0.5}


def test_one_long_pair_teaches_enough_and_the_probabilities_are_true(aligner):
    for seed in (0, 1):  # the pair that taught it, and another
        (found,), gold = aligned(aligner, [pair := translated(1200, seed)]), pair[2]
        assert len(likely(found) & gold) >= 0.93 * max(len(gold), len(likely(found)))
        assert np.mean([p - (link in gold) for link, p in found.items()]) == pytest.approx(
            0, abs=0.03
        )


def test_whole_passages_may_be_missing(aligner):
    left, right, gold = translated(2000, 2)
    right = right[:900] + translated(150, 3)[1] + right[1000:]
    shift = len(translated(150, 3)[1]) - 100
    gold = {
        (tuple(i - 600 for i in a), tuple(j + shift * (j >= 1000) for j in b))
        for a, b in gold
        if a[0] >= 600 and (b[-1] < 900 or b[0] >= 1000)
    }
    found = likely(aligned(aligner, [(left[600:], right)])[0])
    assert len(found & gold) >= 0.92 * max(len(gold), len(found))


def test_documents_that_are_no_translations_get_hardly_any_links(aligner):
    documents = [(translated(30, seed)[0], translated(30, seed + 50)[1]) for seed in range(4, 24)]
    assert sum(map(len, map(likely, aligned(aligner, documents)))) <= 12


@pytest.mark.parametrize("size", [1, 3, 8])
@pytest.mark.parametrize("false_share", [0, 0.5, 1])
def test_short_pairs_that_are_wrong_get_few_links(size, false_share):
    left, right = ([one[at : at + size] for at in range(0, 112, size)] for one in (ENGLISH, GERMAN))
    wrong = int(len(left) * false_share)
    right[:wrong] = right[2:wrong] + right[: min(2, wrong)]
    documents = list(zip(left, right, strict=True))
    found = aligned(learn(bounded(as_pairs(documents)), NOTHING), documents)
    false, true = (sum(len(likely(one)) for one in part) for part in (found[:wrong], found[wrong:]))
    assert false <= (0.25 if size == 1 else 0.12) * size * wrong
    assert true >= 0.88 * size * (len(left) - wrong)


@pytest.mark.parametrize("size", [2, 50, 1000])
def test_words_are_learned_where_lengths_and_spelling_tell_nothing(size):
    left, right = ([one[at : at + size] for at in range(0, 1000, size)] for one in parallel(1000))
    documents = list(zip(left, right, strict=True))
    found = aligned(learn(bounded(as_pairs(documents)), NOTHING), documents)
    assert sum(a == b for one in found for a, b in likely(one)) >= 980


def test_a_pair_gets_the_same_links_whatever_is_aligned_with_it(aligner):
    documents = [translated(n, n) for n in (3, 200, 0, 25, 700, 40)]
    documents += [(documents[1][0], []), ([], documents[0][1]), (["a"] * 50, ["a"] * 70)]
    alone = [aligned(aligner, [one])[0] for one in documents]
    assert aligned(aligner, documents) == alone == aligned(aligner, documents[::-1])[::-1]


def test_a_model_tells_what_too_few_sentences_cannot():
    sides = [[f"{one}." for one in words(side)[:12]] for side in (0, 1)]
    stems = Texts.of(*splits(as_pairs([[[one[:-1] for one in side] for side in sides]])))
    hashes = np.stack([stems.hashes[own.stems] for own in stems.sides], axis=1)
    links, known = np.zeros(12, LINK), np.zeros(24, STEM)
    links["stems"], links["counts"], links["kept"] = hashes, 9, 1
    known["hash"], known["seen"] = np.sort(hashes.ravel()), 10
    pair = [(sides[0], sides[1][:2] + sides[1][3:8] + sides[1][9:])]
    gold = {((i,), (j,)) for j, i in enumerate([0, 1, 3, 4, 5, 6, 7, 9, 10, 11])}
    with_model, without = (
        likely(aligned(learn(bounded(as_pairs(pair)), model), pair)[0])
        for model in (Translations(links, known), NOTHING)
    )
    assert with_model == gold != without


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("documents", "links"),
    [
        ([], 0),
        ([([], [])], 0),
        ([(["One."], [])], 0),
        ([(["…"], ["…"])], 1),
        ([(["word " * 50_000], ["Wort " * 50_000])], 1),
        ([([f"The same, {n // 2}." for n in range(300)],) * 2], 300),
    ],
)
def test_awkward_documents(documents, links):
    found = documents and aligned(learn(bounded(as_pairs(documents)), NOTHING), documents)
    assert sum(len(likely(one)) for one in found) == links
    assert learn(bounded(as_pairs(documents)), NOTHING).rates.usual >= 0


@pytest.mark.parametrize("is_related", [True, False])
def test_memory_grows_linearly(aligner, is_related):
    def peak(count):
        left, right, _ = translated(count, 5)
        texts = bounded(as_pairs([(left, right if is_related else translated(count, 6)[1])]))
        tracemalloc.start()
        aligner.links(texts)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(4000) < 4.5 * peak(1000)


def meanings_of(texts, side):
    """Vectors of an encoder that knows every word."""
    places = {word: at for at, word in enumerate(words(side))}
    each = np.random.default_rng(0).normal(size=(len(places), 64))
    return [each[[places[word] for word in one.replace(".", "").split()]].sum(0) for one in texts]


@pytest.mark.parametrize("knows_the_languages", [True, False])
def test_an_encoder_decides_the_doubtful_links_if_it_can(knows_the_languages):
    # Short pairs that each lack a right sentence, and are too few to learn the words from.
    left, right = ([f"{one}." for one in own] for own in parallel(60, keep=0.8))
    gaps = {at: at + at // 6 % 5 for at in range(0, 60, 6)}
    kept = [[n for n in range(at, at + 6) if n != gap] for at, gap in gaps.items()]
    pairs = [
        (left[at : at + 6], [right[n] for n in own]) for at, own in zip(gaps, kept, strict=True)
    ]
    gold = [{((n % 6,), (m,)) for m, n in enumerate(own)} for own in kept]
    texts = bounded(as_pairs(pairs))
    plain, known = learn(texts, NOTHING), KnownVectors.empty()
    for side, own in enumerate(sides_of(texts, plain.weigh(texts).links.two_sided())):
        own = sorted(set(own.to_pylist()))
        vectors = normalised(np.array(meanings_of(own, side)))
        vectors = (
            vectors if knows_the_languages else np.random.default_rng(side).permutation(vectors)
        )
        known = known.added(keys_of(own), vectors)
    encoder = LinkEncoder.of(known, texts, plain.links(texts))
    assert (encoder is not None) == knows_the_languages
    if encoder:
        each = (links_of(replace(plain, encoder=one), texts) for one in (None, encoder))
        before, after = (
            sum(len(a.keys() ^ b) for a, b in zip(own, gold, strict=True)) for own in each
        )
        assert after < before / 2


def test_a_list_of_unknown_words_has_no_support_for_its_places():
    lists = (
        ["Apple", "Bread", "Duck", "Egg", "Flour", "Meat"],
        ["Birne", "Ei", "Ente", "Käse", "Mehl", "Salz"],
    )
    texts = Texts.of(*splits(as_pairs([(ENGLISH + lists[0] * 2, GERMAN + lists[1] * 2)])))
    links, support = learn(texts, NOTHING).aligned(texts)
    is_listed = links.rows > len(ENGLISH)
    assert is_listed.sum() > 6 and np.median(support[is_listed]) < 0.2 < np.median(
        support[~is_listed]
    )
