"""Pairs whose sentences are moved, left out or hard to split, aligned with nothing known."""

import random
import re

import pytest

from hetann_spark.core.evidence.translation import Translations
from hetann_spark.core.sentences.learn import learn
from hetann_spark.core.sentences.links import sides_of
from hetann_spark.core.sentences.sample import bounded, pair_of
from tests.languages import parallel
from tests.sites import ENGLISH, GERMAN


def linked(left, right, languages=("en", "de")):
    texts = bounded([pair_of(left, right, languages)])
    links = learn(texts, Translations.empty()).links(texts)
    sides = sides_of(texts, links.where(links.values >= 0.5))
    return set(zip(*(one.to_pylist() for one in sides), strict=True))


def assert_nearly(found, wanted, share=0.95):
    assert len(found & set(wanted)) >= share * max(len(found), len(wanted))


def book(count):
    """Sentences in two made-up languages. A third of them share a number, as a name would."""
    draw, pairs = random.Random(0), []
    for both in zip(*parallel(count), strict=True):
        share, number = draw.uniform(0.3, 1), f" {draw.randrange(9999)}" * (draw.random() < 0.3)
        kept = (one.split()[: int(share * len(one.split()))] for one in both)
        pairs.append(tuple(f"{' '.join(one)}{number}." for one in kept))
    return pairs


def linked_lines(left, right):
    return linked("\n".join(a for a, _ in left), "\n".join(b for _, b in right), (None, None))


@pytest.mark.parametrize("sections", [2, 5, 25])
def test_sections_in_reverse_order(sections):
    pairs, size = book(1000), 1000 // sections
    moved = [one for at in range(1000 - size, -1, -size) for one in pairs[at : at + size]]
    assert_nearly(linked_lines(pairs, moved), pairs)


@pytest.mark.parametrize("is_left", [False, True])
def test_one_side_keeps_a_fifth_in_scattered_runs(is_left):
    pairs = book(2000)
    runs = sorted(random.Random(0).sample(range(0, 2000, 10), 40))
    kept = [one for at in runs for one in pairs[at : at + 10]]
    assert_nearly(linked_lines(*(kept, pairs)[:: 1 if is_left else -1]), kept, 0.9)


def test_one_chapter_against_much_of_the_book():
    pairs = book(2200)
    assert_nearly(linked_lines(pairs[1500:1640], pairs), pairs[1500:1640], 0.9)


def test_neighbours_may_cross():
    pairs = book(1000)
    crossed = [pairs[at ^ 1 if at % 20 < 2 else at] for at in range(1000)]
    found = linked_lines(pairs, crossed)
    assert len(found & {*pairs[::20], *pairs[1::20]}) >= 70
    assert_nearly(found, pairs)


def linked_paragraphs(left, right, languages=("en", "de")):
    lines = ((" ".join(own[at : at + 7]) for at in range(0, len(own), 7)) for own in (left, right))
    return linked(*map("\n".join, lines), languages)


@pytest.mark.parametrize("stray", ["'em", "'94", '24"'])
def test_a_stray_quote_swallows_no_sentences(stray):
    left, right = (
        [one.replace(" ", f" {stray} ", at % 7 in (0, 6)) for at, one in enumerate(own)]
        for own in (ENGLISH, GERMAN)
    )
    assert_nearly(linked_paragraphs(left, right), list(zip(left, right, strict=True)))


@pytest.mark.parametrize("language", ["de", "hr", "und"])
def test_an_ordinal_ends_no_sentence_but_a_number_may(language):
    left, right = list(ENGLISH), list(GERMAN)
    for at in range(0, len(left), 4):
        left[at] = f"On {at % 28 + 1} May, {left[at]}"
        right[at] = f"Am {at % 28 + 1}. Mai: {right[at]}"
    for at in range(2, len(left), 8):
        left[at], right[at] = f"{left[at][:-1]}, page {at}.", f"{right[at][:-1]}, Seite {at}."
    found = linked_paragraphs(left, right, ("en", language))
    assert_nearly(found, list(zip(left, right, strict=True)))
    assert not any(re.fullmatch(r"(.* )?Am \d+\.|Mai.*", one) for _, one in found)


def respelt(text, first_letter):
    """In the letters of another script."""
    alphabet = "abcdefghijklmnopqrstuvwxyzäöüß"
    letters = {ord(one): first_letter + at for at, one in enumerate(alphabet)}
    return text.lower().rstrip(".?!").translate(letters)


@pytest.mark.parametrize(
    ("language", "first_letter", "stop"),
    [
        ("am", 0x1200, "፡፡"),
        ("am", 0x1200, "::"),
        ("hi", 0x0915, " |"),
        ("km", 0x1780, "។"),
        ("bo", 0x0F49, "།"),
    ],
)
def test_the_full_stops_of_other_scripts(language, first_letter, stop):
    right = [respelt(one, first_letter) + stop for one in GERMAN]
    found = linked_paragraphs(ENGLISH, right, ("en", language))
    assert_nearly(found, list(zip(ENGLISH, right, strict=True)), 0.9)


def test_a_semicolon_ends_a_question_where_the_other_side_does():
    left, right = list(ENGLISH), list(GERMAN)
    for at in range(0, len(left), 3):
        left[at], right[at] = left[at][:-1] + "?", right[at][:-1] + ";"
    assert_nearly(linked_paragraphs(left, right, ("en", "el")), list(zip(left, right, strict=True)))


def test_blanks_within_and_between_sentences_as_in_thai():
    draw, thai = (
        random.Random(0),
        dict(zip(range(0x10D0, 0x10F0), range(0xE01, 0xE21), strict=True)),
    )
    pairs = [
        (a.capitalize(), re.sub(" ", lambda _: " " * (draw.random() < 0.1), b[:-1].translate(thai)))
        for a, b in book(700)
    ]
    assert_nearly(linked_paragraphs(*zip(*pairs, strict=True), ("en", "th")), pairs, 0.8)
