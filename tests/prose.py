"""Made-up prose, whose words are as unevenly frequent as a language's."""

import random
from itertools import accumulate

_WORDS = 20_000


class Prose:
    def __init__(self):
        self.draw = random.Random(0)
        self._words = [self._word(2 + (rank > 50) + (rank > 2000)) for rank in range(_WORDS)]
        self._sums = list(accumulate(1 / (rank + 2) for rank in range(_WORDS)))

    def sentence(self):
        words = self.draw.choices(self._words, cum_weights=self._sums, k=self.draw.randint(12, 20))
        return " ".join(words).capitalize() + "."

    def page(self, sentences=4):
        return " ".join(self.sentence() for _ in range(sentences))

    def with_slips(self, text, count):
        """A letter is doubled in so many words."""
        words = text.split(" ")
        for at in self.draw.sample(range(len(words)), count):
            words[at] = words[at][:2] + words[at][1:]
        return " ".join(words)

    def _word(self, syllables):
        return "".join(map(self.draw.choice, ["bdfghklmprstvz", "aeiou"] * syllables))
