"""The versions of the rules that make features. A saved model holds hashes, so it names its own.

1. Words with the prefixes and sounds of `version_1.py`.
2. Romanised spellings, stems and sounds.
3. Numbers, dates and initials in one notation. Texts are copies only in the same order of words.
4. The same tokens. Spellings, stems and sounds leave out the particles that some scripts attach.

Any change to what a text gives needs a new version, and the former rule stays for older models.
"""

VERSION = 4
FIRST_WITH_NOTATION, FIRST_WITHOUT_PARTICLES = 3, 4
