"""`dedupe`: from a collection to the documents that can go."""

from collections.abc import Sequence
from dataclasses import dataclass

from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.readers.collection import Collection
from hetann_spark.stages.documents.sides import read_collections
from hetann_spark.stages.duplicates.decide import Duplicates, choose_drops
from hetann_spark.stages.duplicates.search import Searched, search_similar
from hetann_spark.stages.features import Featurised, featurised
from hetann_spark.stages.run import Run


@dataclass(frozen=True)
class Deduplicated:
    features: Featurised
    searched: Searched
    duplicates: Duplicates


def dedupe(run: Run, inputs: Sequence[Collection], into: Workspace) -> Deduplicated:
    """Within the first input, or of it in the second. The clusters are kept in `into`."""
    sides = read_collections(run, inputs)
    features = featurised(run, sides, for_duplicates=True)
    searched = search_similar(run, features)
    return Deduplicated(features, searched, choose_drops(run, features, searched.search, into))
