"""Unrelated series with memory of many kinds, T × K."""

import numpy as np
from scipy import signal


def autoregressive(random, coefficient, shape=(1000, 200), scales=1.0):
    n_obs, n_series = shape
    coefficients = np.broadcast_to(coefficient, n_series)
    x = random.standard_normal(shape) * scales
    x[0] /= np.sqrt(1 - coefficients**2)
    for t in range(1, n_obs):
        x[t] += coefficients * x[t - 1]
    return x / x.std(axis=0)


def common_volatility(random, n_obs=1000):
    return np.exp(0.6 * autoregressive(random, 0.97, (n_obs, 1)))


def band_passed(random, shape=(197, 333)):
    """As a brain scan is: 0.01 to 0.1 Hz, at a row every two seconds."""
    x = random.standard_normal((shape[0] + 200, shape[1]))
    x = signal.sosfiltfilt(signal.butter(4, [0.04, 0.4], "band", output="sos"), x, axis=0)
    return x[100:-100] / x[100:-100].std(axis=0)


def echo(random, lag=60, shape=(1000, 200)):
    x = random.standard_normal((shape[0] + lag, shape[1]))
    return (x[lag:] + 0.9 * x[:-lag]) / np.hypot(1, 0.9)


def scattered_gaps(random, x, share=0.1):
    return np.where(random.random(x.shape) < share, np.nan, x)


def late_starts(random, x):
    starts = random.integers(0, 0.6 * len(x), x.shape[1]) * (np.arange(x.shape[1]) % 2)
    return np.where(np.arange(len(x))[:, None] < starts, np.nan, x)


def turned(x):
    """Turn each series in time by a lag of its own, evenly spaced."""
    n_obs, n_series = x.shape
    return np.column_stack([np.roll(x[:, k], k * n_obs // n_series) for k in range(n_series)])


def with_factors(noise, factors, loading=0.65):
    """Give each of the factors an equal group of series. Also return the true correlations."""
    groups = np.arange(noise.shape[1]) % factors.shape[1]
    truth = np.where(groups[:, None] == groups, loading**2 / (1 + loading**2), 0)
    np.fill_diagonal(truth, 1)
    return noise + loading * factors[:, groups], truth


UNRELATED = {
    "AR(-0.4)": lambda r: autoregressive(r, -0.4),
    "AR(0.15)": lambda r: autoregressive(r, 0.15),
    "AR(0.5)": lambda r: autoregressive(r, 0.5),
    "AR(0.8)": lambda r: autoregressive(r, 0.8),
    "AR(0.9)": lambda r: autoregressive(r, 0.9),
    "unlike AR": lambda r: autoregressive(r, r.uniform(-0.4, 0.9, 200)),
    "a few slow series": lambda r: autoregressive(r, np.where(np.arange(200) < 12, 0.95, 0)),
    "common volatility": lambda r: autoregressive(r, 0.7, scales=common_volatility(r)),
    "common Student-t rows": lambda r: (
        autoregressive(r, 0.7) / np.sqrt(r.chisquare(5, (1000, 1)) / 3)
    ),
    "common Student-t shocks": lambda r: autoregressive(
        r, 0.7, scales=r.chisquare(4, (1000, 1)) ** -0.5
    ),
    "rare large shocks": lambda r: autoregressive(
        r, 0.8, scales=np.where(r.random((1000, 1)) < 0.02, 6, 1)
    ),
    "log-normal row sizes": lambda r: autoregressive(r, 0.9) * r.lognormal(0, 0.5, (1000, 1)),
    "band-passed": band_passed,
    "echo": echo,
    "scattered gaps": lambda r: scattered_gaps(r, autoregressive(r, 0.8)),
    "late starts": lambda r: late_starts(r, autoregressive(r, 0.8)),
    "band-passed with gaps": lambda r: scattered_gaps(r, band_passed(r)),
    "echo with gaps": lambda r: scattered_gaps(r, echo(r)),
    "seven series": lambda r: band_passed(r, (197, 7)),
    "random walks": lambda r: r.standard_normal((1000, 200)).cumsum(axis=0),
}
