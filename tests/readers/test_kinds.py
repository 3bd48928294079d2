"""Levels stay levels, and a guess of prices or yields that nothing backs is a warning."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from powmap._gate import as_series
from powmap._panel import is_market, price_warning


def noise(n_obs=400, seed=0):
    return np.random.default_rng(seed).normal(size=(n_obs, 6))


def smooth(seed):
    return signal.filtfilt(*signal.butter(2, 0.08), noise(200, seed), axis=0)


def seasons(n_obs=900):
    return np.sin(np.arange(n_obs) * 2 * np.pi / 365)[:, None]


def poisson(mean):
    return np.random.default_rng(0).poisson(mean, (len(mean), 6))


LEVELS = {
    **{f"scan {seed}": 9000 + 50 * smooth(seed) for seed in range(7)},
    "centred scan": smooth(0),
    "anomalies": signal.lfilter([1], [1, -0.6], noise(), axis=0),
    "celsius": 8 + 12 * seasons() + signal.lfilter([1], [1, -0.7], noise(900), axis=0),
    "kelvin": 281 + 12 * seasons() + signal.lfilter([1], [1, -0.7], noise(900), axis=0),
    "spikes": poisson(np.full((900, 1), 0.1)),
    "firing rates": poisson(np.full((900, 1), 0.1)) / 0.3,
    "admissions": poisson(np.exp(4 + 4 * seasons())),
    "visitors": poisson(1e4 + 5e3 * seasons()),
    "total cases": poisson(np.full((300, 1), 50)).cumsum(axis=0),
    "rain": np.maximum(10 * seasons() + noise(900), 0),
}


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("name", LEVELS)
def test_levels_stay_levels(read, name, dated):
    frame = pd.DataFrame(LEVELS[name]).add_prefix("x")
    if dated:
        frame.index = pd.date_range("2011", periods=len(frame))
    panel = read(frame.to_csv(index=dated))
    assert (panel.kind, panel.warnings) == ("levels", ())
    np.testing.assert_array_equal(panel.returns, frame)
    for table in map(as_series, (panel, frame, frame.to_numpy())):
        assert not is_market(table)
        assert price_warning(table) is None


@pytest.mark.parametrize("n_obs", [40, 150, 3000])
def test_random_walks_are_prices_with_a_warning_until_something_backs_it(read, n_obs):
    for seed in range(5):
        steps = np.random.default_rng(seed).standard_t(3, (n_obs, 3)) / 100
        walks = pd.DataFrame(5000 * np.exp(steps.cumsum(axis=0))).add_prefix("x").round(seed)
        panel = read(walks.to_csv())
        assert panel.kind == "prices"
        assert "--kind levels" in panel.warnings[0]
        assert price_warning(as_series(walks))
        assert is_market(as_series(steps))
    for backed in (
        read(walks.to_csv(), kind="prices"),
        read(walks.add_suffix(" price").to_csv()),
        read(walks.set_axis(pd.bdate_range("2000", periods=n_obs)).to_csv()),
        read(walks.set_axis(pd.date_range("1950", periods=n_obs, freq="BME")).to_csv()),
    ):
        assert backed.kind == "prices"
        assert "--kind" not in " ".join(backed.warnings)


def test_counts_on_working_days_are_levels(read):
    calls = pd.DataFrame(LEVELS["admissions"], pd.bdate_range("2020", periods=900))
    assert read(calls.add_prefix("x").to_csv()).kind == "levels"


def test_real_series_of_other_fields_are_levels(read, data_dir):
    for path in [*(data_dir / "science").glob("*.gz"), data_dir / "faults/logs/weather.csv"]:
        panel = read(path)
        assert (panel.kind, panel.warnings) == ("levels", ())
        assert not is_market(as_series(panel.returns.to_numpy()))


def test_headings_show_returns_in_percent(read, prices):
    returns = (100 * prices.pct_change()[1:]).round(3)
    assert read(returns.rename(columns={"ACME": "ACME (%)"}).to_csv()).in_percent == {"ACME (%)"}
    assert not read((returns.astype(str) + "%").add_suffix(" %").to_csv()).in_percent
    for field in ("return (%)", "return_pct"):
        long = returns.melt(var_name="ticker", value_name=field, ignore_index=False)
        assert read(long.assign(volume=1).to_csv()).in_percent == set(prices)
        alone = read(returns.ACME.rename(field).drop(returns.index[9]).to_csv(), "fund.csv")
        assert alone.in_percent == set(alone.returns) == {"fund"}
