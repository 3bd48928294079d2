import warnings

import numpy as np
import pandas as pd
import pytest

from powmap._readers import read_series


@pytest.fixture
def prices():
    """Sixty business days of four stocks, in cents. One crosses 1000 and one is called NA."""
    walk = np.random.default_rng(1).normal(0, 0.01, (60, 4)).cumsum(axis=0)
    dates = pd.bdate_range("2021-01-04", periods=60, name="Date")
    values = (np.exp(walk) * [50, 1000, 7, 120]).round(2)
    return pd.DataFrame(values, index=dates, columns=["ACME", "BOLT", "NA", "Zoë"])


@pytest.fixture
def read(tmp_path):
    """Read text, bytes or a path. Warnings are checked on the result."""

    def run(content, name="input.csv", **options):
        if isinstance(content, str | bytes):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
            content = tmp_path / name
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", UserWarning)
            return read_series(content, **options)

    return run


@pytest.fixture
def same():
    """Assert that a panel holds the log returns of `prices`."""

    def check(panel, prices, *, names=True, dates=True):
        expected = np.log(prices).diff().iloc[1:]
        returns = panel.returns[list(prices.columns)] if names else panel.returns
        assert panel.kind == "prices"
        assert panel.returns.shape == expected.shape
        np.testing.assert_allclose(returns, expected, rtol=0, atol=1e-13)
        if dates:
            assert list(returns.index) == list(expected.index)

    return check
