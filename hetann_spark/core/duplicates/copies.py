"""The rule of `dedupe`: a text goes only if every difference from the kept one is harmless.

Nothing is weighed, so no amount of shared text makes up for one difference that is not.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.ragged import Array, find, run_offsets
from hetann_spark.core.duplicates.frames import MANY, Pieces
from hetann_spark.core.duplicates.markup import ID_MASK, stamps_of, without_markup
from hetann_spark.core.duplicates.similarity import scores_of
from hetann_spark.core.duplicates.texts import CELL_END, TEXT, Texts
from hetann_spark.core.duplicates.verdicts import Reason, verdicts_of
from hetann_spark.core.duplicates.wording import Wording, words_of
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.search.neighbours import pack

KEYED = np.dtype([("key", "u8"), ("document", "u8")])

# With less than this, a frame cannot be told from a status such as "Sold out", or "Red | Large".
_PASSAGE_PIECES, _PASSAGE_WORDS = 3, 6
_MOST_IDS = 2  # in a page that a machine stamped. With more, the text is a list of them
_MOST_TRIED = 32  # kept texts with the same letters and digits, so that the work stays linear
_SEPARATORS = " \t\r\n|·•»›>"
_SENTENCE_END = re.compile(r"""[.!?।؟։።]["'”’»)]*(?!\S)|[。！？]""")
_OF_A_FOOTER = re.compile(r"[|©]|copyright", re.I)
_FIGURE = re.compile(r"(?<!\d)(?!(?:19|20)\d\d(?!\d))\d")  # a number, but not a copyright's year


@dataclass(frozen=True)
class Candidates:
    """Texts together with all those that they share a body's key with."""

    texts: Texts
    frames: Array  # theirs, of the collection's


@dataclass(frozen=True)
class Rule:
    """What the rule knows of the whole collection."""

    short_frames: frozenset[str]  # those that are `detachable`
    first_other: int  # the number of another collection's first document; 0 if there is none
    scorer: Scorer  # for the scores, which decide nothing
    content: str


class _Frame(NamedTuple):
    """What one text has before and after its body, and its twin lacks."""

    ends: list[str]  # the passages, of which there are two at most
    pieces: list[Wording]
    has_own_lines: bool

    @property
    def words(self) -> list[str]:
        return words_of(" ".join(self.ends))

    @property
    def is_passage(self) -> bool:
        is_long = len(self.pieces) >= _PASSAGE_PIECES and len(self.words) >= _PASSAGE_WORDS
        return is_long and not self.is_remark

    @property
    def is_remark(self) -> bool:
        """A sentence or two, such as "This package has the manual." Many texts may say that."""
        text = " ".join(self.ends)
        is_prose = all(_SENTENCE_END.search(one[-4:]) for one in map(str.rstrip, self.ends))
        is_short = len(_SENTENCE_END.findall(text)) < _PASSAGE_PIECES
        return is_prose and is_short and not _OF_A_FOOTER.search(text)


class _Document:
    def __init__(
        self, number: int, whole: str, pieces: list[str], letters: list[int], other_columns: str
    ) -> None:
        self.number, self.whole, self.pieces = number, whole, pieces
        self.bodies: dict[int, tuple[int, int]] = {}  # by key, the longest first
        self.letters = letters  # before each piece, and at the end
        self._other_columns = other_columns
        self._wordings: dict[tuple[int, int], Wording] = {}

    @cached_property
    def columns(self) -> list[Wording]:
        return [Wording(without_markup(one)) for one in self._other_columns.split(CELL_END)]

    @cached_property
    def stamps(self) -> tuple[list[str], list[str]]:
        longest = max(self.whole.split(CELL_END), key=len)
        return ([], []) if longest == "".join(self.pieces) else stamps_of(longest)

    @property
    def rank(self) -> tuple[int, bool, int, int]:
        """The longest is kept, and else the one that still has its case and its punctuation."""
        is_recased = self.whole.isupper() or self.whole.islower() or self.whole.istitle()
        marks = sum(map(self.whole.strip(",.;: ").count, ",.;:"))
        return self.letters[0] - self.letters[-1], is_recased, -marks, len(self.whole)

    def text(self, start: int, stop: int) -> str:
        """Of these pieces, without the bar or the like that parts them from their neighbours."""
        text = "".join(self.pieces[start:stop])
        text = text.lstrip(_SEPARATORS) if start else text
        return text.rstrip(_SEPARATORS) if stop < len(self.pieces) else text

    def wording(self, start: int, stop: int) -> Wording:
        if (start, stop) not in self._wordings:
            self._wordings[start, stop] = Wording(self.text(start, stop))
        return self._wordings[start, stop]

    def ends(self, key: int) -> list[list[int]]:
        """The pieces with letters before this body, and those after it."""
        start, stop = self.bodies[key]
        ends = range(start), range(stop, len(self.pieces))
        return [[at for at in one if self.letters[at + 1] > self.letters[at]] for one in ends]

    def frame(self, ends: list[list[int]]) -> _Frame:
        bounds = [(one[0], one[-1] + 1) for one in ends if one]
        pieces = [self.wording(at, at + 1) for one in ends for at in one]
        has_own_lines = all(self._is_line_end(at) for one in bounds for at in one)
        return _Frame([self.text(*one) for one in bounds], pieces, has_own_lines)

    def _is_line_end(self, at: int) -> bool:
        if at in (0, len(self.pieces)):
            return True
        return self.pieces[at - 1].endswith(("\n", "\r")) or not self.pieces[at].strip()


