"""What goes and what stays, decided in one process by the job's own steps."""

import pytest

from benchmarks.shapes.in_process import dedupe
from benchmarks.shapes.planting import judge_drops, with_copies
from hetann_spark.report.duplicates import marked_differences
from tests.prose import Prose

# Each has its own long text in place of the dots.
LOOK_ALIKES = {
    "a figure": ("… It costs 120 euros. …", "… It costs 210 euros. …"),
    "another script's digits": ("… ٤٥ ليرة. …", "… ٥٤ ليرة. …"),
    "a power": ("… About 10² cells. …", "… About 102 cells. …"),
    "a sign": ("… Then 5 + 3 follows. …", "… Then 5 - 3 follows. …"),
    "a minus": ("… It was -4 outside. …", "… It was 4 outside. …"),
    "a name with signs": ("… It is written in C today. …", "… It is written in C++ today. …"),
    "a negation": ("… You may enter. …", "… You may not enter. …"),
    "order": ("… From Lisbon to Tallinn. …", "… From Tallinn to Lisbon. …"),
    "a flat": ("Flat 3A, 17 Quarry Lane, Leeds", "Flat 3B, 17 Quarry Lane, Leeds"),
    "a name": ("Letter to the mayor of Graz", "Letter to the mayor of Linz"),
    "half of the text": ("…", "… …"),
    "signs alone": (":-)", ":-("),
}
COPIES = {
    "case and blanks": ("… One more Word. …", "… ONE  more\nword. …"),
    "punctuation": ("… He said “go”, and left. …", '… He said "go" and left. …'),
    "a slip": ("… The committee agreed. …", "… The comittee agreed. …"),
    "a header": ("… …", "Posted on 3 May 2021\n… …"),
    "a request's id": ("… … Request 9f3c2a7be01d", "… … Request 77ab03c9d4e2"),
    "no word": ("* * *", "* * *"),
    "nothing": ("", ""),
}


@pytest.fixture
def prose():
    return Prose()


@pytest.fixture(scope="module")
def kept_of():
    prose, kinds = Prose(), LOOK_ALIKES | COPIES
    texts = []
    for pair in kinds.values():
        own = prose.page(), prose.page()
        texts += [one.replace("…", own[0], 1).replace("…", own[1], 1) for one in pair]
    keep = dedupe(texts + [prose.page() for _ in range(300)]).keep
    return {name: keep[2 * at] * 1 + keep[2 * at + 1] for at, name in enumerate(kinds)}


@pytest.mark.parametrize("difference", LOOK_ALIKES)
def test_look_alikes_both_stay(kept_of, difference):
    assert kept_of[difference] == 2


@pytest.mark.parametrize("difference", COPIES)
def test_of_copies_one_stays(kept_of, difference):
    assert kept_of[difference] == 1


def test_planted_copies_go_and_nothing_else(prose):
    rows = with_copies([prose.page(1 + n % 5) for n in range(1000)])
    found = dedupe(rows.text)
    figures = judge_drops(rows, found.id[found.keep])
    assert figures["copies_gone"] >= 0.95 and figures["others_gone"] == 0


def test_a_long_footer_is_no_evidence(prose):
    footers = [prose.page(30) for _ in range(3)]
    assert dedupe([f"{prose.sentence()}\n{footers[n % 3]}" for n in range(150)]).keep.all()


def test_a_family_changes_nothing_for_the_others(prose):
    texts, error = list(with_copies([prose.sentence() for _ in range(300)]).text), prose.page()
    family = [f"{error} Request {prose.draw.getrandbits(64):016x}" for _ in range(2000)]
    found = dedupe(texts + family)
    assert found.cluster[: len(texts)].equals(dedupe(texts).cluster)
    assert found.keep[len(texts) :].sum() == 1


def test_a_column_that_disagrees_keeps_both(prose):
    pages = [prose.page(10) for _ in range(50)]
    titles = ["Red kettle", "Garden hose", "RED KETLE", *(prose.sentence() for _ in pages[1:])]
    found = dedupe(titles, [pages[0], pages[0], *pages])
    assert found.cluster[0] == found.cluster[2] and found.keep.sum() == len(titles) - 1


def test_a_chain_of_edits_is_not_followed(prose):
    """Each version lacks one more word, so that only its neighbours are its duplicates."""
    words = prose.page(10).split()
    versions = [
        " ".join(w for at, w in enumerate(words) if at % 9 != 8 or at > 9 * n) for n in range(9)
    ]
    found = dedupe(versions + [prose.page() for _ in range(100)])
    assert 0 < (found.id - found.cluster).abs().max() < 4


def test_nor_is_it_where_the_score_decides(prose):
    sentences = [prose.sentence() for _ in range(220)]
    found = dedupe([" ".join(sentences[at : at + 20]) for at in range(200)], min_score=0.7)
    assert 0 < (found.id - found.cluster).abs().max() < 10


def test_a_higher_probability_keeps_the_doubtful(prose):
    texts = with_copies([prose.sentence() for _ in range(500)]).text
    usual, careful = dedupe(texts), dedupe(texts, min_probability=0.99)
    assert usual.probability.min() < 0.99 <= careful.probability.min()


def test_the_report_marks_what_differs_deep_in_a_long_text(prose):
    start, end = prose.page(300), prose.page(300)
    shown = marked_differences(
        f"{start} at 12 o'clock {end}", f"{start.upper()} at 21 o'clock {end}"
    )
    assert [[text.strip() for text, is_marked in one if is_marked] for one in shown] == [
        ["12"],
        ["21"],
    ]
