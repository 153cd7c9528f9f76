"""Word statistics, dictionaries and saved models as starts, in one process."""

import numpy as np
import pyarrow as pa
import pytest

from benchmarks.in_process import InMemory, learn, searched, weighed
from hetann_spark.core.learning import bootstrap
from hetann_spark.core.start.dictionary import Dictionary
from hetann_spark.core.start.statistics import Words, link_words
from hetann_spark.settings.declared import Settings
from tests.languages import WORDS, documents, parallel, right_and_wrong, words

SETTINGS = Settings()
TRANSLATION = dict(zip(words(0), words(1), strict=True))


def sides_of(*texts):
    return [documents(one) for one in texts]


def linked(sides):
    features = InMemory(sides, SETTINGS).features()
    links = link_words(*(Words.of(features, side, one) for side, one in enumerate(sides)), seed=0)
    return [features.tokens.words.take(link).to_pylist() for link in links]


def columns(*entries):
    return tuple(pa.array(column) for column in zip(*entries, strict=True))


def dictionary_of(left, right, *entries):
    features = InMemory(sides_of(left, right), SETTINGS).features()
    found = Dictionary.of(features, columns(*entries), "words")
    return found, set(found.start.some_words(features))


def test_statistics_link_words_although_no_document_has_a_partner():
    links = linked(sides_of(parallel(3000, seed=1)[0], parallel(3000, seed=2)[1]))
    assert len(links) > 200
    assert np.mean([TRANSLATION[left] == right for left, right in links[:200]]) > 0.9


@pytest.mark.slow
def test_restarts_do_not_agree_on_texts_about_other_subjects():
    assert linked(sides_of(parallel(3000)[0], parallel(3000, subjects=1)[1])) == []


@pytest.mark.slow
def test_links_that_no_pair_confirms_are_dropped():
    sides = sides_of(parallel(1500, seed=1)[0], parallel(1500, seed=2)[1])
    edges, search = weighed(sides, SETTINGS)
    assert sum(right_and_wrong(edges)) <= 15 and not search.calibration.grounded


def test_a_good_start_pays_nothing_for_statistics(monkeypatch):
    monkeypatch.delattr(bootstrap, "link_words")
    left, right = ([f"{text} {n}" for n, text in enumerate(side)] for side in parallel(400))
    assert right_and_wrong(weighed(sides_of(left, right), SETTINGS)[0]) == (400, 0)


def test_senses_phrases_and_remarks_of_an_entry_become_links():
    left = ["the harbour", "a ferry boat", "the storm", "an owl"] + ["the", "x"] * 30
    right = ["Hafen", "Fähre", "Sturm", "Unwetter", "Eule", "Vogel"]
    entries = ("storm", "Sturm; Unwetter"), ("the ferry", "Fähre"), ("owl", "Eule (Vogel)")
    found, links = dictionary_of(left, right, *entries, ("tide", "Flut"))
    assert links == {("storm", "sturm"), ("storm", "unwetter"), ("ferry", "fähre"), ("owl", "eule")}
    assert (found.entries, found.used, found.turned) == (4, 3, False)
    assert found.start.coverage[1] == pytest.approx(4 / 6)


def test_an_unspaced_word_is_linked_whole_and_columns_are_turned():
    entries = ("电脑", "computer"), ("猫", "cat"), ("电话", "telephone")
    found, links = dictionary_of(
        ["my computer", "cat", "telephone"], ["我的电脑", "小猫"], *entries
    )
    assert found.turned and links == {("computer", "电脑"), ("cat", "猫")}


def test_wrong_entries_are_unlearned():
    left, right = words(0), words(1)
    entries = [(left[n], right[(n + 1) % 30 if n < 30 else n]) for n in range(WORDS // 2)]
    fitted, features = learn(sides_of(*parallel(280)), SETTINGS, columns(*entries))
    table = fitted.table(features).to_pandas().drop_duplicates("left").set_index("left").right
    assert sum(table.get(left[n]) == right[n] for n in range(30)) >= 27


@pytest.fixture(scope="module")
def model():
    return learn(sides_of(*parallel(1500)), SETTINGS, columns(*TRANSLATION.items()))[0]


def test_a_model_carries_its_lexicon_to_a_poor_collection(model):
    sides = sides_of(*parallel(100, seed=5, subjects=3))
    assert right_and_wrong(weighed(sides, SETTINGS)[0])[0] < 10
    assert right_and_wrong(weighed(sides, SETTINGS, model=model)[0]) == (100, 0)


def test_further_learning_adds_words_and_keeps_the_old_ones(model):
    left, right = parallel(120, seed=6)
    new = [
        [f"{text} {word}" for text in side[:30]] + side[30:]
        for side, word in zip((left, right), ("quixxy", "ჰჰჯჯხ"), strict=True)
    ]
    later, features = learn(sides_of(*new), SETTINGS, model=model)
    before, after = (
        {(r["left"], r["right"]) for r in one.to_pylist()} for one in (model.table(), later.table())
    )
    assert ("quixxy", "ჰჰჯჯხ") in after - before
    known = before & set(TRANSLATION.items())
    assert len(known & after) > 0.95 * len(known) > 400
    others = sides_of(*parallel(100, seed=7, subjects=4))
    later, features = later.adapted(InMemory(others, SETTINGS).features().tokens, (100, 100))
    assert right_and_wrong(searched(others, later, features, SETTINGS)[0])[0] >= 98
