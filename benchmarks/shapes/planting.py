"""Lightly edited copies of real texts, and what a deduplication makes of them."""

import calendar
import random
import re
from collections.abc import Sequence

import pandas as pd

_MONTHS = calendar.month_name[1:11]
_HEADERS = (
    "Updated {day} {month} {year}: ",
    "[Archive] ",
    "Posted on {year}-03-{day}\n",
    "Home > News > {month}\n",
    "From our partner site | ",
)


def with_copies(texts: Sequence[str], share: float = 0.1) -> pd.DataFrame:
    """id, text and `original`. That share of the texts gets a copy, a fifth of them two."""
    draw, rows = random.Random(0), list(enumerate(texts))
    for number, text in draw.sample(rows, round(share * len(rows))):
        rows += [(number, _edited(text, draw)) for _ in range(1 + (draw.random() < 0.2))]
    return pd.DataFrame(rows, columns=["original", "text"]).rename_axis("id").reset_index()


def judge_drops(rows: pd.DataFrame, kept: pd.Series) -> dict[str, float]:
    """`kept` are ids. An original is lost if neither it nor a copy of it is among them."""
    originals, surviving = rows.original.nunique(), rows.original[rows.id.isin(kept)]
    missed = len(surviving) - surviving.nunique()
    return {
        "documents": len(rows),
        "copies_gone": 1 - missed / (len(rows) - originals),
        "others_gone": 1 - surviving.nunique() / originals,
    }


def _edited(text: str, draw: random.Random) -> str:
    """By one or two of four edits."""
    for edit in draw.sample([_recased, _respaced, _with_header, _with_slips], draw.randint(1, 2)):
        text = edit(text, draw)
    return text


def _recased(text: str, draw: random.Random) -> str:
    return draw.choice([str.upper, str.lower, str.title])(text)


def _respaced(text: str, draw: random.Random) -> str:
    text = re.sub(" ", lambda _: draw.choice(["  ", "\n", " ", " ", " ", " "]), text)
    return re.sub(r"([,.;:!?])(?!\S)", r" \1", text)


def _with_header(text: str, draw: random.Random) -> str:
    """A page of many lines loses its first one for it."""
    date = {"day": draw.randint(10, 28), "month": draw.choice(_MONTHS)}
    header = draw.choice(_HEADERS).format(**date, year=draw.randint(2015, 2024))
    first, _, rest = text.partition("\n")
    return header + (rest if len(rest) > 20 * len(first) else text)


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
