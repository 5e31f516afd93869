"""Solvers: one file per method, the registry, and the driver."""
