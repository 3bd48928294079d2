import itertools
import re

import numpy as np
import pandas as pd
import pytest

from powmap._panel.complete_block import largest_block
from powmap._readers import read_sectors, read_series
from powmap._readers.returns.kinds import settle_kind
from powmap._text.words import Log


def test_sparse_series_go_before_rows(read, same, prices):
    sparse = prices.assign(OLD=prices.ACME[:20] + 1, NEW=prices.ACME[40:] + 2, NONE=np.nan)
    panel = read(sparse.to_csv())
    same(panel, prices)
    assert set(panel.dropped) == {"OLD", "NEW", "NONE"}
    assert "OLD, NEW" in panel.notes[-1]


def test_every_series_with_enough_rows_can_be_kept(read, prices):
    sparse = prices.assign(OLD=prices.ACME[:20] + 1, NEW=prices.BOLT[-10:] + 2)
    assert "--keep-gaps" in read(sparse.to_csv()).notes[-1]
    panel = read(sparse.to_csv(), keep_gaps=True)
    np.testing.assert_allclose(panel.returns, np.log(sparse.drop(columns="NEW")).diff()[1:])
    assert panel.rows_per_series.to_dict() == dict.fromkeys(prices, 59) | {"OLD": 19}
    assert "of 59: OLD (19)" in panel.notes[-2]
    assert list(panel.dropped) == ["NEW"]


def test_block_is_as_large_as_exhaustive_search_finds():
    generator = np.random.default_rng(0)
    subsets = [list(s) for n in range(2, 8) for s in itertools.combinations(range(7), n)]
    for _ in range(60):
        first, last = generator.integers(-40, 40, 7), generator.integers(40, 120, 7)
        rows = np.arange(80)[:, None]
        gaps = (rows < first) | (rows > last) | (generator.random((80, 7)) < 0.02)
        sizes = [gaps[:, s][~gaps[:, s].any(axis=1)].size for s in [largest_block(gaps), *subsets]]
        assert sizes[0] == max(sizes)


@pytest.mark.parametrize("kind", ["prices", "returns", "levels"])
def test_constant_up_to_rounding(read, kind):
    frame = pd.DataFrame(np.random.default_rng(0).uniform(1, 2, (1448, 2)), columns=["A", "B"])
    frame["PEG"] = 1.81
    frame["SUM"] = frame.A + 1.81 - frame.A
    assert frame.SUM.var() > 0
    assert read(frame.to_csv(), kind=kind).dropped == {"PEG": "constant", "SUM": "constant"}


def test_constant_on_the_rows_that_are_kept(read, prices):
    prices.iloc[:5, 0] = np.nan
    prices.iloc[4:, 1] = 1000.0
    assert read(prices.to_csv()).dropped == {"BOLT": "constant"}


@pytest.mark.parametrize("price", [0, -3.5])
@pytest.mark.parametrize(("rows", "columns"), [(7, 1), (7, slice(1, 4)), (slice(7, 50), 1)])
def test_a_price_must_be_positive(read, prices, price, rows, columns):
    prices.iloc[rows, columns] = price
    with pytest.raises(ValueError, match=f"BOLT is {price} on 2021-01-13.*--kind returns"):
        read(prices.to_csv())


@pytest.mark.parametrize("n_obs", [8, 30, 100, 400, 3000])
def test_kind_is_detected(n_obs):
    for seed in range(5):
        returns = pd.DataFrame(np.random.default_rng(seed).standard_t(3, (n_obs, 3)) / 100)
        tables = [
            ("returns", returns),
            ("returns", 100 * returns),
            ("prices", np.exp(returns.cumsum())),
        ]
        tables += [("levels", 100 + returns), ("levels", 1 + returns)] * (n_obs >= 100)
        for kind, table in tables:
            for index in (table.index, pd.date_range("2000", periods=n_obs)):
                log = Log()
                assert settle_kind(table.add_prefix("s").set_axis(index), None, {""}, log) == kind
                assert f"look like {kind}" in log.notes[0]


def test_a_given_kind_is_not_argued_with(read, prices):
    panel = read(prices.to_csv(), kind="returns")
    np.testing.assert_array_equal(panel.returns, prices)
    assert "--kind" not in " ".join(panel.warnings)
    assert not read(prices.to_csv(), kind="prices").warnings
    with pytest.raises(ValueError, match="must be above 0"):
        read(prices.pct_change().to_csv(), kind="prices")


