"""The stage that makes the matches of all languages one table, with the kept columns."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.readers.columns import is_identified, quoted
from hetann_spark.stages.decide.pairs import Decided
from hetann_spark.stages.documents.kept import stored_with_names, with_kept
from hetann_spark.stages.features import Featurised
from hetann_spark.stages.languages import ByLanguage, as_one_frame
from hetann_spark.stages.run import Run
from hetann_spark.store.trace import TRANSLATED


def named_matches(
    run: Run,
    features: ByLanguage[Featurised],
    decided: ByLanguage[Decided],
    into: Workspace,
    tells_untranslated: bool = False,
) -> DataFrame:
    """The pairs that pass the cut, from files in `into`.

    With `tells_untranslated`, they have the column `translated` unasked where it matters: in a raw
    crawl, or if a match is translated less than half.
    """
    left = next(iter(features.values())).sides[0]
    rights = {language: one.sides[1] for language, one in features.items()}
    matches = {name: one.matches for name, one in decided.items() if one.matches is not None}
    has_shares = run.settings.with_translated or (
        tells_untranslated
        and (is_identified(left.documents) or any(map(_has_untranslated, matches.values())))
    )
    frames = {}
    for language, pairs in matches.items():
        if has_shares and TRANSLATED not in pairs.columns:  # both are in one language
            pairs = pairs.withColumn(TRANSLATED, F.lit(None).cast("double"))
        pairs = pairs if has_shares else pairs.drop(TRANSLATED)
        pairs = with_kept(pairs, "left_id", left.documents, "left_")
        frames[language] = with_kept(pairs, "right_id", rights[language].documents, "right_")
    whole = stored_with_names(into, as_one_frame(frames), {"left_": 0, "right_": 1}, run.settings)
    return whole.select(*map(quoted, sorted(whole.columns, key=lambda name: name == TRANSLATED)))


def _has_untranslated(matches: DataFrame) -> bool:
    return TRANSLATED in matches.columns and bool(matches.where(F.col(TRANSLATED) <= 0.5).take(1))
