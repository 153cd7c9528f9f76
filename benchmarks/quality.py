"""The selection that all peers share, and the scoring that all methods share."""

import numba
import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from benchmarks.dataset import PAIR

CUT = 0.5


def select(left: NDArray, right: NDArray, scores: NDArray) -> NDArray:
    """Positions of the greedy one-to-one pairs, best first. `left` and `right` are row numbers."""
    order = np.argsort(-scores, kind="stable")
    if not len(order):
        return order
    return order[_first_come(left[order].astype(np.int64), right[order].astype(np.int64))]


@numba.njit(cache=True)
def _first_come(left: NDArray, right: NDArray) -> NDArray:
    left_taken, right_taken = (
        np.zeros(left.max() + 1, np.bool_),
        np.zeros(right.max() + 1, np.bool_),
    )
    kept = np.zeros(len(left), np.bool_)
    for at in range(len(left)):
        if not (left_taken[left[at]] or right_taken[right[at]]):
            kept[at] = left_taken[left[at]] = right_taken[right[at]] = True
    return kept


def truth(pairs: pa.Table, gold: pa.Table) -> NDArray:
    """Which of the pairs are gold pairs."""
    gold = gold.select(PAIR)
    numbered = pa.table({name: pairs[name].cast(gold[name].type) for name in PAIR})
    numbered = numbered.append_column("row", pa.array(np.arange(len(pairs))))
    is_true = np.zeros(len(pairs), bool)
    is_true[numbered.join(gold, PAIR, join_type="left semi")["row"].to_numpy()] = True
    return is_true


def judge(pairs: pa.Table, gold: pa.Table) -> dict[str, float]:
    """Recall of all the pairs, and F1 at the default cut or, with no probability, the best cut."""
    is_true, figures = truth(pairs, gold), {"true_pairs": len(gold)}
    if len(gold):
        figures["recall"] = float(is_true.sum() / len(gold))
    if "probability" not in pairs.column_names:
        return figures | {"f1": _best_f1(is_true, pairs["score"].to_numpy(), len(gold))}
    probability = pairs["probability"].to_numpy()
    is_kept = probability >= CUT
    kept, hits = int(is_kept.sum()), int(is_true[is_kept].sum())
    figures |= {"kept": kept, "f1": 2 * hits / max(kept + len(gold), 1)}
    if kept:
        figures["overconfidence"] = float(probability[is_kept].mean() - hits / kept)
    return figures


def pairwise_f1(clusters: pd.DataFrame, gold: pd.DataFrame) -> float:
    """Any two documents of a cluster are a pair. `gold` has each duplicate pair once."""
    cluster_of, sizes = clusters.set_index("id").cluster, clusters.cluster.value_counts()
    correct = (gold.left_id.map(cluster_of) == gold.right_id.map(cluster_of)).sum()
    return float(2 * correct / ((sizes * (sizes - 1) // 2).sum() + len(gold)))


def _best_f1(is_true: NDArray, scores: NDArray, true_pairs: int) -> float:
    if not len(scores):
        return 0.0
    order = np.argsort(-scores, kind="stable")
    f1 = 2 * np.cumsum(is_true[order]) / (np.arange(1, len(order) + 1) + true_pairs)
    can_cut = np.append(np.diff(scores[order]) != 0, True)  # no threshold parts equal scores
    return float(f1[can_cut].max())