def test_a_price_among_returns_is_named(read, prices):
    mixed = prices.pct_change().assign(BOLT=prices.BOLT)
    assert read(mixed.to_csv()).warnings[0].endswith("BOLT.")


def test_flaws_are_named_and_left(same, prices, tmp_path):
    prices.iloc[30:, 0] /= 2
    prices.iloc[10:25, 1] = 1000.0
    prices["TWIN"] = prices["NA"]
    prices.to_csv(tmp_path / "p.csv")
    with pytest.warns(UserWarning, match="left as they are") as caught:
        panel = read_series(tmp_path / "p.csv")
    same(panel, prices)
    split, stale, twins = (str(warning.message) for warning in caught)
    assert "ACME (-5" in split or "ACME (-4" in split
    assert "2021-02-15" in split
    assert "BOLT (14 rows" in stale
    assert "NA = TWIN" in twins


def test_date_range(read, same, prices):
    prices.iloc[0, 0] = 0
    same(read(prices.to_csv(), start="2021-02", end="2021-02"), prices.loc["2021-02"])
    same(read(prices.to_csv(), start=prices.index[9], end=2021), prices[9:])
    with pytest.raises(ValueError, match="run from 2021-01-04 to 2021-03-26"):
        read(prices.to_csv(), start="2022")
    with pytest.raises(ValueError, match="--end must be a date like"):
        read(prices.to_csv(), end="01/02/2021")


@pytest.mark.parametrize(
    "write",
    [
        lambda m: m.to_csv(),
        lambda m: m.to_csv(index=False),
        lambda m: m.to_csv(header=False),
        lambda m: m.to_csv(index=False, header=False),
        lambda m: m.to_csv(sep=";", decimal=","),
        lambda m: m.set_axis(range(4)).set_axis(range(4), axis=1).to_csv(),
        lambda m: m.where(np.tri(4, dtype=bool)).to_csv(),
        lambda m: m[::-1].to_csv(),
        lambda m: m.to_parquet(),
        lambda m: m.to_csv(sep=" ", index_label=False),
    ],
)
@pytest.mark.parametrize("kind", ["correlation", "covariance"])
def test_ready_matrix(read, prices, write, kind):
    matrix = prices.corr() if kind == "correlation" else prices.cov()
    ready = read(write(matrix), n_obs=60)
    np.testing.assert_allclose(ready.values, matrix)
    assert (ready.kind, ready.n_obs, ready.warnings) == (kind, 60, ())
    with pytest.raises(ValueError, match="pass --n-obs"):
        read(write(matrix))


def test_what_is_no_matrix(read, prices):
    matrix = prices.corr()
    matrix.iloc[0, 1] += 0.01
    with pytest.raises(ValueError, match=r"ACME and BOLT.*not symmetric"):
        read(matrix.to_csv(), n_obs=60)
    with pytest.raises(ValueError, match="square matrix"):
        read(prices.to_csv(), n_obs=60)
    assert read(prices.assign(PEG=1.0).corr().to_csv(), n_obs=60).dropped == {"PEG": "constant"}


def test_a_split_is_told_from_a_crash(read):
    generator = np.random.default_rng(0)
    moves = pd.DataFrame(generator.normal(0, 0.01, (300, 12))).add_prefix("s")
    moves.loc[50, ["s0", "s1", "s2"]] += np.log([2 / 3, 1 / 7, 10])
    moves.loc[[80, 81], "s3"] += np.log([100, 0.01])  # one price in cents
    moves.loc[100, "s4"] += np.log(1.5)  # a bid for the firm
    moves.loc[150:153, "s5"] += [-0.7, 0.2, -0.15, 0.25]
    moves.loc[200] += np.log(2 / 3)
    (warning,) = read(np.exp(moves.cumsum()).to_csv(), kind="prices").warnings
    assert re.findall(r"(s\d+) \(", warning) == ["s0", "s1", "s2", "s3"]


@pytest.mark.parametrize("unit", [1, 100])
def test_a_split_among_returns(read, prices, unit):
    assert not read((unit * prices.pct_change()).to_csv()).warnings
    prices.iloc[30:, 0] /= 2
    change = prices.ACME.pct_change().iloc[30]
    assert f"ACME ({change:.0%} on" in read((unit * prices.pct_change()).to_csv()).warnings[0]


