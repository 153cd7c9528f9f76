"""Encode the documents of a corpus within their share of the budget."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.evidence.encoder import Encoded
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.scoring.encoded import every_document
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.messages import Message
from hetann_spark.readers.columns import ID, whole_text
from hetann_spark.stages.corpus import Corpus, numbered
from hetann_spark.stages.documents.check import CheckedSide
from hetann_spark.stages.encoding import RANK, TEXT, Encoding, cost_of
from hetann_spark.stages.kinds import DOCUMENTS, IDS, Ids


def all_fit(encoding: Encoding, sides: Sequence[CheckedSide]) -> bool:
    """Whether the budget pays for every text of these sides."""
    texts = shuffle.stacked([one.documents.select(whole_text(one.documents)) for one in sides])
    distinct = texts.toDF(TEXT).where(F.trim(TEXT) != "").distinct()
    ((total,),) = distinct.agg(F.sum(cost_of(F.col(TEXT)))).collect()
    return (total or 0) <= encoding.budget


@dataclass
class CorpusEncoder:
    """The `Teacher` of a run on Spark. Documents are named as `documents_of` does."""

    space: Workspace
    corpus: Corpus
    sides: Sequence[CheckedSide]
    encoding: Encoding
    room: int  # what is left of its share of the budget
    fits: bool  # whether that pays for all its documents

    # For each side, the encoded documents and the keys of their texts.
    documents: list[Documents] = field(default_factory=lambda: [Documents.join([])] * 2)
    _keys: list[Array] = field(default_factory=lambda: [np.empty(0, np.uint64)] * 2)

    def encode_sample(self, wanted: Array, sample: Sequence[Documents], share: float) -> None:
        if self.fits:
            return self.encode(wanted)
        wanted = wanted[: (room := int(share * self.room))].copy()
        # The sample is numbered by itself.
        names = [sample[side].fingerprints[wanted[wanted[:, 0] == side, 1]] for side in (0, 1)]
        for side, found in enumerate(self._fetch("fingerprints", names)):
            at = np.searchsorted(found.fingerprints, names[side])
            wanted[wanted[:, 0] == side, 1] = found.numbers[at]
        self._encode("encoded-sample", wanted, room)

    def encode(self, wanted: Array) -> None:
        """With the rest of the budget. If all documents fit, all are wanted."""
        wanted = every_document(self.corpus.documents) if self.fits else wanted
        self._encode("encoded", wanted, self.room)

    def encoded(self, side: int, documents: Documents) -> Encoded:
        at = find(self.documents[side].fingerprints, documents.fingerprints)
        vectors = self.encoding.known.of(self._keys[side][at[at >= 0]])
        return Encoded(documents.take(np.flatnonzero(at >= 0)), vectors)

    def stop(self) -> None:
        self.room *= self.fits

    def _encode(self, name: str, wanted: Array, room: int) -> None:
        is_new = np.ones(len(wanted), bool)
        for side, own in enumerate(self.documents):
            is_new &= (wanted[:, 0] != side) | ~np.isin(wanted[:, 1], own.numbers)
        if not len(wanted := wanted[is_new][: None if self.fits else room]):
            return
        ranks, keys, spent = self.encoding.encode(
            self.space, name, partial(self._texts, wanted), room
        )
        self.room, (sides, numbers) = self.room - spent, wanted[ranks].T
        for side, own in enumerate(self.documents):
            keys = np.r_[keys, self._keys[side]]
            sides, numbers = np.r_[sides, np.full(len(own), side)], np.r_[numbers, own.numbers]
        order = np.argsort(numbers)
        each = [order[sides[order] == side] for side in (0, 1)]
        self._keys = [keys[at] for at in each]
        self.documents = self._fetch("numbers", [numbers[at] for at in each])

    def _fetch(self, key: str, wanted: list[Array]) -> list[Documents]:
        """For each side, the documents whose field `key` has these values."""
        pick = partial(_pick, self.corpus.starts, key, wanted)
        found = shuffle.transform(self.corpus.messages.only(*DOCUMENTS), pick).collect(*DOCUMENTS)
        return [Documents.join([one.content for one in found if one.kind == k]) for k in DOCUMENTS]

    def _texts(self, wanted: Array, space: Workspace) -> DataFrame:
        """A document's rank is its place among the `wanted`."""
        frames = []
        for side, one in enumerate(self.sides):
            ranks = np.flatnonzero(wanted[:, 0] == side)
            name = partial(_name, self.corpus.starts[side], wanted[ranks, 1], ranks)
            schema = StructType().add(RANK, "long").add(ID, one.id_type)
            ids = shuffle.to_rows(self.corpus.messages.only(IDS[side]), name, schema)
            ids = F.broadcast(ids.withColumn(ID, F.col(ID).cast("string")))
            texts = one.documents.select(F.col(ID).cast("string"), whole_text(one.documents))
            frames.append(texts.toDF(ID, TEXT).join(ids, ID).select(RANK, TEXT))
        rows = shuffle.stacked(frames)
        return space.checkpoint_rows("texts", lambda: rows, rows.schema)


def _pick(
    starts: tuple[Array, Array],
    key: str,
    wanted: list[Array],
    messages: Iterator[Message[Documents]],
) -> Iterator[Message[Documents]]:
    for message in messages:
        side, documents = numbered(starts, message)
        if len(rows := np.flatnonzero(np.isin(getattr(documents, key), wanted[side]))):
            yield DOCUMENTS[side].to(message.address, documents.take(rows))


def _name(
    starts: Array, numbers: Array, ranks: Array, messages: Iterator[Message[Ids]]
) -> Iterator[pa.RecordBatch]:
    """Each document's first id."""
    for block, _, (offsets, ids, _) in messages:
        at = np.flatnonzero((numbers >= starts[block]) & (numbers < starts[block + 1]))
        own = ids.take(offsets[numbers[at] - int(starts[block])])
        yield pa.record_batch([pa.array(ranks[at]), own], [RANK, ID])
