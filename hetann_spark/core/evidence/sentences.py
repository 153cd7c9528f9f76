"""What a pair's sentences say, each read beside its partner in the other text.

A retold article shares some sentences with its partner and none with another on the same subject.
A look-alike shares all but one. Neither shows in a sum over the whole text. The idea of letting
aligned sentences decide is from Thompson and Koehn, "Exploiting Sentence Order in Document
Alignment".
"""

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.evidence.reading import Reading
from hetann_spark.core.features.bags import SENTENCES
from hetann_spark.machine.jit import compiled, lowest_bit

_IN_PARTNER = 0.7  # the chance that a word's counterpart stands in its sentence's partner
_WORSE_AMONG_MORE = 0.15  # so much worse is the worst sentence of a true pair among e times as many
FIGURES = np.dtype(
    [
        ("aligned", "f8"),  # the log of the likelihood ratio, at even odds for each sentence
        ("worst", "f8"),  # the surprise at the gaps of the worst one, in standard deviations
        ("sentences", "f8"),
    ]
)


def of_sentences(
    reading: Reading, rates: Array, costs: Array, is_number: Array, looseness: float
) -> Array:
    """The `FIGURES` of one side of each pair. `rates` and `costs` are those of each word's gap."""
    words = reading.sentences, reading.explained, reading.anywhere, reading.there
    found = _of_sentences(reading.offsets, words, rates, costs, is_number[reading.stems], looseness)
    return found.view(FIGURES)[:, 0]


def evidence(left: Array, right: Array) -> Array:
    """Shape (pairs, 2): `aligned` and `worst`, from the `FIGURES` of both sides."""
    counts = np.sqrt(np.maximum(left["sentences"] * right["sentences"], 1))
    worst = np.arcsinh((left["worst"] + right["worst"]) / 2) - _WORSE_AMONG_MORE * np.log(counts)
    worst *= 1 - 1 / counts  # of a single sentence, the evidence of its words says all
    return np.column_stack([(left["aligned"] + right["aligned"]) / 2, worst])


@compiled
def _of_sentences(
    offsets: Array,
    words: tuple[Array, ...],
    rates: Array,
    costs: Array,
    is_number: Array,
    looseness: float,
) -> Array:
    sentences, explained, anywhere, there = words
    found, sums = np.zeros((len(offsets) - 1, 3)), np.empty((SENTENCES, 4))
    for pair in range(len(found)):
        sums[:], every = 0, 0
        for at in range(offsets[pair], offsets[pair + 1]):
            rate, cost, bits = (
                rates[at],
                costs[at] * (not is_number[at]),
                int(np.int64(sentences[at])),
            )
            gain = np.log(1 - rate + _IN_PARTNER * there[at] + (1 - _IN_PARTNER) * anywhere[at])
            every, share = every | bits, 1 / _count(bits)
            while bits:
                own, bits = lowest_bit(bits), bits & (bits - 1)
                sums[own, 0] += share * gain
                sums[own, 1] += share * cost * (rate - explained[at])
                sums[own, 2] += share * cost * cost * rate * (1 - rate)
                sums[own, 3] += share * cost * looseness
        found[pair, 2], found[pair, 1] = _count(every), -np.inf if every else 0
        while every:
            own, every = lowest_bit(every), every & (every - 1)
            # The partner was the best of about so many.
            found[pair, 0] += np.logaddexp(sums[own, 0] - np.log(found[pair, 2]), 0) - np.log(2)
            spread = np.sqrt(sums[own, 2] + 1 + sums[own, 3] ** 2)
            found[pair, 1] = max(found[pair, 1], sums[own, 1] / spread)
    return found


@compiled
def _count(bits: int) -> int:
    count = 0
    while bits:
        count, bits = count + 1, bits & (bits - 1)
    return count
