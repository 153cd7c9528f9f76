"""Load a sentence-transformers model, once for each process, and turn texts into vectors."""

import os
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.encoding.pieces import in_pieces
from hetann_spark.errors import SettingsError

_INSTALL = "Run `pip install 'hetann-spark[encoder]'`, on a cluster in the executors' Python."
_LEAST_RELEASE = 6  # earlier ones run the code in a model's folder without being asked to
# On Tamil news, LaBSE told pairs apart better by pieces of this size than sentence by sentence.
_PIECE_TOKENS = 128
_CPU_BATCH, _GPU_BATCH = 16, 128  # pieces. A larger batch has more padding, which only a GPU bears


def encode(name: str, texts: Sequence[str], threads: int = 0, gpu: str | None = None) -> Array:
    """A vector of length 1 for each text: the mean of its pieces', weighted by their tokens.

    `gpu` is the number of the one to use. Without it, any that is there is used.
    """
    model = _loaded(name, gpu)
    if threads:
        import torch

        torch.set_num_threads(threads)
    pieces = in_pieces(texts, _counter(model), min(model.max_seq_length or 2**31, _PIECE_TOKENS))
    size, found = _CPU_BATCH if model.device.type == "cpu" else _GPU_BATCH, []
    for start in range(0, len(pieces), size):
        batch = [piece.text for piece in pieces[start : start + size]]
        found.append(
            model.encode(batch, batch_size=size, normalize_embeddings=True, show_progress_bar=False)
        )
    vectors = np.nan_to_num(np.concatenate(found).astype(np.float32))
    sums = np.zeros((len(texts), vectors.shape[1]), np.float32)
    tokens, _, owners = zip(*pieces, strict=True)
    np.add.at(sums, list(owners), vectors * np.array(tokens, np.float32)[:, None])
    return (sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-9)).astype(np.float16)


def uses_gpu(name: str, gpu: str | None = None) -> bool:
    """It loads the model, or raises a `SettingsError` with the remedy."""
    return bool(_loaded(name, gpu).device.type != "cpu")


@cache
def _loaded(name: str, gpu: str | None) -> Any:
    os.environ.setdefault("TOKENIZERS_PARALLELISM", "false")
    try:
        import sentence_transformers
        from transformers.utils import logging
    except ImportError as error:
        raise SettingsError(
            f"--encoder needs sentence-transformers ({error}). {_INSTALL}"
        ) from None
    if int((release := sentence_transformers.__version__).split(".")[0]) < _LEAST_RELEASE:
        raise SettingsError(
            f"--encoder needs sentence-transformers {_LEAST_RELEASE} or newer, and this is "
            f"{release}. {_INSTALL}"
        )
    logging.disable_progress_bar()
    try:
        device = None if gpu is None else f"cuda:{gpu}"
        return sentence_transformers.SentenceTransformer(
            name, device=device, trust_remote_code=False
        )
    except Exception as error:  # the hub's client, the file formats and the model each have theirs
        raise SettingsError(_refusal(name, error)) from None


def _refusal(name: str, error: Exception) -> str:
    if "trust_remote_code" in str(error):
        return (
            f"The encoder {name} brings code of its own, which is never run. Choose a model that "
            "needs none, such as sentence-transformers/LaBSE."
        )
    reason = " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
    return (
        f"The encoder {name} cannot be loaded: {reason}. Give --encoder the name of a "
        "sentence-transformers model on Hugging Face, such as sentence-transformers/LaBSE. Without "
        "a network, give a folder that holds the model, and that every executor has."
    )


def _counter(model: Any) -> Any:
    """For texts, the number of tokens that the model makes of each."""
    tokenizer = model.tokenizer
    if not callable(tokenizer):  # that of static embeddings
        return lambda texts: [len(one) for one in tokenizer.encode_batch(texts)]
    return lambda texts: [len(one) for one in tokenizer(texts, verbose=False)["input_ids"]]
