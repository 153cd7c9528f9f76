import numpy as np
import pytest

from benchmarks.in_process import InMemory, learn
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.weighing import given, weighing
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.search.neighbours import pack
from hetann_spark.settings.declared import Settings
from tests.languages import documents, matched, parallel, same
from tests.sites import ENGLISH, GERMAN, PAGES, paragraphs

LEFT, RIGHT = ([" ".join(paragraphs(one, n)) for n in range(PAGES)] for one in (ENGLISH, GERMAN))


def test_a_copy_is_paired_only_where_no_translation_is():
    right = RIGHT[:35] + LEFT[35:] + LEFT[:10]
    assert matched(LEFT, right) == same(PAGES)
    assert matched(right, LEFT) == same(PAGES)


def test_the_share_of_the_other_language_follows_the_text():
    left, right = parallel(400, keep=1)
    mixed = [" ".join(left[0].split()[:n] + right[0].split()[n:]) for n in (0, 11, 22)]
    sides = [documents(left), documents(mixed + right[1:])]
    fitted, features = learn(sides, Settings(rounds=0))
    vectors = Scorer.of(features, fitted.lexicon, fitted.scoring).vectors(1, sides[1])
    assert vectors.foreign[:3] == pytest.approx([0, 50, 100], abs=8)
    assert vectors.untranslated[2] and not vectors.untranslated[3:].any()


def test_one_language_on_two_subjects_is_one_language():
    sport = [f"{one} The team won the match, and its players scored goals." for one in ENGLISH]
    assert InMemory([documents(ENGLISH), documents(sport)], Settings()).features().languages is None
    assert InMemory([documents(ENGLISH), documents(GERMAN)], Settings()).features().languages


def test_untranslated_edges_share_what_the_others_leave():
    edges, odds = np.zeros(4, graph.EDGE), np.array([3.0, 1, 600, 399])
    edges["pair"], edges["copies"], edges["is_read"] = pack(np.zeros(4), np.arange(4)), 1, True
    edges["untranslated"][2:] = True
    edges = graph.apply(weighing(given(np.log(odds))), edges)
    assert graph.probabilities(edges) == pytest.approx([0.6, 0.2, 0.12, 0.0798], rel=1e-4)
