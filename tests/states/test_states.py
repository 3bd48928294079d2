"""`pytest -m long -s` measures the manual's rates."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform
from scipy.special import comb

import powmap as pm

MARKETS = {
    "plain": {},
    "strong market": {"market": 1, "loading": 0.7},
    "heavy tails": {"dof": 4},
}


def switching(seed, n_regimes=3, n_series=48, market=0.5, loading=0.8, dof=None):
    """Nine spells of 200 rows. Each regime deals the stocks into four sectors in its own way."""
    random = np.random.default_rng(seed)
    turns = [random.permutation(n_regimes) for _ in range(9 // n_regimes)]
    regimes = np.repeat(turns, 200)
    sectors = np.array([random.permutation(n_series) % 4 for _ in range(n_regimes)])[regimes]
    x = random.standard_normal((len(regimes), n_series + 5))
    common = market * x[:, [4]] * random.uniform(0.5, 1.5, n_series)
    x = x[:, 5:] + common + loading * np.take_along_axis(x, sectors, axis=1)
    return x / np.sqrt(random.chisquare(dof, (len(x), 1))) if dof else x, regimes


def rand_index(states, regimes):
    """Hubert and Arabie's adjusted index, over the windows that lie in one regime."""
    pure = regimes[states.starts] == regimes[states.ends]
    counts = pd.crosstab(regimes[states.starts][pure], states.labels[pure]).to_numpy()
    both, rows, columns = (comb(n, 2).sum() for n in (counts, counts.sum(0), counts.sum(1)))
    chance = rows * columns / comb(pure.sum(), 2)
    return (both - chance) / ((rows + columns) / 2 - chance)


def named(x):
    return pd.DataFrame(x, pd.bdate_range("2015", periods=len(x))).add_prefix("S")


@pytest.mark.parametrize("market", MARKETS)
def test_three_regimes_are_found(market):
    x, regimes = switching(0, **MARKETS[market])
    states = pm.market_states(x)
    assert states.n_states == 3
    assert rand_index(states, regimes) >= 0.9


@pytest.mark.parametrize("market", MARKETS)
def test_a_market_that_never_changes_has_one_state(market):
    x = switching(0, 1, **MARKETS[market])[0]
    states = pm.market_states(x)
    assert (states.n_states, states.transitions.tolist()) == (1, [[1]])
    assert "nothing shows a lasting change" in states.notes[0]
    assert "may be chance" in pm.market_states(x[:600], n_states=2).notes[0]


@pytest.mark.parametrize(("calm_rows", "crisis_rows"), [(400, 150), (400, 100), (1500, 100)])
def test_one_short_crisis_is_a_state(calm_rows, crisis_rows):
    x = pm.SectorModel([8] * 3, [0.4] * 3).simulate(2 * calm_rows + crisis_rows)
    regimes = np.repeat([0, 1, 2], [calm_rows, crisis_rows, calm_rows])
    x[regimes == 1] = pm.SectorModel([24], [1.5]).simulate(crisis_rows, seed=1)
    states = pm.market_states(x)
    pure = regimes[states.starts] == regimes[states.ends]
    assert np.array_equal(states.labels[pure], regimes[states.ends][pure] == 1)


def test_against_numpy():
    frame = named(switching(1, n_series=12)[0][:805])
    states = pm.market_states(frame, 30, 20, 1.7, 3)
    matrices = np.array([np.corrcoef(frame[k : k + 30].T) for k in range(0, 776, 20)])
    pairs = matrices[:, *np.triu_indices(12, 1)]
    expected = squareform(pdist(np.sign(pairs) * np.abs(pairs) ** 1.7, "cityblock")) / 66
    np.testing.assert_allclose(states.distances, expected, atol=1e-12)
    np.testing.assert_allclose(states.mean_correlations, pairs.mean(axis=1))
    assert states.ends.equals(frame.index[29::20])
    for state, matrix in enumerate(states.matrices):
        assert list(matrix) == list(frame)
        np.testing.assert_allclose(matrix, matrices[states.labels == state].mean(axis=0))
    assert np.all(np.diff([matrix.to_numpy().mean() for matrix in states.matrices]) > 0)
    moves = pd.crosstab(states.labels[:-1], states.labels[1:], normalize="index")
    np.testing.assert_allclose(states.transitions, moves)
    assert np.array_equal(np.repeat(states.periods.state, states.periods.windows), states.labels)


