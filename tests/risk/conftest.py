from functools import cache

import numpy as np
import pandas as pd
import pytest


@cache
def days(n_obs):
    return pd.bdate_range("1950-01-02", periods=n_obs, name="date")


@pytest.fixture
def known_market():
    """Make daily returns with one factor, and their true covariance. `dof` fattens the tails."""

    def make(n_obs=500, n_series=20, *, seed=0, dof=None):
        rng = np.random.default_rng(seed)
        beta, own = 0.01 * rng.uniform(0.3, 1.5, n_series), 0.01 * rng.uniform(1, 2, n_series)
        values = beta * rng.standard_normal((n_obs, 1)) + own * rng.standard_normal(
            (n_obs, n_series)
        )
        if dof:
            values *= np.sqrt((dof - 2) / rng.chisquare(dof, (n_obs, 1)))
        frame = pd.DataFrame(values, days(n_obs), [f"S{k}" for k in range(n_series)])
        return frame, np.outer(beta, beta) + np.diag(own**2)

    return make
