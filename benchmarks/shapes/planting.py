"""Lightly edited copies of real texts, and what a deduplication makes of them."""

import random
import re
from collections.abc import Sequence

import pandas as pd

_FRAMES = (
    "[Archive] {}",
    "From our partner site | {}",
    "Home > News > World\n{}",
    "{}\nShare this page",
    "Menu | Search | Sign in\n{}\n© 2024 The Evening Courier. All rights reserved.",
)
_TYPOGRAPHY = str.maketrans({"'": "’", '"': "”", "’": "'", "“": '"', "”": '"', "–": "-"})


def with_copies(texts: Sequence[str], share: float = 0.1) -> pd.DataFrame:
    """id, text, `original` and `has_slips`. That share of the texts gets a copy.

    It has one or two of four harmless edits, or else, one time in five, typing errors.
    """
    draw, edits = random.Random(0), [_recased, _respaced, _repunctuated, _framed]
    rows = [(number, text, False) for number, text in enumerate(texts)]
    for number, text, _ in draw.sample(rows, round(share * len(rows))):
        has_slips = draw.random() < 0.2
        own = sorted(draw.sample(edits, draw.randint(1, 2)), key=edits.index)
        for edit in [_with_slips] if has_slips else own:
            text = edit(text, draw)
        rows.append((number, text, has_slips))
    frame = pd.DataFrame(rows, columns=["original", "text", "has_slips"])
    return frame.rename_axis("id").reset_index()


def judge_drops(rows: pd.DataFrame, kept: pd.Series) -> dict[str, float]:
    """`kept` are ids. An original is lost if neither it nor a copy of it is among them."""
    originals, surviving = rows.original.nunique(), rows.original[rows.id.isin(kept)]
    left_over = surviving[surviving.duplicated()]
    figures = {"documents": len(rows), "others_gone": 1 - surviving.nunique() / originals}
    copies = rows[rows.original.duplicated()]
    for name, own in ("copies_gone", ~copies.has_slips), ("slips_gone", copies.has_slips):
        if own.any():
            figures[name] = 1 - left_over.isin(copies.original[own]).sum() / own.sum()
    return figures


def _recased(text: str, draw: random.Random) -> str:
    return draw.choice([str.upper, str.lower, str.title])(text)


def _respaced(text: str, draw: random.Random) -> str:
    text = re.sub(" ", lambda _: draw.choice(["  ", "\n", " ", " ", " ", " "]), text)
    return re.sub(r"([,.;:!?])(?!\S)", r" \1", text)


def _repunctuated(text: str, draw: random.Random) -> str:
    """Other quotes and dashes, no commas between words, or no full stop at the end."""
    commas = re.sub(r",(?= )", "", text)
    return draw.choice([text.translate(_TYPOGRAPHY), commas, text.removesuffix(".")])


def _framed(text: str, draw: random.Random) -> str:
    return draw.choice(_FRAMES).format(text)


def _with_slips(text: str, draw: random.Random) -> str:
    """One to three: a letter is lost, doubled, changed, or swapped with the next."""
    for _ in range(draw.randint(1, 3)):
        if places := [one.start() for one in re.finditer(r"(?=[^\W\d_]{2})", text)]:
            at = draw.choice(places)
            this, following = text[at : at + 2]
            other = text[draw.choice(places)]
            slip = [following, this * 2 + following, other + following, following + this]
            text = text[:at] + draw.choice(slip) + text[at + 2 :]
    return text
