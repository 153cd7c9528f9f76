"""What a peer hands back."""

from dataclasses import dataclass

import pyarrow as pa
from numpy.typing import NDArray

from benchmarks.quality import select


@dataclass(frozen=True)
class Found:
    pairs: pa.Table | None  # None when a sample says nothing about quality
    skipped_seconds: float = 0  # what the work that a sample left out would have taken
    sample: int | None = None  # its size; with `pairs`, these are the first left documents


def one_to_one(
    left_ids: pa.Array, right_ids: pa.Array, left: NDArray, right: NDArray, scores: NDArray
) -> pa.Table:
    """The selected pairs, from candidates that are given as row numbers."""
    kept = select(left, right, scores)
    return pa.table(
        {
            "left_id": left_ids.take(left[kept]),
            "right_id": right_ids.take(right[kept]),
            "score": scores[kept],
        }
    )
