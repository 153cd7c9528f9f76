"""From the command's paths and settings to a pipeline that knows its model."""

from collections.abc import Sequence

from pyspark.sql import SparkSession

from hetann_spark.io.model_store import load_model
from hetann_spark.io.pairs import read_pairs
from hetann_spark.io.sources import Source, read_side
from hetann_spark.kernels.knowledge import Knowledge
from hetann_spark.pipeline import Pipeline, settings_for
from hetann_spark.progress import Progress
from hetann_spark.settings import Settings
from hetann_spark.stages.screen import Screened, screen
from hetann_spark.stages.workspace import Workspace


def open_sides(spark: SparkSession, left: str, right: str, settings: Settings) -> list[Source]:
    forms = settings.input_format, settings.right_input_format or settings.input_format
    urls = settings.left_urls, settings.right_urls
    return [
        read_side(
            spark,
            location,
            form=forms[side],
            encoding=settings.encoding,
            urls=urls[side],
            **settings.columns(side),
        )
        for side, location in enumerate((left, right))
    ]


def digests(spark: SparkSession, left: str, right: str, settings: Settings) -> list[int]:
    rows = (source.rows for source in open_sides(spark, left, right, settings))
    return [side.digest for side in screen(*rows, on_bad_rows=settings.on_bad_rows)]


class Inputs:
    """Everything that a run reads, opened and checked before any long work starts."""

    def __init__(
        self, spark: SparkSession, left: str, right: str, settings: Settings, progress: Progress
    ) -> None:
        self._model: Knowledge | None = None
        with progress.stage("read", "Reading and checking the input"):
            if settings.model:
                self._model, _ = load_model(spark, settings.model)
                settings = settings_for(self._model, settings)
            self.settings, self._progress = settings, progress
            self.sources = open_sides(spark, left, right, settings)
            is_numbered = settings.format == "bitextor"
            self.lines = [source.line_numbers() if is_numbered else None for source in self.sources]
            files = {"known pairs": settings.known_pairs, "dictionary": settings.dictionary}
            self._seeds = [
                read_pairs(spark, path, what=what, encoding=settings.encoding) if path else None
                for what, path in files.items()
            ]
            rows = (source.rows for source in self.sources)
            self.sides: Sequence[Screened] = screen(*rows, on_bad_rows=settings.on_bad_rows)
        for source in self.sources:
            for note in source.notes:
                progress.warn(note)

    def pipeline(self, space: Workspace) -> Pipeline:
        pipeline = Pipeline(space, self.sides, self.settings, self._progress)
        if self._model:
            pipeline.use(self._model)
        else:
            pipeline.learn(*self._seeds)
        return pipeline
