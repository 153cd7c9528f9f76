"""Addresses as evidence: the pairs that follow a site's pattern become candidates, with a weight.

A *page* is an id that is an address. It is often only their addresses that tell copies apart, so
the edges that come out of here join ids.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.hashing import hash_strings
from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.evidence.address import are_addresses, followers, sites_of
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.addresses import NO_PATTERN, address_weights, is_contradicted
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.copies import LOCATED, NAMED, Numbering, between_ids
from hetann_spark.core.odds.recall import Contribution
from hetann_spark.core.odds.weighing import is_out
from hetann_spark.core.search.neighbours import pack, unpack

Links = Sequence[Mapping[str, Sequence[str]]]  # for each side, the `hreflang` links of its pages


def pages_of(numbering: Numbering, ids: pa.Array, groups: pa.Array) -> pa.Table:
    """`groups` has a value for each document."""
    copies, at = np.diff(numbering.offsets), np.flatnonzero(are_addresses(ids))
    rows = np.repeat(np.arange(len(copies)), copies)[at]
    columns = {
        "id": ids.take(at),
        "site": sites_of(ids.take(at)),
        "group": groups.take(rows).cast(pa.string()).fill_null(""),
        "number": at + numbering.first_id,
        "document": rows + numbering.first_document,
        "copies": copies[rows],
    }
    return pa.table(columns)


def likely_pairs(edges: Array) -> Array:
    return edges["pair"][(edges["odds"] >= 0) | (edges["label"] > 0)]


def find_followers(pages: Sequence[pa.Table], likely: Array, links: Links = ({}, {})) -> pa.Table:
    """For whole sites: the pairs of pages that follow a pattern.

    `ids` and `documents` have their packed numbers. Patterns are learned from the `likely`
    pairs of documents, but not from copies, which the texts pair in any order.
    """
    left, right = (one.sort_by([("site", "ascending"), ("id", "ascending")]) for one in pages)
    found = list(_following(left.to_pydict(), right.to_pydict(), likely, links))
    lefts, rights, patterns, alike, rewrites = ([row[at] for row in found] for at in range(5))
    left, right = left.take(np.array(lefts, int)), right.take(np.array(rights, int))
    documents = pack(left["document"].to_numpy(), right["document"].to_numpy())
    columns = {
        "left_id": left["id"],
        "right_id": right["id"],
        "site": left["site"],
        "pattern": pa.array(patterns, pa.large_string()),
        "alike": np.array(alike, int),
        "rewrites_numbers": np.array(rewrites, bool),
        "ids": pack(left["number"].to_numpy(), right["number"].to_numpy()),
        "documents": documents,
        "is_likely": np.isin(documents, likely),
        "has_copies": np.maximum(left["copies"], right["copies"]) > 1,
    }
    return pa.table(columns)


def pairs_to_read(following: pa.Table) -> Array:
    """The packed documents of the followers that may have no edge yet."""
    has_edge = following["is_likely"].to_numpy() & ~following["has_copies"].to_numpy()
    return np.unique(following["documents"].to_numpy()[~has_edge])


def named_ids(following: pa.Table, side: int) -> Array:
    """Of the followers with copies, the ids of one side."""
    own = following.filter(following["has_copies"])
    named = np.empty(len(own), NAMED)
    named["id"], named["is_likely"] = unpack(own["ids"].to_numpy())[side], own["is_likely"]
    return named


def with_sites(rows: Array, numbering: Numbering, left_ids: pa.Array) -> Array:
    """For rows whose ends are both located."""
    numbers, at = np.unique(rows["ids"][:, graph.LEFT] - numbering.first_id, return_inverse=True)
    rows["site"] = hash_strings(sites_of(left_ids.take(numbers)))[at]
    return rows


def with_followers(
    rows: Array, following: pa.Table, read: Array, calibration: Calibration
) -> tuple[Array, Contribution]:
    """All edges of whole sites, between ids and with the weight `address`.

    `rows` come from `with_sites`, and `read` has the edges of the `pairs_to_read`.
    """
    added, is_new = _rows_of(following, rows, read)
    rows = np.concatenate([added, rows[~np.isin(pack(*rows["ids"].T), following["ids"])]])
    names = hash_strings(following["pattern"].combine_chunks()) ^ added["site"]
    patterns, alike = np.full(len(rows), NO_PATTERN), np.ones(len(rows))
    patterns[: len(added)] = np.unique(names, return_inverse=True)[1]
    alike[: len(added)] = following["alike"]
    own = patterns[: len(added)]
    own[following["rewrites_numbers"].to_numpy() & is_contradicted(added["edge"], own)] = NO_PATTERN
    edges, chances = between_ids(rows), np.zeros(len(rows))
    order = np.argsort(edges["pair"])
    at = order[np.isin(rows["site"][order], added["site"])]
    each = np.unique(rows["site"][at], return_inverse=True)[1], patterns[at], alike[at]
    graph.added(edges, "address")[at], chances[at] = address_weights(edges[at], *each, calibration)
    chances = chances[: len(added)]
    return edges[order], Contribution.of(chances[is_new], chances[~is_new])


def _rows_of(following: pa.Table, known: Array, read: Array) -> tuple[Array, Array]:
    """The followers with what is known of their texts, and whether each is a new candidate.

    An edge that the search has read stays as it is, since it knows its rivals.
    """
    documents = following["documents"].to_numpy()
    sites = hash_strings(following["site"].combine_chunks())
    known = known.compress(~is_out(known["edge"]) | (known["edge"]["label"] != 0))
    keys, firsts = np.unique(known["edge"]["pair"] ^ known["site"], return_index=True)
    at, rows = find(keys, documents ^ sites), np.zeros(len(following), LOCATED)
    edges, is_new = rows["edge"], at < 0
    edges[~is_new] = known["edge"][firsts[at[~is_new]]]
    edges[is_new] = read[np.searchsorted(read["pair"], documents[is_new])]
    edges["copies"], rows["site"] = 1, sites
    rows["ids"] = np.column_stack(unpack(following["ids"].to_numpy()))
    return rows, is_new


def _following(
    left: Mapping[str, list], right: Mapping[str, list], likely: Array, links: Links
) -> Iterator[tuple[int, int, str, int, bool]]:
    """Places among the pages, which are in the order of their sites, and as in `Followers`."""
    partners = defaultdict(list)
    for a, b in zip(*(one.tolist() for one in unpack(likely)), strict=True):
        partners[a].append(b)
    left_sites, right_sites = (
        {site: list(own) for site, own in groupby(range(len(one["id"])), one["site"].__getitem__)}
        for one in (left, right)
    )
    for site, lefts in left_sites.items():
        if not (rights := right_sites.get(site)):
            continue
        places = {right["document"][row]: at for at, row in enumerate(rights)}
        own = ((at, b) for at, row in enumerate(lefts) for b in partners[left["document"][row]])
        pairs = sorted(
            (at, places[b])
            for at, b in own
            if b in places and left["copies"][lefts[at]] == right["copies"][rights[places[b]]] == 1
        )
        sides = [left["id"][row] for row in lefts], [right["id"][row] for row in rights]
        used: set[tuple[int, int, int]] = set()
        for pattern, fitting, rewrites in followers(sides, pairs, links):
            for (first, second), alike in fitting.items():
                a, b = lefts[first], rights[second]
                # Copies whose addresses fit alike would only take from each other.
                ends = {
                    (graph.LEFT, a, right["document"][b]),
                    (graph.RIGHT, b, left["document"][a]),
                }
                if left["group"][a] == right["group"][b] and used.isdisjoint(ends):
                    used |= ends
                    yield a, b, pattern, alike, rewrites
