"""The ways through two documents, in order and moved, and their weights."""
