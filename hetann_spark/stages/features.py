"""The stage that makes the features of the documents, and counts them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.stages.corpus import MOST_FEATURES, Corpus, build_corpus, count_features
from hetann_spark.stages.documents.check import CheckedSide
from hetann_spark.stages.documents.groups import Groups
from hetann_spark.stages.languages import ByLanguage, for_each_language
from hetann_spark.stages.run import Run


class DocumentFigures(TypedDict):
    left: int
    right: int
    left_distinct: int
    right_distinct: int
    left_featureless: int
    right_featureless: int
    left_skipped: int
    right_skipped: int


@dataclass(frozen=True)
class Featurised:
    sides: Sequence[CheckedSide]  # left and right, or one that is matched with itself
    corpus: Corpus
    vocabulary: Vocabulary
    groups: Groups | None

    @property
    def has_shared_groups(self) -> bool:
        return bool(self.groups and self.groups.figures["shared"])

    @property
    def figures(self) -> DocumentFigures:
        left, right, corpus = self.sides[0], self.sides[-1], self.corpus
        return DocumentFigures(
            left=left.count,
            right=right.count,
            left_distinct=corpus.documents[0],
            right_distinct=corpus.documents[1],
            left_featureless=corpus.featureless[0],
            right_featureless=corpus.featureless[1],
            left_skipped=left.skipped_count,
            right_skipped=right.skipped_count,
        )


def make_features(
    run: Run, left: CheckedSide, rights: ByLanguage[CheckedSide]
) -> ByLanguage[Featurised]:
    return for_each_language(run, rights, lambda own, name: featurised(own, (left, rights[name])))


def featurised(run: Run, sides: Sequence[CheckedSide], for_duplicates: bool = False) -> Featurised:
    """One side alone is matched with itself."""
    space, progress = run.space, run.progress
    counts, groups = " and ".join(f"{one.count:,}" for one in sides), None
    with progress.stage("features", f"Making features of {counts} documents"):
        if sides[0].has_groups:
            groups = Groups.of(space, (sides[0].parts, sides[-1].parts))
        corpus = build_corpus(space, sides, run.settings.content, groups, for_duplicates)
        vocabulary, dropped = count_features(space, corpus)
    for text in groups.warnings()[: None if len(sides) > 1 else 1] if groups else ():
        progress.warn(text)
    if dropped:
        progress.warn(
            f"The vocabulary is over its limit of {MOST_FEATURES:,} features, so the "
            f"{dropped:,} rarest are left out."
        )
    return Featurised(sides, corpus, vocabulary, groups)
