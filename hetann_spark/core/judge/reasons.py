"""Why a pair of sentences is left out. The names are also keys of report.json."""

EXCLUDED, UNTRANSLATED, NO_WORDS, CODE = "excluded", "untranslated", "no_words", "code"
SAME_TEXT, WRONG_LANGUAGE = "same_text", "wrong_language"
NOTICES, UNLIKELY, REPEATS = "notices", "unlikely", "repeats"

# A pair has the first that applies.
REASONS = {
    EXCLUDED: "holding a test sentence",
    UNTRANSLATED: "from untranslated pages",
    NO_WORDS: "without words",
    CODE: "code, addresses or menus",
    SAME_TEXT: "the same or nearly the same on both sides",
    WRONG_LANGUAGE: "in the wrong language, or garbled",
    NOTICES: "notices that stand opposite many texts",
    UNLIKELY: "unlikely to be whole translations",
    REPEATS: "repeats of another",
}
