"""Selected pairs decided once more with their addresses: `propose`, `scored`, and `decide`.

This works on ids, since it is often only their addresses that tell copies apart. The tables are
small beside the texts. They have the columns of a result, and the `site` and `pattern` of a pair.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.evidence.address import followers
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.addresses import NO_PATTERN, with_addresses
from hetann_spark.core.odds.calibration import MANY_TO_ONE, ONE_TO_ONE, TERMS, Calibration
from hetann_spark.core.odds.recall import Estimates
from hetann_spark.core.odds.result_rows import PARTS, translated_shares
from hetann_spark.core.scoring.given import edges_of
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.search.neighbours import pack

IDS = ["left_id", "right_id"]
SHOWN_PATTERNS = 20

_LIKELY = 0.5
_RIVALS, _LABEL, _ADDRESS, _ENCODER = range(len(TERMS), len(PARTS))
_Links = Sequence[Mapping[str, Sequence[str]]]


class AddressFigures(TypedDict):
    matches: int
    patterns: list[dict[str, Any]]


@dataclass(frozen=True)
class Outcome:
    """Sums of probabilities, in millionths so that their order does not matter."""

    before: int = 0  # over the selected pairs
    after: int = 0
    following: int = 0  # of those, the ones that follow a pattern
    kept: int = 0  # the ones that pass the cut
    matches: int = 0  # and their number
    patterns: list[tuple[int, str, str]] = field(default_factory=list)  # matches, site, pattern
    by_address: int = 0  # the matches that follow any pattern

    def __add__(self, other: "Outcome") -> "Outcome":
        both = Outcome(**{name: one + vars(other)[name] for name, one in vars(self).items()})
        return replace(both, patterns=_largest(both.patterns))

    def revised(self, estimates: Estimates, seekers: int) -> Estimates:
        sums = (one / 1e6 for one in (self.before, self.after, self.following, self.kept))
        is_checked = self.matches and estimates.precision is not None
        precision = self.kept / 1e6 / self.matches if is_checked else None
        return replace(estimates.with_addresses(seekers, *sums), precision=precision)

    def figures(self) -> AddressFigures:
        rows = [{"site": site, "pattern": name, "matches": n} for n, site, name in self.patterns]
        return {"matches": self.by_address, "patterns": rows}


def propose(
    pages: Sequence[pd.DataFrame], selected: pd.DataFrame, links: _Links = ({}, {})
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The selected pairs with their patterns, and the followers whose texts must be scored.

    Each side's `pages` have `id`, `site`, `group`, and the `number` and `copies` of the document.
    """
    left, right = (one.sort_values("id", ignore_index=True) for one in pages)
    selected = selected.sort_values(IDS, ignore_index=True)
    is_likely = selected["probability"] >= _LIKELY
    # Copies were paired in any order, so they show no pattern.
    sure = selected[is_likely & _is_single(selected, left, 0) & _is_single(selected, right, 1)]
    sure_of, rights_of = (one.groupby("site").indices for one in (sure, right))
    ids, sure_ids, found = [one["id"].to_numpy() for one in (left, right)], sure[IDS].to_numpy(), []
    for site, lefts in left.groupby("site").indices.items():
        if (rights := rights_of.get(site)) is None:
            continue
        sides = ids[0][lefts].tolist(), ids[1][rights].tolist()
        places = [{name: at for at, name in enumerate(one)} for one in sides]
        own = sure_ids[sure_of.get(site, [])].tolist()
        pairs = [(places[0][a], places[1][b]) for a, b in own if b in places[1]]
        for pattern, fitting in followers(sides, pairs, links):
            found += [(lefts[a], rights[b], pattern, alike) for (a, b), alike in fitting.items()]
    table = pd.DataFrame(found, columns=["left", "right", "pattern", "alike"])
    first, second = (one.iloc[table.pop(name)] for one, name in ((left, "left"), (right, "right")))
    table["left_id"], table["right_id"] = first["id"].to_numpy(), second["id"].to_numpy()
    table["site"], table["group"] = first["site"].to_numpy(), first["group"].to_numpy()
    table["pair"] = pack(first["number"].to_numpy(), second["number"].to_numpy())
    table = table[first["group"].to_numpy() == second["group"].to_numpy()]

    selected = selected.merge(table[[*IDS, "pattern", "alike"]], "left", IDS)
    # An unlikely pair may never have been read, so it is scored again like a new one.
    selected = selected[is_likely | selected["pattern"].isna()]
    table = table[
        ~pd.MultiIndex.from_frame(table[IDS]).isin(list(map(tuple, selected[IDS].values)))
    ]
    alike = selected["alike"].astype(float).fillna(1).astype(int)
    return selected.assign(pattern=selected["pattern"].fillna(""), alike=alike), table


