"""Every result shows in a notebook, and users' text stays text there."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import powmap as pm

NAME = "<img src=x>&"
MODEL = pm.SectorModel([3, 3])
RETURNS = pd.DataFrame(MODEL.simulate(150) / 100, columns=[NAME, *"BCDEF"])
RETURNS.iloc[:40, 0] = np.nan
RETURNS.index = [f"{NAME}{row}" for row in range(150)]


def read(folder, frame, **options):
    frame.to_csv(folder / "data.csv", index=False)
    return dataclasses.replace(pm.read_series(folder / "data.csv", **options), source=NAME)


def spectra():
    return pm.ensemble(pm.SectorModel([10, 20], uncorrelated=30), 300, q=[1, 1.5], size=4)


WITH_NAMES = {
    "Analysis": lambda _: pm.analyze(RETURNS, q=1.5, shuffles=0, sectors={NAME: NAME, "B": NAME}),
    "Backtest": lambda _: dataclasses.replace(
        pm.backtest(RETURNS, window=100, hold=50), notes=(NAME,)
    ),
    "Cleaned": lambda _: pm.clean(RETURNS),
    "MarketStates": lambda _: pm.market_states(RETURNS, 40, 25, n_states=2),
    "NamedArray": lambda _: pm.correlation(RETURNS.to_dict("list")),
    "Panel": lambda folder: read(folder, RETURNS, keep_gaps=True),
    "ReadyMatrix": lambda folder: read(folder, RETURNS.corr(), n_obs=150),
    "Risk": lambda _: pm.risk(RETURNS, {NAME: 1}, level=0.9),
    "RollingSpectra": lambda _: pm.rolling_spectra(RETURNS, 40, 25),
}
WITHOUT_NAMES = {
    "BulkFit": lambda _: pm.fit_bulk(spectra().eigenvalues[:, 1]),
    "Ensemble": lambda _: spectra(),
    "EnsembleHistogram": lambda _: pm.ensemble_histogram(MODEL, 50, size=2),
    "OptimalPower": lambda _: pm.optimal_power(spectra()),
    "Scaling": lambda _: pm.scaling(MODEL, n_obs=[50, 100, 200], size=2),
    "SpectralDensity": lambda _: pm.spectral_density(spectra().eigenvalues[:, 1]),
    "UncorrelatedCount": lambda _: pm.estimate_uncorrelated(MODEL.simulate(150)),
}
RESULTS = WITH_NAMES | WITHOUT_NAMES


def test_no_result_class_is_missing_here():
    classes = {name for name in pm.__all__ if isinstance(getattr(pm, name), type)}
    sources = {"Bootstrap", "FactorModel", "MatrixModel", "SectorModel", "Surrogates"}
    assert classes - sources == set(RESULTS)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_shows_as_a_table_with_its_names_escaped(name, tmp_path):
    result = RESULTS[name](tmp_path)
    assert type(result) is getattr(pm, name)
    html = result._repr_html_()
    assert "<table" in html
    assert "<img" not in html
    assert ("&lt;img src=x&gt;&amp;" in html) == (name in WITH_NAMES)


def test_a_large_result_is_cut_short():
    assert len(pm.NamedArray(np.eye(500), range(500))._repr_html_()) < 20_000
