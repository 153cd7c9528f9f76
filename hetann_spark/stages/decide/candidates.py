"""The candidates of a decision, to which each kind of evidence adds its own and its weight."""

from dataclasses import dataclass

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.copies import Numbering
from hetann_spark.core.odds.recall import Contribution
from hetann_spark.engine.shuffle import Messages
from hetann_spark.stages.corpus import Corpus
from hetann_spark.stages.kinds import Edges
from hetann_spark.stages.tries.weigh import Starts

Numbers = tuple[Starts, Starts]  # the first document of each block, and its first id


@dataclass(frozen=True)
class Candidates:
    corpus: Corpus
    edges: Messages[Edges]  # with their backgrounds; by left block while they join documents
    size: int  # about so many
    calibration: Calibration
    contributions: tuple[Contribution, ...] = ()  # one for each kind of evidence that counted
    joins_ids: bool = False  # whether the ends are numbers of ids, as in `core.odds.copies`
    ranking: str = "score"  # the field that tells a document's best few; it lacks added weights
    is_weighed: bool = False  # whether `odds` are those of all the evidence and the `calibration`

    @property
    def starts(self) -> Starts:
        return self.corpus.id_starts if self.joins_ids else self.corpus.starts


def numbering_of(numbers: Numbers, side: int, block: int, offsets: Array) -> Numbering:
    return Numbering(offsets, *(int(starts[side][block]) for starts in numbers))