def scored(
    scorer: Scorer, calibration: Calibration, sides: Sequence[Documents]
) -> dict[str, Array | list[bytes]]:
    """The further columns of the pairs that these documents make, row by row."""
    edges = edges_of(scorer, sides, (np.arange(len(sides[0])),) * 2)
    terms = calibration.terms(calibration.among_usual_rivals(edges["score"], edges["evidence"]))
    weights = np.pad(terms.T, ((0, 0), (0, len(PARTS) - len(terms))))
    weights[:, _ENCODER] = calibration.from_encoder(edges["pair"])
    return {
        "score": edges["score"].astype(float).round(6),
        "probability": np.zeros(len(edges)),
        "translated": translated_shares(edges["foreign"]),
        "untranslated": edges["untranslated"].copy(),
        "weights": _packed(weights),
    }


def decide(
    pairs: pd.DataFrame, pairing: str, cut: float, before: int
) -> tuple[pd.DataFrame, Outcome]:
    """Sites without a follower stay as they are. `before` is the sum of the old probabilities."""
    is_open = pairs["site"].isin(pairs["site"][pairs["pattern"] != ""])
    chosen = pairs[~is_open]
    if is_open.any():
        own = pairs[is_open].sort_values(["site", *IDS], ignore_index=True)
        chosen = (
            pd.concat([chosen, _chosen(own, pairing)]) if len(chosen) else _chosen(own, pairing)
        )
    chances, follows = np.rint(chosen["probability"] * 1e6).astype(int), chosen["pattern"] != ""
    is_kept = chosen["probability"] >= cut
    counts = chosen[is_kept & follows].groupby(["site", "pattern"]).size()
    after, following, kept, matches, by_address = (
        int(one.sum()) for one in (chances, chances[follows], chances[is_kept], is_kept, counts)
    )
    patterns = _largest([(int(count), site, name) for (site, name), count in counts.items()])
    return chosen, Outcome(before, after, following, kept, matches, patterns, by_address)


def _chosen(pairs: pd.DataFrame, pairing: str) -> pd.DataFrame:
    weights = np.frombuffer(b"".join(pairs["weights"]), "<f2").reshape(len(pairs), -1).astype(float)
    edges = np.zeros(len(pairs), graph.EDGE)
    # Sites stay apart even where a pair joins two, or it would matter which share a table.
    edges["pair"] = pack(*(pairs.groupby(["site", name]).ngroup().to_numpy() for name in IDS))
    edges["odds"], edges["label"] = weights.sum(axis=1), weights[:, _LABEL] > 0
    edges["copies"], edges["is_read"], edges["untranslated"] = 1, True, pairs.get("untranslated", 0)
    patterns = pairs.groupby(["site", "pattern"]).ngroup().where(pairs["pattern"] != "", NO_PATTERN)
    each = pd.factorize(pairs["site"])[0], patterns.to_numpy(), pairs["alike"].to_numpy()
    edges, weights[:, _ADDRESS] = with_addresses(edges, *each, pairing)
    weights[:, _RIVALS] += edges["odds"] - weights.sum(axis=1)
    pairs = pairs.assign(probability=graph.probabilities(edges).round(6), weights=_packed(weights))
    select = {ONE_TO_ONE: graph.select, MANY_TO_ONE: graph.likeliest_of_left}.get(pairing)
    return pairs[np.isin(edges["pair"], select(edges)["pair"])] if select else pairs


def _is_single(pairs: pd.DataFrame, pages: pd.DataFrame, side: int) -> pd.Series:
    return pairs[IDS[side]].isin(pages["id"][pages["copies"] == 1])


def _packed(weights: Array) -> list[bytes]:
    return [row.tobytes() for row in weights.astype("<f2")]


def _largest(patterns: list[tuple[int, str, str]]) -> list[tuple[int, str, str]]:
    return sorted(patterns, key=lambda one: (-one[0], one))[:SHOWN_PATTERNS]