def test_a_large_job_in_single_precision():
    x = switching(1, n_series=320)[0]
    states = pm.market_states(1e-60 * (x - 1e6))
    matrices = [np.corrcoef(x[k : k + 40].T)[np.triu_indices(320, 1)] for k in (0, 900)]
    first, second = np.sign(matrices) * np.abs(matrices) ** 1.5
    assert states.distances[0, 90] == pytest.approx(np.abs(first - second).mean(), rel=1e-5)


def test_gaps_and_stale_stretches_against_pandas():
    frame = named(switching(2, n_series=8)[0][:400])
    frame.iloc[:155, 0] = frame.iloc[::7, 1] = frame.iloc[200:260, 2] = np.nan
    stale = frame.assign(S2=frame.S2.fillna(0))
    states = pm.market_states(stale, n_states=2)
    matrices = np.array([frame[k : k + 40].corr(min_periods=20) for k in range(0, 361, 10)])
    pairs = matrices[:, *np.triu_indices(8, 1)]
    mapped = np.sign(pairs) * np.abs(pairs) ** 1.5
    expected = np.nanmean(np.abs(mapped[:, None] - mapped), axis=2)
    np.testing.assert_allclose(states.distances, expected, atol=1e-12)
    inside = np.ma.masked_invalid(matrices[states.labels == 1])
    np.testing.assert_allclose(states.matrices[1], inside.mean(axis=0).filled(np.nan))
    assert "count as gaps, in 1 series: S2." in states.notes[0]
    assert "S0 (14), S2 (5)" in states.notes[1]
    assert (states.rows_per_series["S0"], states.included[0, 0]) == (245, False)
    assert stale.S2.notna().all()


def test_counts_that_are_silent_for_whole_windows_against_pandas():
    """No pair of series is active in both halves."""
    counts = np.random.default_rng(0).poisson(np.exp(switching(2, n_series=8)[0][:400]) / 3)
    frame = named(counts.astype(float))
    frame.iloc[:200, :4] = frame.iloc[200:, 4:] = 0
    frame.iloc[:100, 7] = np.nan
    states = pm.market_states(frame, n_states=2)
    matrices = np.array([frame[k : k + 40].corr().fillna(0) for k in range(0, 361, 10)])
    matrices[:8, 7] = matrices[:8, :, 7] = np.nan
    mapped = pm.power_map(np.nan_to_num(matrices), 1.5) + 0 * matrices
    pairs = mapped[:, *np.triu_indices(8, 1)]
    expected = np.nanmean(np.abs(pairs[:, None] - pairs), axis=2)
    np.testing.assert_allclose(states.distances, expected, atol=1e-12)
    assert any("silent for a whole window counts as unrelated" in note for note in states.notes)


@pytest.mark.parametrize(("holed", "window"), [(3, 40), (30, 70), (60, 40)])
def test_many_series_with_listings_and_holes_against_pandas(holed, window):
    """The pairs fill several pieces of a row, some whole, some mixed and some empty."""
    random = np.random.default_rng(holed)
    x = switching(2, n_series=60)[0][: window + 200]
    x[:, :holed][random.random((len(x), holed)) < 0.27] = np.nan
    x[:150, 1::3] = x[200:, 5] = np.nan
    states = pm.market_states(x, window, 4, 1.3, n_states=2)
    least = window // 2
    matrices = np.array([named(x[k : k + window]).corr(min_periods=least) for k in states.starts])
    pairs = matrices[:, *np.triu_indices(60, 1)]
    mapped = np.sign(pairs) * np.abs(pairs) ** 1.3
    expected = [np.nanmean(np.abs(mapped - row), axis=1) for row in mapped]
    np.testing.assert_allclose(states.distances, expected, atol=1e-12)
    np.testing.assert_allclose(states.mean_correlations, np.nanmean(pairs, axis=1))
    for state, matrix in enumerate(states.matrices):
        inside = np.ma.masked_invalid(matrices[states.labels == state])
        np.testing.assert_allclose(matrix, inside.mean(axis=0).filled(np.nan), atol=1e-12)


def test_a_wave_of_listings_is_no_state():
    x = switching(3, 1)[0]
    x[:900, ::2] = np.nan
    assert pm.market_states(x).n_states == 1


def test_a_closed_market_is_skipped_and_named():
    x = switching(3, n_series=6)[0][:600]
    x[300:360] = 0
    states = pm.market_states(x)
    assert len(states.labels) == 57 - 5
    assert "Skipped 5 windows" in states.notes[1]


