"""Trends and cycles, and the vectors and scores of the modes."""

import warnings

import numpy as np
import pandas as pd
import pytest

import powmap as pm
from powmap._cli import main


def noise(n_obs, freq="MS", n_series=12):
    dates = pd.date_range("2001-01-01", periods=n_obs, freq=freq)
    values = np.random.default_rng(0).standard_normal((n_obs, n_series))
    return pd.DataFrame(values, dates, [f"s{k}" for k in range(n_series)])


def with_wave(table, period):
    return table.add(3 * np.sin(2 * np.pi * np.arange(len(table)) / period), axis=0)


@pytest.mark.parametrize("gaps", [False, True])
def test_trend_and_cycle_are_removed_by_least_squares(gaps):
    table = with_wave(noise(240), 12).add(np.arange(240) / 30, axis=0)
    if gaps:
        table.iloc[:70, 0] = table.iloc[5::7, 1] = np.nan
    design = np.column_stack([np.eye(12)[np.arange(240) % 12], (table.index - table.index[0]).days])
    rest = table.copy()
    for name, series in table.items():
        has = series.notna().to_numpy()
        rest[name] -= design @ np.linalg.lstsq(design[has], series[has], rcond=None)[0]
    for cycle in (12, "year"):
        reading = pm.analyze(table, remove_trend=True, remove_cycle=cycle)
        np.testing.assert_allclose(reading.correlation, rest.corr(), atol=1e-10)
        assert (reading.mapped_factors, reading.warnings) == (0, [])


@pytest.mark.parametrize(
    ("freq", "n_obs", "period", "cycle"),
    [
        ("MS", 240, 12, "year"),
        ("7D", 600, 365.25 / 7, "year"),
        ("D", 2500, 365.25, "year"),
        ("D", 200, 7, "week"),
        ("h", 480, 24, "day"),
        ("10min", 1500, 144, "day"),
        ("s", 500, 17, 17),
        ("s", 500, 10 / 3, 10),
    ],
)
def test_the_warning_names_the_flag_that_cures_it(freq, n_obs, period, cycle):
    table = with_wave(noise(n_obs, freq), period)
    with pytest.warns(UserWarning, match=f"A cycle of .* --remove-cycle {cycle} "):
        pm.analyze(table)
    reading = pm.analyze(table, remove_cycle=cycle)
    assert (reading.mapped_factors, reading.warnings, reading.cycle_removed) == (0, [], cycle)


def test_the_means_of_a_cycle_use_up_rows():
    reading = pm.analyze(noise(730, "D", 60), remove_cycle="year")
    assert reading.effective_obs == pytest.approx(365, abs=2)
    assert reading.noise_share > 0.9


def test_a_trend_is_named():
    table = noise(300).add(np.arange(300) / 50, axis=0)
    with pytest.warns(UserWarning, match="carry 7.% of the variance.*--remove-trend"):
        pm.analyze(table)


@pytest.mark.parametrize("span", [3, 10, 30])
def test_memory_alone_is_no_cycle(span):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert pm.analyze(noise(600).ewm(span=span).mean()[60:]).has_memory


def test_rows_that_were_left_out_shift_no_phase(tmp_path):
    table = with_wave(noise(240), 12)
    table.iloc[50:53] = np.nan
    table.to_csv(tmp_path / "levels.csv")
    for data in (table, table.to_numpy(), pm.read_series(tmp_path / "levels.csv", kind="levels")):
        assert pm.analyze(data, remove_cycle=12).mapped_factors == 0


@pytest.mark.parametrize(
    ("table", "cycle", "message"),
    [
        (noise(100).to_numpy(), "year", "needs dates"),
        (noise(100), "day", "too far to show a cycle of a day"),
        (noise(100), 60, "do not cover that cycle twice"),
        (noise(100), "month", "must be a number of rows"),
        (noise(100), 1, "remove_cycle"),
    ],
)
def test_a_cycle_that_cannot_be_removed_is_refused(table, cycle, message):
    with pytest.raises(ValueError, match=message):
        pm.analyze(table, remove_cycle=cycle)


def test_series_with_nothing_left_are_named():
    table = noise(2000, "D").assign(clock=np.arange(2000.0))
    table.iloc[100:, 0] = 0
    with pytest.warns(UserWarning, match="Left out 1 series") as caught:
        reading = pm.analyze(table.drop(columns="clock"), halflife=20)
    assert "no variance under a half-life of 20 rows): s0" in str(caught[0].message)
    assert list(reading.dropped) == ["s0"]
    with pytest.warns(UserWarning, match="nothing but the trend or cycle.: clock"):
        assert pm.analyze(table, remove_trend=True).n_series == 12


def sectors():
    values = pm.SectorModel([4 + k for k in range(12)]).simulate(900, seed=0)
    return pd.DataFrame(values, noise(900, "D").index).add_prefix("s")


def test_vectors_and_scores_are_those_of_lapack():
    table = sectors()
    reading, matrix = pm.analyze(table, 1.5), table.corr().to_numpy()
    mapped = np.sign(matrix) * np.abs(matrix) ** 1.5
    for ours, of in ((reading.vectors, matrix), (reading.mapped_vectors, mapped)):
        assert list(ours.index) == list(table.columns)
        theirs = np.linalg.eigh(of)[1][:, :-13:-1]
        np.testing.assert_allclose(np.abs(ours.to_numpy().T @ theirs), np.eye(12), atol=1e-8)
    z = (table - table.mean()) / table.std(ddof=0)
    pd.testing.assert_frame_equal(reading.scores, z @ reading.vectors, check_freq=False)
    assert pm.analyze(matrix, n_obs=900).scores is None
    assert pm.analyze(noise(300)).mapped_vectors.shape == (12, 0)


def test_a_score_needs_some_of_its_series():
    table = sectors()
    table.iloc[:100, 10:] = np.nan
    scores = pm.analyze(table, 1.5).scores
    assert scores[100:].notna().all(axis=None)
    assert scores[:100].isna().any(axis=None)


def test_the_command_writes_the_modes(tmp_path, capsys):
    source, modes = tmp_path / "levels.csv", tmp_path / "modes.csv"
    with_wave(sectors(), 7).to_csv(source)
    assert main(["analyze", str(source), "--remove-cycle", "week", "--modes", str(modes)]) == 0
    assert "cycle of a week removed" in " ".join(capsys.readouterr().out.split())
    expected = pm.analyze(pm.read_series(source), remove_cycle=7).vectors
    np.testing.assert_allclose(pd.read_csv(modes, index_col=0), expected, atol=1e-12)
    assert main(["analyze", str(source), "--modes", str(source)]) == 2