def keyed(texts: Texts, frames: Array) -> Array:
    """Of `KEYED`. Only documents that share a key can be copies."""
    bodies = Pieces.of(texts).bodies(frames)
    found = np.empty(len(bodies), KEYED)
    found["key"], found["document"] = bodies["key"], texts.documents[bodies["row"]]
    return found


def links(entries: Array, first_other: int = 0) -> Array:
    """Packed pairs that connect the documents of each key. Its `keyed` entries must all be here.

    With the number of another collection's first document, only keys that both collections have.
    """
    entries = entries[np.lexsort((entries["document"], entries["key"]))]
    documents, runs = entries["document"], run_offsets(entries["key"])
    least, most = (documents[at].repeat(np.diff(runs)) for at in (runs[:-1], runs[1:] - 1))
    is_wanted = (least < first_other) & (most >= first_other) if first_other else True
    return np.unique(pack(least, documents)[(least != documents) & is_wanted])


def short_frames(candidates: Candidates) -> Counter[str]:
    """For each short header or footer, the texts that stand both with it and without."""
    votes = Counter[str]()
    for key, sharers in _by_key(_documents(candidates)).items():
        ends = [(one, one.ends(key)) for one in sharers]
        if any(own == [[], []] for _, own in ends):
            frames = (one.frame([end]) for one, own in ends for end in own if end)
            votes.update({Wording(one.ends[0]).words for one in frames if not one.is_passage})
    return votes


def detachable(votes: Mapping[str, int], tokens: Vocabulary, content: str) -> frozenset[str]:
    """The `short_frames` that the collection shows to be no part of its texts.

    Many texts must stand both with and without. A single word must have no other main use: "Share"
    may be such a word, but "not" never is. Several words must have no variants, as "This package
    has the manual" and "This package has the data" are of each other.
    """
    passages, by_start = [one for one in votes if votes[one] >= MANY], defaultdict(list)
    for one in votes:
        by_start[one.partition(" ")[0]].append(one)
    bags = featurise([pa.array(passages, TEXT)], content)
    counts = np.append(tokens.counts.sum(axis=1), 0)[find(tokens.hashes, bags.hashes)]

    def is_detachable(passage: str, features: Array) -> bool:
        if len(words_of(passage)) > 1 or passage.startswith("["):
            return not any(_is_edit(passage, one) for one in by_start[passage.partition(" ")[0]])
        return bool(2 * votes[passage] >= min(counts[features], default=0))

    features = (bags.features[start:stop] for start, stop in pairwise(bags.offsets))
    return frozenset(compress(passages, map(is_detachable, passages, features)))


def drops(candidates: Candidates, rule: Rule) -> Array:
    """A verdict for each text that goes: with it first, and the one that is kept second."""
    short, first_other = rule.short_frames, rule.first_other
    documents = sorted(_documents(candidates), key=lambda one: (one.rank, one.number))
    documents.sort(key=lambda one: one.number < first_other)
    sharers, kept, found = _by_key(documents), defaultdict[int, list[_Document]](list), []
    stamped = {key for key, own in sharers.items() if _is_stamped_family(own)}
    for one in documents:
        is_other = 0 < first_other <= one.number
        for twin, key in () if is_other else _twins(one, kept):
            if (reason := _reason(one, twin, key, key in stamped, short)) is not None:
                found.append((one.number, twin.number, reason))
                break
        else:
            for key in one.bodies if is_other or not first_other else ():
                kept[key].append(one)
    gone, twins, reasons = np.array(found, np.int64).reshape(-1, 3).T
    scores = scores_of(pairs := pack(gone, twins), candidates.texts, rule.scorer, rule.content)
    return verdicts_of(pairs, np.where(reasons == Reason.EXACT, 1, scores), reasons)


