"""Runs and maps with no server: the static site of `ts1 export`, and its recordings."""
