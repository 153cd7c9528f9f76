"""Words without the articles and prepositions that Arabic, Hebrew and Ethiopic script attach.

A stem is a word's beginning, so with them it would hold little of the word, and a name would not
sound as it does elsewhere. Some words lose a letter of their own, but they do so every time.
"""

import pyarrow as pa
import pyarrow.compute as pc

# A pattern, and what stands for it. Enough of the word must be left to tell it from others.
_RULES = (
    (r"^(?:[وف]?(?:[بك]?ال|لل)(\pL{2})|[وبل](\pL{4}))", r"\1\2"),  # the, and, with, for, like
    (r"^(?:ו?[שבלמכ]ה|ו?[הבל]|ו)(\pL{3})", r"\1"),  # the same, and that, from
    (r"^(?:እንደ|[የበለከ])(\pL{2})", r"\1"),  # as, of, in, for, from
    (r"(\pL)[وו]", r"\1u"),  # inside a word, this letter mostly stands for a vowel
)


def without_particles(words: pa.Array) -> pa.Array:
    is_touched = pc.match_substring_regex(words, r"^[\p{Arabic}\p{Hebrew}\p{Ethiopic}]")
    own = words.filter(is_touched)
    for pattern, replacement in _RULES:
        own = pc.replace_substring_regex(own, pattern, replacement)
    return pc.replace_with_mask(words, is_touched, own)
