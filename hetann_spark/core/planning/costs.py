"""What the steps of a run cost, in seconds of one core.

The figures are from the machine of docs/benchmarks.md. The search decides by them and never by a
clock, so that its result is the same on any cluster.
"""

from dataclasses import dataclass

from hetann_spark.core.coordinates.lexicon import Lexicon

Sizes = tuple[float, float]  # documents of each side

# The most that the driver learns from: documents, and their features added up.
SAMPLE_DOCUMENTS, SAMPLE_ENTRIES = 130_000, 12_000_000
BATCH = 5.0  # starting the Spark jobs of a batch of tries
_START = 45.0
# Each is for a document, and for each of its coordinates.
_READING, _KEYING = (8e-6, 0.3e-6), (0.5e-6, 0.015e-6)
_VERIFYING, _WEIGHING = (10e-6, 1.2e-6), (10e-6, 0.0)  # for a left text, in one batch
_DISK = (500.0, 36.0)  # bytes
_ORDERING = 0.1e-6  # for each coordinate of the lexicon, in one try
_LATER_BATCH = 0.5  # the share of the candidates that it verifies, since it has met many before
_LEARNING = 12e-6  # for each entry of a sample of texts; ready features take a fifth of it


@dataclass(frozen=True)
class Costs:
    documents: tuple[int, int]
    lengths: Sizes  # the coordinates of a document of each side
    coordinates: int
    window: int
    is_text: bool  # whether pairs are verified

    @staticmethod
    def of(lexicon: Lexicon, documents: tuple[int, int], window: int, is_text: bool) -> "Costs":
        left, right = lexicon.rates.sum(axis=0).tolist()
        return Costs(documents, (left, right), len(lexicon), window, is_text)

    @property
    def outside_search(self) -> float:
        """Reading, learning and writing."""
        coordinates = self._total((0, 1), self.documents)
        share = min(SAMPLE_DOCUMENTS / max(sum(self.documents), 1), 1)
        learning = _LEARNING * min(coordinates * share, SAMPLE_ENTRIES)
        reading = self._total(_READING, self.documents)
        # Texts take longer to read, and are searched briefly for pairs to learn from.
        return _START + (learning + 4 * reading if self.is_text else learning / 5 + reading)

    @property
    def disk_bytes(self) -> int:
        """Work files, shuffle files and the result, at their peak."""
        return round(self._total(_DISK, self.documents))

    def one_try(self, searched: Sizes) -> float:
        return self._total(_KEYING, searched) * self.window + _ORDERING * self.coordinates

    def batch(self, tries: range, searched: Sizes) -> float:
        verifying = self._total(_VERIFYING, (searched[0], 0)) * (_LATER_BATCH if tries.start else 1)
        weighing = self._total(_WEIGHING, (self.documents[0], 0))
        pairs = verifying + weighing if self.is_text else weighing / 8
        return BATCH + len(tries) * self.one_try(searched) + pairs

    def free_tries(self, searched: Sizes) -> int:
        """So many cost less than starting their batch does."""
        return int(BATCH / 2 / max(self.one_try(searched), 1e-9))

    def _total(self, rates: tuple[float, float], documents: Sizes) -> float:
        both = zip(documents, self.lengths, strict=True)
        return sum(count * (rates[0] + rates[1] * length) for count, length in both)
