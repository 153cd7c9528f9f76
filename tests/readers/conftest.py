import pytest

from hetann_spark.files.local import LocalFileSystem
from hetann_spark.readers.sources import read_side
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.settings.declared import Settings


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes under a name, and give it as an InputFile."""

    def save(name, content, encoding=None):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return InputFile(str(path), path.stat().st_size, LocalFileSystem(), encoding)

    return save


@pytest.fixture
def opened(spark):
    """Opens a path or an InputFile as the command does, with these settings."""

    def source(place, **values):
        settings, path = Settings(**values), str(getattr(place, "path", place))
        form, encoding = settings.input_format, settings.encoding
        return read_side(spark, path, form=form, encoding=encoding, **settings.columns(0))

    return source


@pytest.fixture
def rows(opened):
    """The ids and texts, in order. A bad row is its problem."""

    def read(place, **values):
        found = opened(place, **values).rows.select("id", "content_0", "problem").collect()
        return [row.problem or row[:2] for row in found]

    return read
