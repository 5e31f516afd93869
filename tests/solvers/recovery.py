"""Problems and scores that the solvers' tests share."""

import numpy as np

import ts1core
from ts1core.experiments.metrics import relative_error
from ts1core.experiments.patterns import pattern_mask
from ts1core.experiments.synthetic import Instance, add_noise

TABLE_III = [(5, 0.5), (5, 0.6), (5, 0.7), (8, 0.4), (8, 0.5), (8, 0.6), (8, 0.7)]


def median_error(method, problem, seeds=5, **options):
    errors = []
    for seed in range(seeds):
        truth, observed = problem.draw(seed)
        result = ts1core.complete(observed, method, rank=problem.rank, seed=seed, **options)
        errors.append(relative_error(result.filled, truth))
    return np.median(errors)


def patterned(pattern, shape, rank, sr, noise=0.0, seed=0):
    rng = np.random.default_rng(seed)
    truth = rng.standard_normal((shape[0], rank)) @ rng.standard_normal((rank, shape[1]))
    seen = pattern_mask(pattern, shape, sr, rng)
    return Instance(truth, np.where(seen, add_noise(truth, noise, rng), np.nan))
