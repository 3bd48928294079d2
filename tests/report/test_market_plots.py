import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import powmap as pm
from powmap.plots import _market


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def returns():
    """Two sectors, with their series interleaved."""
    x = pm.SectorModel([6, 6], weights=[3, 3]).simulate(300)
    frame = pd.DataFrame(x, pd.bdate_range("2020", periods=300), list("abcdefABCDEF"))
    return frame[sorted(frame, key=str.lower)]


def test_clusters_gather_the_sectors(ax, returns):
    pm.plots.market_clusters(pm.analyze(returns, 2), ax, mapped=True)
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert len({name.isupper() for name in names[:6]}) == 1
    np.testing.assert_allclose(np.abs(ax.images[0].get_array()), returns[names].corr() ** 2)


def test_spectrum_accounts_for_every_eigenvalue(ax, returns):
    pm.plots.market_spectrum(pm.analyze(returns), ax)
    assert ax.patches[-1].get_data().values.sum() == 10
    assert "2 more" in ax.patches[-1].get_label()


def test_modes(ax, returns):
    pm.plots.market_modes(pm.analyze(returns), ax, count=3)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), np.linalg.eigvalsh(returns.corr())[:-4:-1])


@pytest.mark.parametrize(
    "form",
    [
        lambda f: f,
        lambda f: f.to_numpy(),
        lambda f: f.tz_localize("Asia/Tokyo"),
        lambda f: f.to_period("D"),
        lambda f: f.set_axis([f"$_{k}_$" for k in range(300)]),
    ],
)
def test_rolling(ax, returns, form):
    pm.plots.rolling_eigenvalues(pm.rolling_spectra(form(returns), window=10, step=29, q=1), ax)
    expected = [np.linalg.eigvalsh(returns[k : k + 10].corr())[-1] for k in range(0, 291, 29)]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), expected)
    ax.figure.savefig(io.BytesIO())


def test_a_small_matrix_shows_its_values(ax, returns):
    pm.plots.market_clusters(pm.analyze(returns[["a", "b"]]), ax)
    assert {text.get_text() for text in ax.texts} == {"1.00", f"{returns.a.corr(returns.b):.2f}"}


def test_clusters_of_many_series_gather_the_sectors(monkeypatch):
    monkeypatch.setattr(_market, "_MOST_CLUSTERED", 20)
    sector = np.arange(90) % 3
    order = _market._cluster_order(0.5 * np.eye(90) + 0.5 * (sector[:, None] == sector))
    assert sorted(order) == list(range(90))
    assert np.count_nonzero(np.diff(sector[order])) == 2
