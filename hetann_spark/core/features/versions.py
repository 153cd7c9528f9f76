"""The versions of the rules that make features. A saved model holds hashes, so it names its own.

1. Words with the prefixes and sounds of `version_1.py`.
2. Romanised spellings, stems and sounds.
3. Numbers, dates and initials in one notation. Texts are copies only in the same order of words.

Any change to what a text gives needs a new version, and the former rule stays for older models.
"""

VERSION = 3
FIRST_WITH_NOTATION = 3
