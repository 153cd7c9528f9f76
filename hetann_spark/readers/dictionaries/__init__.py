"""Internal: bilingual dictionaries in their published formats, one file for each."""
