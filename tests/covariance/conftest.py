import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def market():
    """Make daily returns with a market, three sectors and, if asked, clustered volatility."""

    def make(n_obs=400, n_series=30, *, seed=0, clustered=True):
        rng = np.random.default_rng(seed)
        sectors = rng.standard_normal((n_obs, 3))[:, np.arange(n_series) % 3]
        values = 0.7 * rng.standard_normal((n_obs, 1)) + 0.5 * sectors
        values += rng.standard_normal((n_obs, n_series))
        values *= 0.01 * rng.uniform(0.5, 2, n_series)
        if clustered:
            values *= np.exp(0.6 * np.sin(np.arange(n_obs) / 40))[:, None]
        dates = pd.bdate_range("2020-01-01", periods=n_obs, name="date")
        return pd.DataFrame(values, dates, [f"S{k}" for k in range(n_series)])

    return make