def test_a_hole_in_the_dates_is_named(read, prices):
    assert "2021-01-29 to 2021-03-01" in read(prices[prices.index.month != 2].to_csv()).warnings[0]
    assert not read(prices[::10].to_csv()).warnings


def test_a_weekly_series_among_daily_ones(read, prices):
    panel = read(prices.assign(WEEKLY=prices.ACME[::5]).to_csv())
    assert panel.dropped == {"WEEKLY": "a gap after each price"}


def test_real_splits_are_found_and_few_crashes(read, data_dir):
    """The adjusted panel covers the same days, so the difference of the two is the splits."""
    raw = read(data_dir / "sp500_2003_2007_unadjusted.csv.gz")
    adjusted = read(data_dir / "sp500_2000_2024.csv.gz")
    same_days = adjusted.returns["2003-01-03":][: len(raw.returns)].set_axis(raw.returns.index)
    gap = (raw.returns - same_days).dropna(axis=1).abs()
    gap = gap.loc[:, gap.median() < 0.002]  # some tickers have passed to other firms
    splits = set(
        gap.columns[
            np.isclose(gap.max().to_numpy()[:, None], np.log([1.5, 2, 3, 4]), atol=0.02).any(axis=1)
        ]
    )

    def named(panel):
        return set(re.findall(r"[A-Z]+\b", panel.warnings[0])) & set(panel.returns)

    assert len(splits) > 70
    assert splits <= named(raw)
    assert len(named(adjusted)) < 0.04 * adjusted.returns.shape[1]


@pytest.mark.parametrize(
    "text",
    [
        "ticker,sector\nNA,Banks\n7203,Cars\nX,\n",
        "NA;Banks\n7203;Cars\nX;#N/A\n",
        "Name,Our list\nSymbol,Firm,GICS Sector Name\nNA,National,Banks\n7203,Toyota,Cars\n",
        "Security\tGICS Sector\tSymbol\nNational, Inc.\tBanks\tNA\nToyota Motor\tCars\t7203\n",
    ],
)
def test_sectors(tmp_path, text):
    (tmp_path / "s.csv").write_text(text)
    assert read_sectors(tmp_path / "s.csv") == {"NA": "Banks", "7203": "Cars"}


def test_sectors_behind_a_cover_sheet_and_in_two_spellings(tmp_path):
    labels = pd.Series({"A": "Tech", "B": "TECH"}, name="sector").rename_axis("ticker")
    with pd.ExcelWriter(tmp_path / "s.xlsx") as writer:
        pd.Series({"By": "us", "For": "you", "On": "Monday"}).to_excel(writer, sheet_name="Cover")
        labels.to_excel(writer, sheet_name="Labels")
    with pytest.warns(UserWarning, match="different sectors: Tech and TECH"):
        assert read_sectors(tmp_path / "s.xlsx") == labels.to_dict()


@pytest.mark.parametrize(
    ("name", "kind", "shape", "said"),
    [
        ("sp500_2013_2018.csv.gz", "prices", (1258, 470), "PYPL"),
        ("sp500_2003_2007_unadjusted.csv.gz", "prices", (1257, 452), "AAPL"),
        ("fmri_nyu_gordon333.csv.gz", "levels", (197, 333), "levels"),
        ("raw/yfinance_20tickers.csv", "prices", (500, 20), "Adj Close"),
        ("raw/49_Industry_Portfolios.CSV", "returns", (1068, 43), "first table"),
        ("raw/eurofxref-hist.zip", "prices", (5248, 25), "newest first"),
        ("raw/long_vega_stocks.csv", "prices", (122, 4), "GOOG"),
    ],
)
def test_real_files(read, data_dir, name, kind, shape, said):
    panel = read(data_dir / name)
    assert (panel.kind, panel.returns.shape) == (kind, shape)
    assert said in " ".join(panel.notes + panel.warnings)


def test_real_file_against_pandas(read, data_dir):
    path = data_dir / "raw/eurofxref-hist.zip"
    rates = pd.read_csv(path, index_col=0, parse_dates=True).sort_index()
    returns = read(path).returns
    np.testing.assert_allclose(returns, np.log(rates[returns.columns]).diff().dropna(), atol=1e-14)


def test_results_are_tables_in_a_notebook(read, prices):
    prices = prices.rename(columns={"ACME": "<b>"})
    for result in (read(prices.to_csv()), read(prices.corr().to_csv(), n_obs=60)):
        assert "<th>&lt;b&gt;</th>" in result._repr_html_()
