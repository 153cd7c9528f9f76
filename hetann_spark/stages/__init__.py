"""The stages of a run on Spark.

A match goes through `documents`, `features`, `learn`, `plan`, `search`, `decide`, `matches` and
`summarise`, and perhaps on to `sentences`. `duplicates` takes the place of `decide` in `dedupe`.
"""
