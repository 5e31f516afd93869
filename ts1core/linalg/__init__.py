"""Linear algebra that knows nothing of completion."""
