"""The columns that pairs of sentences have on their way through the judge, beside a result's."""

from pyspark.sql import Column
from pyspark.sql import functions as F

from hetann_spark.store.sentence_lines import NUMBERS, TEXTS
from hetann_spark.store.trace import RIGHT_LANGUAGE
from hetann_spark.store.writers import IDS

DIGITS = 4  # of a probability

# As they come: how much the place speaks for a link, or the search for a mined one, and any reason
# that is known already.
SUPPORT, FAULT = "_support", "_fault"
# The verdict adds these.
KEYS = "_left_key", "_right_key"  # hashes of the letters
WORDS = "_left_words", "_right_words"
EVIDENCE, MEANING, SITE, ROW = "_evidence", "_meaning", "_site", "_row"


def draw() -> Column:
    """A random number of each pair, which the partitioning cannot change."""
    return F.xxhash64(RIGHT_LANGUAGE, *IDS, *NUMBERS, *TEXTS)
