"""The alignment of sentences within pairs of documents."""
