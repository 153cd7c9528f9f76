"""Learn a model of each right language, or adapt a saved one. `models` has the two stages."""
