"""How far to trust the data and the answer: gross errors, undetermined cells and intervals."""
