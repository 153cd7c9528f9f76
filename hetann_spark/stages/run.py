"""What every stage of a run is given."""

from dataclasses import dataclass

from hetann_spark.console.progress import Progress
from hetann_spark.core.sentences.exclusion import Excluded
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.readers.excluded import read_excluded
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.encoding import Encoding


@dataclass(frozen=True)
class Run:
    space: Workspace  # for the stages' checkpoints
    settings: Settings
    progress: Progress
    encoding: Encoding | None = None  # the pretrained encoder, if the settings name one
    excluded: Excluded | None = None  # the test sentences, if they name some

    @staticmethod
    def of(space: Workspace, settings: Settings, progress: Progress) -> "Run":
        """It loads what the settings name, so that a fault in that shows before any work."""
        excluded = None
        if settings.exclude:
            excluded = Excluded.of(read_excluded(space.spark, settings.exclude, settings.encoding))
        return Run(
            space, settings, progress, Encoding.if_named(space, settings, progress), excluded
        )
