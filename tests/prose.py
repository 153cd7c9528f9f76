"""Made-up prose, whose words are as unevenly frequent as a language's."""

import random
import re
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

    def name(self):
        return f"{self._word(4)} {self._word(4)}".title()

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


def with_one_word_changed(text, draw):
    """A word or a number is replaced, added or removed: anywhere, and often at an end."""
    places = [one.span() for one in re.finditer(r"\S*\w\S*", text)]
    start, stop = draw.choice([places[0], places[-1], *draw.choices(places, k=2)])
    word = draw.choice(
        ["not", "kein", str(draw.randint(0, 10**9)), text[slice(*draw.choice(places))]]
    )
    old = text[start:stop]
    is_same = re.sub(r"\W", "", word.casefold()) == re.sub(r"\W", "", old.casefold())
    new = draw.choice(["", f"{word} {old}", f"{old} {word}", word + "s" * is_same])
    return text[:start] + new + text[stop:]