def test_repeatable_for_any_threads_and_order():
    frame = named(switching(4, n_series=40)[0])
    frame.iloc[:333, 3] = frame.iloc[::9, 7] = np.nan
    one, two = pm.market_states(frame, threads=1), pm.market_states(frame[::-1], threads=2)
    assert np.array_equal(one.labels, two.labels)
    assert np.array_equal(one.distances, two.distances)
    assert np.array_equal(one.matrices, two.matrices, equal_nan=True)


def test_few_windows():
    x = switching(0, n_series=5)[0][:60]
    assert "It takes 270 rows" in pm.market_states(x).notes[0]
    states = pm.market_states(x, n_states=3)
    assert sorted(states.labels) == [0, 1, 2]
    assert [None] * 3 in json.loads(json.dumps(states.to_dict(), allow_nan=False))["transitions"]


def test_the_notebook_table_escapes_names():
    frame = named(switching(0, n_series=4)[0][:300]).rename(columns={"S0": "<b>"})
    frame.iloc[:100, 0] = np.nan
    html = pm.market_states(frame)._repr_html_()
    assert "&lt;b&gt;" in html
    assert "<b>" not in html


def apart(frame):
    early = frame.index < frame.index[150]
    return frame.mask(np.equal.outer(early, [True, True, False, False]))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: f[:49], {}, "need 50 rows"),
        (lambda f: f[["S0"]], {}, "at least 2 series"),
        (lambda f: f.assign(S1=2.0), {}, "S1.* constant"),
        (lambda f: f.corr(), {}, "need the series"),
        (apart, {}, "no pair of series in common"),
        (lambda f: f.mask(np.arange(300)[:, None] % 4 != range(4)), {}, "fewer than 2 windows"),
        (lambda f: np.tile(f[:10], (30, 1)), {"n_states": 2}, "too much alike"),
        (lambda f: f, {"window": 2}, "window must be at least 3"),
        (lambda f: f, {"step": 0}, "step must be"),
        (lambda f: f, {"q": -1}, "q must be"),
        (lambda f: f, {"n_states": 28}, "n_states must be at most 27"),
    ],
)
def test_bad_input(change, options, message):
    with pytest.raises(ValueError, match=message):
        pm.market_states(change(named(switching(0, n_series=4)[0][:300])), **options)


def test_the_command(cli, tmp_path):
    frame = named(switching(0, n_series=16)[0]) / 100
    frame.iloc[:500, 0] = np.nan
    frame.to_csv(path := tmp_path / "returns.csv")
    expected, text = pm.market_states(frame), cli("states", path)
    assert f"fall into {expected.n_states} states" in text.out
    assert f"\n{expected.ends[0]:%Y-%m-%d} " in text.out
    assert "S0 (48)" in text.err
    result = json.loads(cli("states", path, "--json").out, parse_constant=pytest.fail)
    assert result["labels"] == expected.labels.tolist()
    assert result["series_per_window"][0] == 15
    assert json.loads(cli("states", path, "--json", "--n-states", 2).out)["n_states"] == 2
    refused = cli("states", path, "--html", path)
    assert (refused.code, "is an input" in refused.err) == (2, True)


def test_crises_are_in_the_highest_state(data_dir):
    prices = pd.read_csv(data_dir / "sp500_2000_2024.csv.gz", index_col=0, parse_dates=True)
    states = pm.market_states(np.log(prices.dropna(axis=1).iloc[:, ::3]).diff())
    labels = pd.Series(states.labels, states.ends)
    crises = pd.concat(
        [labels["2008-10":"2008-12"], labels["2011-08":"2011-08"], labels["2020-03":"2020-03"]]
    )
    assert set(crises) == {states.n_states - 1}
    assert (labels == states.n_states - 1).mean() < 0.2


@pytest.mark.long
@pytest.mark.parametrize("market", MARKETS)
def test_rates(market):
    draws = [switching(seed, **MARKETS[market]) for seed in range(100, 140)]
    indices = np.array([rand_index(pm.market_states(x), regimes) for x, regimes in draws])
    still = [switching(seed, 1, **MARKETS[market])[0] for seed in range(100, 140)]
    ones = sum(pm.market_states(x).n_states == 1 for x in still)
    print(market, "of 40:", (indices >= 0.9).sum(), "mean index", indices.mean(), "one state", ones)
    assert indices.mean() >= 0.9
    assert ones >= 36
