"""The steps that align sentences: `pairs`, `sample` and `links`."""
