"""Find tokens again in the text that they were made from, to mark them for people."""

import re

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.ragged import Array, offsets_of
from hetann_spark.core.features.tokens import text_bags

Piece = tuple[str, bool]  # some of a text, and whether it is marked

# An ideograph is a token of its own. Elsewhere a piece runs from blank to blank, without the
# punctuation at its ends.
_IDEOGRAPHS = "\u3400-\u9fff"
_ENDS = rf"\s{_IDEOGRAPHS}.,;:!?()\"“”„«»…。、"
_PIECE = re.compile(rf"([{_IDEOGRAPHS}]|[^{_ENDS}](?:[^\s{_IDEOGRAPHS}]*[^{_ENDS}])?)")


def marked(text: str, hashes: Array) -> list[Piece]:
    """The pieces add up to the text. A word is marked if it gives one of these tokens."""
    pieces = [one for one in _PIECE.split(text) if one]
    if not len(hashes) or not pieces:
        return [(text, False)]
    bags = text_bags(pa.array(pieces, pa.large_string()))
    found = np.diff(offsets_of(np.isin(bags.hashes, hashes)[bags.features])[bags.offsets])
    return list(zip(pieces, (found > 0).tolist(), strict=True))
