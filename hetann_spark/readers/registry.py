"""All input formats. A new one is a file in `tables`, `texts` or `crawls`, and its entry here."""

from hetann_spark.errors import SettingsError
from hetann_spark.readers.crawls.bitextor import BITEXTOR
from hetann_spark.readers.crawls.lett import LETT
from hetann_spark.readers.crawls.warc import WARC
from hetann_spark.readers.crawls.warc2text import WARC2TEXT
from hetann_spark.readers.crawls.wet import WET
from hetann_spark.readers.format import Format
from hetann_spark.readers.tables.arrow import ARROW
from hetann_spark.readers.tables.delimited import DELIMITED
from hetann_spark.readers.tables.json.formats import JSON, JSON_LINES
from hetann_spark.readers.tables.orc import ORC
from hetann_spark.readers.tables.parquet_rows import PARQUET
from hetann_spark.readers.tables.xlsx import XLSX
from hetann_spark.readers.texts.files import FILES
from hetann_spark.readers.texts.lines import BUCC, LINES

# In the order in which they are tried on a file.
FORMATS = (
    *(PARQUET, ARROW, ORC, XLSX, WET, WARC, FILES, WARC2TEXT, JSON_LINES, JSON, LETT, BITEXTOR),
    *(BUCC, DELIMITED, LINES),
)
TABLE = "table"  # of a catalog; it has no files to read


def format_named(name: str | None) -> Format | None:
    if name in (None, TABLE):
        return None
    for one in FORMATS:
        if name in one.names:
            return one
    names = ", ".join(sorted([TABLE, *(name for one in FORMATS for name in one.names)]))
    raise SettingsError(f"{name!r} is not an input format. Choose from {names}.")
