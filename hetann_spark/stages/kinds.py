"""The messages that pass from one stage to another. Pairs of kinds are for the two sides."""

from typing import NewType

import pyarrow as pa

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.duplicates.texts import Texts
from hetann_spark.core.features.documents import Documents
from hetann_spark.engine.messages import Content, Kind

Ids = tuple[Array, pa.Array, pa.Array]  # where each document's ids start, the ids, and the groups
TryPairs = tuple[int, Array]  # a try's number in its batch, and the packed pairs that it found
Edges = NewType("Edges", Array)  # of `graph.EDGE`
Links = NewType("Links", Array)  # selected pairs, as `result_rows` makes them
Packed = NewType("Packed", Array)  # pairs of document numbers, as `neighbours.pack` makes them

BySide = tuple[Kind[Content], Kind[Content]]

DOCUMENTS: BySide[Documents] = Kind("left documents"), Kind("right documents")
IDS: BySide[Ids] = Kind("left ids"), Kind("right ids")
# Only for duplicates. The documents are numbered within their block.
WHOLE_TEXTS: BySide[Texts] = Kind("left texts"), Kind("right texts")
TWINS: Kind[tuple[Array, Array]] = Kind("twins")  # a block's rows that are the same on both sides
VECTORS: BySide[Vectors] = Kind("left vectors"), Kind("right vectors")
PAIRS: Kind[TryPairs] = Kind("pairs")
NEW: Kind[Packed] = Kind("new")  # those that a batch compared for the first time
EDGES: Kind[Edges] = Kind("edges")
SETTLED: BySide[Array] = Kind("left settled"), Kind("right settled")  # document numbers
LINKS: Kind[Links] = Kind("links")
