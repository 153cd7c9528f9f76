"""A multilingual sentence encoder, with exact neighbours and ratio margin scoring."""

import time

import numpy as np
import torch
from sentence_transformers import SentenceTransformer

from benchmarks.dataset import SIDES, Dataset
from benchmarks.peers.found import Found, one_to_one

_MODEL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
_TOP, _MARGIN_NEIGHBOURS, _QUERIES_AT_ONCE, _BATCH = 10, 4, 2_000, 16


def match(dataset: Dataset, sample: int | None) -> Found:
    """With `sample`, only time the encoding of that many documents."""
    tables = [dataset.table(side) for side in SIDES]
    texts = [dataset.texts(table) for table in tables]
    model = SentenceTransformer(_MODEL, device="cpu")
    if sample:
        return _timed(model, texts[0] + texts[1], sample)
    left, right = (_encode(model, side) for side in texts)
    cosines, nearest = _nearest(left, right)
    left_usual, right_usual = (
        own[:, :_MARGIN_NEIGHBOURS].mean(axis=1) for own in (cosines, _nearest(right, left)[0])
    )
    margins = 2 * cosines / (left_usual[:, None] + right_usual[nearest])
    rows = np.repeat(np.arange(len(left)), nearest.shape[1])
    ids = (table["id"].combine_chunks() for table in tables)
    return Found(one_to_one(*ids, rows, nearest.ravel(), margins.ravel()))


def _encode(model: SentenceTransformer, texts: list[str]) -> torch.Tensor:
    return model.encode(texts, batch_size=_BATCH, normalize_embeddings=True, convert_to_tensor=True)


def _timed(model: SentenceTransformer, texts: list[str], sample: int) -> Found:
    chosen = [texts[at] for at in np.random.default_rng(0).permutation(len(texts))[:sample]]
    _encode(model, chosen[:2])  # the first call's set-up must not be scaled up
    started = time.perf_counter()
    _encode(model, chosen)
    seconds = time.perf_counter() - started
    return Found(None, seconds * (len(texts) / len(chosen) - 1), len(chosen))


def _nearest(queries: torch.Tensor, others: torch.Tensor) -> tuple[np.ndarray, np.ndarray]:
    top = min(_TOP, len(others))
    parts = [(part @ others.T).topk(top) for part in queries.split(_QUERIES_AT_ONCE)]
    cosines, rows = (torch.cat(own).numpy() for own in zip(*parts, strict=True))
    return cosines, rows
