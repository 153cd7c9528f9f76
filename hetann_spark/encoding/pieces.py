"""A long text as pieces that an encoder reads whole."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

# Where to cut, the best first: between sentences, and between words.
_CUTS = re.compile(r"\n|[.!?।።؟]\s|[。！？]"), re.compile(r"\s")


class Piece(NamedTuple):
    tokens: int
    text: str
    owner: int  # the place of its text


def in_pieces(
    texts: Sequence[str], count_tokens: Callable[[list[str]], list[int]], most_tokens: int
) -> list[Piece]:
    """Each text is halved until its parts are short enough. The shortest pieces come first."""
    done: list[Piece] = []
    waiting = [(text.strip(), owner) for owner, text in enumerate(texts)]
    while waiting:
        counts, parts, waiting = count_tokens([text for text, _ in waiting]), waiting, []
        for tokens, (text, owner) in zip(counts, parts, strict=True):
            if tokens <= most_tokens or len(text) < 2:
                done.append(Piece(tokens, text, owner))
            else:
                waiting += [(half.strip(), owner) for half in _halves(text)]
    return sorted(done)


def _halves(text: str) -> tuple[str, str]:
    at = middle = len(text) // 2
    for pattern in _CUTS:
        if cuts := [one.end() for one in pattern.finditer(text, middle // 2, middle * 3 // 2)]:
            at = min(cuts, key=lambda cut: abs(cut - middle))
            break
    return text[:at], text[at:]
