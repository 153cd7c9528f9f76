"""What every stage of a run is given."""

from dataclasses import dataclass

from hetann_spark.console.progress import Progress
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.encoding import Encoding


@dataclass(frozen=True)
class Run:
    space: Workspace  # for the stages' checkpoints
    settings: Settings
    progress: Progress
    encoding: Encoding | None = None  # the pretrained encoder, if the settings name one
