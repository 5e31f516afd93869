"""Synthetic problems, metrics, sweeps and the paper's tables."""
