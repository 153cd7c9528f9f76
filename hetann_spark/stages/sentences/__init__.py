"""The steps that align sentences: `pairs`, `sample`, `links` and `selection`."""
