import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import powmap as pm
from powmap import plots

MODEL = pm.SectorModel([40, 60], uncorrelated=100)


@pytest.fixture(scope="module")
def runs():
    return pm.ensemble(MODEL, n_obs=2000, q=[1, 1.4, 1.5, 1.6], size=10, normalize=True)


@pytest.fixture
def ax():
    return Figure().subplots()


def legend_text(ax):
    legend = ax.get_legend()
    return " ".join(text.get_text() for text in (legend.get_title(), *legend.get_texts()))


def test_every_plot_draws_on_the_given_axes_and_labels_them(runs):
    spectra = runs.eigenvalues[:, 0]
    for draw, *arguments in [
        (plots.bulk_density, spectra),
        (plots.large_density, spectra),
        (plots.two_peak_fit, spectra),
        (plots.sample_density_fit, spectra, MODEL, 2000),
        (plots.correlation_matrix, MODEL.true_correlation()),
        (plots.separation_curve, pm.optimal_power(runs)),
        (plots.peak_widths, pm.scaling(MODEL, [500, 5000], size=2)),
    ]:
        figures, ax = pyplot.get_fignums(), Figure().subplots()
        assert draw(*arguments, ax=ax) is ax
        assert ax.has_data()
        assert ax.get_xlabel()
        assert ax.get_ylabel()
        assert pyplot.get_fignums() == figures


def test_a_plot_makes_its_own_axes():
    ax = plots.bulk_density([0.5, 1, 3, 4])
    heights, edges, _ = ax.patches[0].get_data()
    pyplot.close(ax.figure)
    assert heights @ np.diff(edges) == pytest.approx(0.5)


def test_fitted_curve_has_the_histograms_area_and_shows_the_ratio(runs, ax):
    plots.two_peak_fit(runs.eigenvalues[:, 2], ax)
    x, y = ax.lines[0].get_data()
    assert y.sum() * (x[1] - x[0]) == pytest.approx(1, abs=0.05)
    assert f"r = {pm.fit_bulk(runs.eigenvalues[:, 2]).noise_ratio:.2f}" in legend_text(ax)
    assert "(true ratio" in legend_text(ax)


def test_no_ratio_is_shown_without_two_peaks(ax):
    plots.two_peak_fit(pm.ensemble(MODEL, n_obs=300, q=1, size=10).eigenvalues[:, 0], ax)
    assert legend_text(ax) == "peaks not resolved fit (4.21)"


def test_labels_stay_text(ax):
    names = [r"$\oops$", "US$"]
    plots.correlation_matrix(pd.DataFrame(np.eye(2), names, names), ax)
    ax.figure.draw_without_rendering()
    assert [label.get_text() for label in ax.get_xticklabels()] == [r"\$\oops\$", r"US\$"]


@pytest.mark.filterwarnings("error")
def test_the_emerging_spectrum_of_data_lies_under_its_models(ax):
    series = MODEL.simulate(120, seed=1)
    matrix = np.corrcoef(series.T)
    emerging = np.linalg.eigvalsh(np.sign(matrix) * np.abs(matrix) ** 1.01)[:81]
    assert plots.emerging_spectrum(series, ax) is ax
    plots.emerging_spectrum(MODEL, ax, n_obs=120)
    assert f"data: mean {emerging.mean():.3g}, width {emerging.std():.3g}" in legend_text(ax)
    x, y = ax.lines[0].get_data()
    assert y.sum() * (x[1] - x[0]) == pytest.approx(1, abs=0.01)
    drawn = pm.ensemble(MODEL, 120, 1.01, normalize=True).eigenvalues[:, 0, :81]
    assert x @ y / y.sum() == pytest.approx(drawn.mean(), rel=0.05)


def test_repeated_rows_add_to_the_emerging_spectrum(ax):
    series = MODEL.simulate(50)
    once = legend_text(plots.emerging_spectrum(series))
    pyplot.close()
    assert legend_text(plots.emerging_spectrum(np.vstack([series, series]), ax)) == once


def test_an_emerging_spectrum_that_cannot_be_told_is_refused_or_doubted(ax):
    series = MODEL.simulate(150)
    holed = np.where(np.eye(150, 200), np.nan, series)
    for source, options, words in [
        (series[:, :20], {}, "fewer rows than the 20 series"),
        (MODEL, {"n_obs": 500}, "fewer rows than the 200 series"),
        (MODEL, {}, "Give n_obs"),
        (series, {"n_obs": 150}, "Give n_obs"),
        (series, {"q": 1}, "stay 0"),
        (holed, {}, "gaps"),
    ]:
        with pytest.raises(ValueError, match=words):
            plots.emerging_spectrum(source, ax, **options)
    with pytest.warns(UserWarning, match="runs into"):
        plots.emerging_spectrum(series, ax, q=1.5)


@pytest.mark.long
def test_the_worked_example_gives_the_figures_of_the_guide(data_dir, tmp_path, monkeypatch):
    files = [str(data_dir / "sp500_2000_2024.csv.gz"), str(tmp_path / "emerging.png")]
    monkeypatch.setattr("sys.argv", ["", *files])
    table = runpy.run_path(Path(__file__).parents[2] / "docs" / "emerging_windows.py")["table"]
    pyplot.close()
    assert table["mean"].corr(table["market"]) == pytest.approx(-0.97, abs=0.005)
    assert f"{table['mean'].idxmin():%Y-%m}" == "2011-09"