def _documents(candidates: Candidates) -> list[_Document]:
    documents = []
    for texts in candidates.texts.chunks():
        pieces, own = Pieces.of(texts), []
        spelt, offsets = pieces.texts.to_pylist(), pieces.offsets.tolist()
        columns = (
            texts.documents.tolist(),
            texts.texts.to_pylist(),
            pieces.other_columns.to_pylist(),
        )
        for (start, stop), number, whole, others in zip(pairwise(offsets), *columns, strict=True):
            letters = pieces.letters[start : stop + 1].tolist()
            own.append(_Document(number, whole, spelt[start:stop], letters, others))
        for key, row, start, stop in pieces.bodies(candidates.frames).tolist():
            own[row].bodies.setdefault(key, (start - offsets[row], stop - offsets[row]))
        documents += own
    return documents


def _by_key(documents: list[_Document]) -> dict[int, list[_Document]]:
    sharers = defaultdict(list)
    for one in documents:
        for key in one.bodies:
            sharers[key].append(one)
    return {key: own for key, own in sharers.items() if len(own) > 1}


def _twins(one: _Document, kept: Mapping[int, list[_Document]]) -> Iterator[tuple[_Document, int]]:
    """The kept texts that may replace this one, each with the longest body that the two share."""
    met = set()
    for key in one.bodies:
        for twin in kept.get(key, [])[:_MOST_TRIED]:
            if twin.number not in met:
                met.add(twin.number)
                yield twin, key


def _is_stamped_family(sharers: list[_Document]) -> bool:
    """Whether one page comes with many random ids, as an error page does in any language."""
    return len(sharers) >= MANY and len({tuple(one.stamps[1]) for one in sharers}) >= MANY


def _reason(
    one: _Document, twin: _Document, key: int, is_stamped: bool, short: Collection[str]
) -> Reason | None:
    """Why `one` may go in favour of `twin`, or None if it must stay."""
    if one.whole == twin.whole:
        return Reason.EXACT
    bodies = one.wording(*one.bodies[key]), twin.wording(*twin.bodies[key])
    cells = [bodies, *zip(one.columns, twin.columns, strict=False)]
    if len(one.columns) != len(twin.columns) or not all(a.agrees_with(b) for a, b in cells):
        return None
    shared = len(words_of(one.text(*one.bodies[key])))
    if (one.stamps != twin.stamps and shared < _PASSAGE_WORDS) or (
        one.stamps[1] != twin.stamps[1]
        and not (is_stamped and bodies[0].words.count(ID_MASK) <= _MOST_IDS)
    ):
        return None
    lost, gained = _differing_frames(one, twin, key)
    if lost.pieces or gained.pieces:
        return Reason.FRAME if _are_frames(lost, gained, shared, short) else None
    return Reason.FORM if one.stamps == twin.stamps else Reason.STAMP


def _differing_frames(one: _Document, twin: _Document, key: int) -> tuple[_Frame, _Frame]:
    ends = one.ends(key), twin.ends(key)
    for own, other in zip(*ends, strict=True):
        for side in (-1, 0):
            while own and other:
                a, b = own[side], other[side]
                if not one.wording(a, a + 1).agrees_with(twin.wording(b, b + 1)):
                    break
                del own[side], other[side]
    return one.frame(ends[0]), twin.frame(ends[1])


def _are_frames(lost: _Frame, gained: _Frame, shared: int, short: Collection[str]) -> bool:
    """The collection repeats these passages. This is the rest of the proof that they say nothing.

    `lost` is what goes with the dropped text, and `shared` are the words of the body.
    """
    for words in (lost.words, gained.words):
        is_table = 2 * sum(one[0].isdigit() for one in words) > len(words)
        if is_table or shared < min(len(words), _PASSAGE_WORDS):
            return False
    if len(lost.words) > shared:
        return False
    if lost.pieces and gained.pieces:
        # A line in the place of another is content. Only whole menus may replace each other.
        edits = (_is_edit(a.words, b.words) for a in lost.pieces for b in gained.pieces)
        return lost.is_passage and gained.is_passage and not any(edits)
    frame = lost if lost.pieces else gained
    is_line = frame.has_own_lines and len(frame.words) > 1 and not frame.is_remark
    return (
        frame.is_passage
        or (is_line and not _FIGURE.search(" ".join(frame.ends)))
        or all(Wording(one).words in short for one in frame.ends)
    )


def _is_edit(first: str, second: str) -> bool:
    """Of two `Wording.words`: whether they differ, and yet have half of their words in common."""
    own, other = ({one for one in each.split() if one[0].isalnum()} for each in (first, second))
    return first != second and 4 * len(own & other) >= len(own) + len(other)
