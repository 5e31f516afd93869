"""The map of a: the error of one iteration over a/t and t, and of other thresholds in its place."""
