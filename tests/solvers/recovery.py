"""What the tests against the paper's tables share."""

import numpy as np

import ts1core
from ts1core.experiments.metrics import relative_error

TABLE_III = [(5, 0.5), (5, 0.6), (5, 0.7), (8, 0.4), (8, 0.5), (8, 0.6), (8, 0.7)]


def median_error(method, problem, seeds=5, **options):
    errors = []
    for seed in range(seeds):
        truth, observed = problem.draw(seed)
        result = ts1core.complete(observed, method, rank=problem.rank, seed=seed, **options)
        errors.append(relative_error(result.filled, truth))
    return np.median(errors)
