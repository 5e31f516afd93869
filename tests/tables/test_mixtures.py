import numpy as np
from scipy.stats import multivariate_t

from ts1core.tables.learning.mixtures import FREEDOM, Mixture


def test_each_cell_is_predicted_from_the_rest_of_its_row_as_the_textbook_has_it():
    rng = np.random.default_rng(0)
    roots = rng.standard_normal((3, 5, 5))
    groups = Mixture(
        np.array([0.5, 0.3, 0.2]), rng.standard_normal((3, 5)), roots @ roots.mT + np.eye(5)
    )
    data = np.where(rng.random((6, 5)) < 0.25, np.nan, 2 * rng.standard_normal((6, 5)))
    predicted = groups.predict(data).mean
    for (row, column), value in np.ndenumerate(predicted):
        rest = ~np.isnan(data[row]) & (np.arange(5) != column)
        odds, means = [], []
        for weight, mean, covariance in zip(*vars(groups).values(), strict=True):
            among, seen = covariance[np.ix_(rest, rest)], data[row, rest]
            odds.append(weight * multivariate_t(mean[rest], among, FREEDOM).pdf(seen))
            means.append(
                mean[column] + covariance[column, rest] @ np.linalg.solve(among, seen - mean[rest])
            )
        np.testing.assert_allclose(value, np.average(means, weights=odds), atol=1e-9)
