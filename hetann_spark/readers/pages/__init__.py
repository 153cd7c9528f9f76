"""Internal: the text of one web page or document, as its reader sees it."""
