"""Speed, memory and load, measured against peers in the same run."""
