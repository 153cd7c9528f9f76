"""A user's dictionary as links between features."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.ragged import Array, find, offsets_of, spans
from hetann_spark.core.features.stems import Features, is_piece
from hetann_spark.core.features.tokens import text_bags
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.start.links import Start, token_places

_REMARK, _BETWEEN_SENSES = r"\([^()]*\)|\[[^\]]*\]|\{[^}]*\}|（[^）]*）", r"[;；|、，،]|,\s|\s/\s"
_MOST_SENSES, _MOST_WORDS = 12, 4  # a longer phrase is a definition
_FUNCTION_WORD = 0.08  # of the documents; in a phrase, a commoner word is not what it means
_CLEARLY_MORE = 1.5


@dataclass(frozen=True)
class Dictionary:
    start: Start
    entries: int  # those that have both a word and a translation
    used: int  # the entries that link a word of one side to a word of the other
    turned: bool

    @staticmethod
    def of(features: Features, columns: tuple[pa.Array, pa.Array], content: str) -> "Dictionary":
        """The columns are turned if they fit the sides clearly better that way."""
        senses = [_Senses.of(features, column, content) for column in columns]
        ways = [
            _links(*(senses[side ^ turn].terms(features, side) for side in (0, 1)))
            for turn in (0, 1)
        ]
        used = [len(np.unique(entries)) for _, _, entries in ways]
        turned = used[1] > _CLEARLY_MORE * used[0]
        start = Start.of_links(features, *ways[turned][:2])
        is_whole = pc.and_(*(pc.not_equal(column, "") for column in columns))
        return Dictionary(start, is_whole.true_count, used[turned], turned)

    def figures(self) -> dict[str, float]:
        left, right = (round(share, 4) for share in self.start.coverage)
        counts = {"entries": self.entries, "used": self.used, "turned": self.turned}
        return counts | {"left_coverage": left, "right_coverage": right}


class _Terms(NamedTuple):
    """The words that stand for each entry on one side, in the order of the entries."""

    entries: Array
    places: Array  # shape (n, 3), as `token_places` gives them
    trust: Array


@dataclass(frozen=True)
class _Senses:
    """The tokens of one column's senses."""

    entries: Array  # for each sense
    owners: Array  # for each token, its sense
    places: Array
    is_part: Array  # whether the token is only a part of a word

    @staticmethod
    def of(features: Features, column: pa.Array, content: str) -> "_Senses":
        if content not in ("words", "characters"):
            at = pc.index_in(column.cast(pa.large_string()), features.tokens.words).fill_null(-1)
            places = np.append(token_places(features), [[-1] * 3], axis=0)[at.to_numpy()]
            rows = np.arange(len(column))
            return _Senses(rows, rows, places, np.zeros(len(rows), bool))
        plain = pc.replace_substring_regex(column, _REMARK, " ")
        lists = pc.list_slice(pc.split_pattern_regex(plain, _BETWEEN_SENSES), 0, _MOST_SENSES)
        bags = text_bags(lists.flatten(), content == "characters")
        own = Features.of(Vocabulary.merge([Vocabulary.spellings(bags)]), (1, 1), content)
        tokens = find(own.tokens.hashes, bags.hashes)[bags.features]
        owners = np.repeat(np.arange(len(bags)), np.diff(bags.offsets))
        is_word = own.searched[tokens, 0] >= 0
        tokens, owners = tokens[is_word], owners[is_word]
        in_corpus = np.append(find(features.vocabulary.hashes, own.vocabulary.hashes), -1)
        is_part = (is_piece(own.tokens.words) | (content == "characters"))[tokens]
        sizes = pc.utf8_length(own.tokens.words).to_numpy()[tokens] * is_part
        longest = np.zeros(len(bags), int)
        np.maximum.at(longest, owners, np.minimum(sizes, 2))
        is_kept = ~is_part | (sizes >= longest[owners])  # one ideograph does not mean its word
        places = in_corpus[token_places(own)][tokens[is_kept]]
        entries = pc.list_parent_indices(lists).to_numpy()
        return _Senses(entries, owners[is_kept], places, is_part[is_kept])

    def terms(self, features: Features, side: int) -> _Terms:
        counts = np.append(features.vocabulary.counts[:, side], 0)[self.places[:, :2]].max(axis=1)
        order = np.lexsort((counts, self.owners))
        owners, counts = self.owners[order], counts[order]
        # A word in parts stands or falls with its rarest part.
        is_rarest = np.diff(owners, prepend=-1) > 0
        is_telling = ~self.is_part[order] & (counts < _FUNCTION_WORD * features.documents[side])
        is_term = is_rarest | is_telling
        words = np.bincount(owners, is_term)[owners]
        at = np.flatnonzero(is_term & (words <= _MOST_WORDS) & (counts > 0))
        return _Terms(self.entries[owners[at]], self.places[order[at]], 1 / words[at] ** 2)


def _links(left: _Terms, right: _Terms) -> tuple[Array, Array, Array]:
    """Each left term with each right term of its entry: the links, their trust and entries."""
    offsets = offsets_of(np.bincount(right.entries, minlength=left.entries.max(initial=0) + 1))
    sizes = np.diff(offsets)[left.entries]
    lefts, rights = np.repeat(np.arange(len(sizes)), sizes), spans(offsets[left.entries], sizes)
    links = np.stack([left.places[lefts], right.places[rights]], axis=1)
    return links, left.trust[lefts] * right.trust[rights], left.entries[lefts]
