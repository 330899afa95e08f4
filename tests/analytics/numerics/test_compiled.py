import numpy as np
from zinsrisk.analytics.numerics.compiled import expm1


def test_expm1_is_numpys_for_small_large_and_unknown_arguments():
    sizes = np.logspace(-12, 2, 30)[:, None]
    x = np.random.default_rng(0).uniform(-1, 1, (30, 101)) * sizes
    x[3, :4] = 0, np.nan, -np.inf, 0.6
    np.testing.assert_allclose(expm1(x, np.empty(x.shape)), np.expm1(x), rtol=1e-15)
