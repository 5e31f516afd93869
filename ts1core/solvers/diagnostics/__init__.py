"""Diagnostics of the data and of a fit: gross errors, undetermined cells and intervals."""
