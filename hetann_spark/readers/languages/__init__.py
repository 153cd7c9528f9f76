"""Internal: the codes of languages, and which language each page of a site is in."""
