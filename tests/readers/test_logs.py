"""Sensor logs need no flag, and every guess about a layout has one."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

HOURS = pd.date_range("2021-02-20", periods=400, freq="h")
DAYS = pd.date_range("2011-11-03", periods=400)
MINUTES = pd.date_range("2020-12-30", periods=400, freq="10min")
MONTHS = pd.date_range("1980-05", periods=400, freq="MS")


@pytest.fixture
def log():
    noise = np.random.default_rng(0).normal(size=(400, 5))
    return pd.DataFrame(15 + 3 * noise[:, :1] + 1.5 * noise[:, 1:], columns=list("ABCD")).round(1)


def stamped(log, times, formats):
    """Put columns before the series, as in "Yr=%Y Mo=%m"."""
    parts = dict(part.split("=") for part in formats.split())
    return pd.DataFrame({name: times.strftime(form) for name, form in parts.items()}).join(log)


def holds(panel, log, times=None, names=None):
    assert panel.kind == "levels"
    np.testing.assert_array_equal(panel.values, log)
    assert list(panel.returns) == list(log if names is None else names)
    if times is not None:
        assert list(panel.values.index) == list(times)


SPLIT = [
    (DAYS, "YEAR=%Y MO=%m DY=%d"),
    (DAYS, "Yr=%y Mo=%m Dy=%d"),
    (DAYS, "Year=%Y Month=%b Day=%d"),
    (DAYS, "Year=%Y Month=%m Date=%d"),
    (DAYS, "YEAR=%Y DOY=%j"),
    (DAYS, "Year=%Y Day=%j"),
    (DAYS, "rok=%Y miesiac=%m dzien=%d"),
    (MONTHS, "Y=%Y M=%m"),
    (HOURS, "Date=%d/%m/%Y Time=%H.%M.%S"),
    (HOURS, "Date=%d/%m/%Y Time=%Hh%M"),
    (HOURS, "Date=%Y-%m-%d Hour=%I%p"),
    (HOURS, "date=%Y%m%d hh=%H"),
    (HOURS, "päivä=%Y-%m-%d tunti=%H"),
    (HOURS, "year=%Y month=%m day=%d hour=%H"),
    (HOURS, "Year=%Y Month=%m Day=%d Time=%H:%M"),
    (HOURS, "Yr=%Y Mo=%m Dy=%d Hr=%H Mn=%M"),
    (HOURS, "a=%Y b=%m c=%d d=%H"),
    (MINUTES, "#YY=%Y MM=%m DD=%d hh=%H mm=%M"),
    (MINUTES, "Date=%Y-%m-%d Time=%H.%M"),
    (MINUTES, "Year=%Y DOY=%j HrMn=%H%M"),
    (MINUTES, "a=%Y b=%m c=%d d=%H e=%M"),
]


@pytest.mark.parametrize(("times", "formats"), SPLIT)
def test_a_time_in_several_columns(read, log, times, formats):
    table = stamped(log, times, formats)
    holds(panel := read(table.to_csv(index=False)), log, times)
    assert not panel.warnings
    parts = list(table.columns[:-4])
    holds(read(table[[*log, *parts]].to_csv(index=False), time=parts), log, times)


@pytest.mark.parametrize("formats", ["d=%d m=%m y=%Y", "m=%m d=%d y=%Y h=%H", "t=%H.%M.%S d=%F"])
def test_parts_in_any_order_or_without_a_header(read, log, formats):
    times = HOURS if "%H" in formats else DAYS
    table = stamped(log, times, formats)
    holds(read(table.to_csv(index=False)), log, times)
    holds(read(table.to_csv(index=False, header=False, sep=" ")), log, times, "1234")


def test_hours_from_1_to_24_and_a_long_table_of_stations(read, log):
    table = stamped(log, HOURS, "Date=%F").assign(Hour=HOURS.hour + 1)
    holds(read(table.to_csv(index=False)), log, HOURS + pd.Timedelta(hours=1))
    long = stamped(log, HOURS, "Yr=%Y Mo=%m Dy=%d Hr=%H")
    long = long.melt(["Yr", "Mo", "Dy", "Hr"], var_name="station")
    holds(read(long.to_csv(index=False)), log, HOURS)


def test_series_and_codes_that_resemble_a_part_of_the_time(read, log):
    whole = log.round().clip(0, 23).set_axis(["hr", "min", "time", "sec"], axis=1)
    holds(read(stamped(whole, DAYS, "Yr=%Y Mo=%m Dy=%d").to_csv(index=False)), whole, DAYS)
    long = log.set_axis(DAYS).set_axis([1, 2, 3, 4], axis=1).stack()
    holds(read(long.rename_axis(["date", "plot"]).rename("x").to_csv()), log, DAYS, "1234")
    firms = pd.DataFrame(log.to_numpy()[:150].reshape(50, 12), range(1950, 2000), range(1, 13))
    long = firms.stack().rename_axis(["year", "firm"]).rename("x")
    holds(read(long.to_csv()), firms.rename(columns=str))
    holds(read(stamped(log, DAYS, "date=%F doy=%j m=%m").to_csv(index=False)), log, DAYS)


@pytest.mark.parametrize("heading", ["wind", "symbol", "name"])
def test_text_beside_unique_times_is_left_out(read, log, heading):
    table = stamped(log, HOURS, "year=%Y month=%m day=%d hour=%H")
    table.insert(4, heading, ["NE", "SE", "cv", "NW"] * 100)
    holds(panel := read(table.to_csv(index=False)), log, HOURS)
    assert list(panel.dropped) == [heading]


@pytest.mark.parametrize("row", [0, 90, 399])
@pytest.mark.parametrize("name", ["GBP3", "7", "1,5", "MARCH1", "1-Mar-21"])
def test_one_cell_does_not_decide_a_type(read, log, row, name):
    labels = pd.DataFrame({"probe": [f"{k}_at" for k in range(400)], "gene": "ACTB"})
    labels["gene"] += labels.index.astype(str)
    labels.loc[row, "gene"] = name
    holds(read(labels.join(log).to_csv(index=False)), log)


@pytest.mark.parametrize("index", [None, DAYS, DAYS.rename("when")])
@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize(
    "levels", [[[1, 2], [1], ["left", "right"]], [[1.5, 2.5], [7, 8]], ["ab", "x", "y", "cd"]]
)
def test_headers_of_any_depth(read, log, levels, named, index):
    names = list("pqrs"[: len(levels)]) if named else None
    columns = pd.MultiIndex.from_product(map(list, levels), names=names)
    table = log.set_axis(columns, axis=1).set_axis(log.index if index is None else index)
    joined = [" ".join(map(str, parts)) for parts in columns]
    table.to_excel(book := io.BytesIO())
    for content in (table.to_csv(), table.to_csv().replace("\n", "\n\n", 1), book.getvalue()):
        holds(read(content), log, index, joined)
        holds(read(content, header_rows=len(levels)), log, index, joined)


def test_header_rows_overrules(read, log):
    rows = log.to_csv(header=False, index=False)
    holds(read("1.5,2.5,3.5,4.5\n" + rows, header_rows=1), log, None, ["1.5", "2.5", "3.5", "4.5"])
    text = "Station,Oslo\n\nA,B,C,D\nmm,mm,K,K\n" + rows
    holds(read(text, header_rows=2), log, None, ["A mm", "B mm", "C K", "D K"])
    holds(read(text, header_rows=1), log)
    assert len(read("0,1,2,3\n" + rows, header_rows=0).values) == 401
    with pytest.raises(ValueError, match="--header-rows does not apply"):
        read(log.to_parquet(), header_rows=1)


@pytest.mark.parametrize(
    ("code", "scale"), [(-9999, 1), (-200, 1), (999.9, 1), (99, 0.2), (9.96921e36, 1), (32767, 9)]
)
def test_a_customary_code_far_outside_is_a_gap(read, log, code, scale):
    log = log.clip(5, 25) if scale == 1 else (scale * log.clip(5, 25)).round()
    gaps = np.random.default_rng(1).random(log.shape) < 0.02
    panel = read(log.mask(gaps, code).to_csv(), keep_gaps=True)
    holds(panel, log.mask(gaps))
    assert f"{gaps.sum()} cells with a code" in " ".join(panel.notes)


@pytest.mark.parametrize("code", [77, 0, 1234.5, -5])
def test_any_other_such_value_draws_a_warning(read, log, code):
    log = log.clip(12, 20)
    gaps = np.random.default_rng(1).random(log.shape) < 0.02
    text = log.mask(gaps, code).to_csv()
    assert f"--na-values {code}." in read(text).warnings[0]
    holds(panel := read(text, na_values=code, keep_gaps=True), log.mask(gaps))
    assert not panel.warnings


def test_two_codes_and_a_series_that_passes_through_one(read, log):
    answers = (log / 5).round().clip(1, 5)
    coded = answers.copy()
    coded.loc[[3, 50, 70], "A"], coded.loc[[9, 20], "A"], coded.loc[[5, 8], "A"] = 98, 99, -999
    coded.loc[[11, 12], "B"] = 99
    coded["C"] = np.random.default_rng(0).permutation(400) * 10 - 1999  # with -999 and 101
    panel = read(coded.to_csv(), na_values=[98, 99], keep_gaps=True)
    assert panel.values.isna().sum().tolist() == [7, 2, 0, 0]
    assert "--na-values 98" in read(coded.to_csv()).warnings[0]


@pytest.mark.parametrize("draw", ["standard_cauchy", "standard_exponential", "standard_normal"])
def test_heavy_tails_are_no_codes(read, draw):
    numbers = getattr(np.random.default_rng(0), draw)((500, 200))
    for table in (numbers.round(1), np.random.default_rng(0).poisson(np.abs(numbers) / 9)):
        panel = read(pd.DataFrame(table).add_prefix("x").to_csv(), kind="levels")
        assert panel.values.notna().all(axis=None)
        assert "--na-values" not in " ".join(panel.warnings)


@pytest.mark.parametrize("index", [False, True])
def test_words_that_mark_a_gap(read, log, index):
    gaps = np.random.default_rng(1).random(log.shape) < 0.1
    gaps[0, 0] = True
    text = log.astype(object).mask(gaps, "below 0.1").to_csv(index=index)
    with pytest.raises(ValueError, match=r"--na-values|--header-rows"):
        read(text)
    holds(read(text, na_values=["below 0.1", 7], keep_gaps=True), log.mask(gaps | (log == 7)))


def test_time_and_drop(read, log):
    trials = pd.DataFrame({"trial": np.arange(400) // 40, "sample": np.arange(400) % 40}).join(log)
    holds(read(trials[::-1].to_csv(index=False), time=["trial", "sample"]), log)
    holds(read(trials.to_csv(index=False, header=False), drop=[1, 2]), log, None, "1234")
    twice = log.set_axis(DAYS[:200].repeat(2)).to_csv()
    with pytest.raises(ValueError, match="--time") as refusal:
        read(twice)
    assert "Delete" not in str(refusal.value)
    holds(read(twice, time=[]), log)
    long = log.set_axis(DAYS).melt(ignore_index=False).to_csv()
    holds(panel := read(long, drop="B"), log[["A", "C", "D"]])
    assert panel.dropped == {"B": "as --drop asks"}
    for flag in ("time", "drop"):
        with pytest.raises(ValueError, match=f"no column.* E.*--{flag}"):
            read(log.to_csv(), **{flag: "E"})


def test_transpose(read, log):
    np.save(npy := io.BytesIO(), log.to_numpy().T)
    savemat(mat := io.BytesIO(), {"eeg": log.to_numpy().T})
    for content in (npy.getvalue(), mat.getvalue(), log.T.to_csv(header=False, index=False)):
        assert "--transpose" in " ".join(read(content).warnings)
        holds(read(content, transpose=True), log, None, "1234")
    for content in (
        log.T.to_csv(header=False),
        log.assign(Total=log.sum(axis=1)).T.to_csv(header=False),
        "A recording\n" + log.T.to_csv(),
        log.T.rename(columns=str).to_parquet(),
        log.set_axis(DAYS).T.to_csv(),
        stamped(log, HOURS, "year=%Y doy=%j hour=%H").T.to_csv(header=False),
    ):
        holds(read(content, transpose=True), log)


def test_the_flags_reach_the_commands(cli, log, tmp_path):
    table = stamped(log, DAYS, "y=%Y m=%m d=%d").assign(B=log.B.mask(log.index == 7, -1.5))
    table.T.to_csv(path := tmp_path / "log.csv", header=False)
    flags = "--transpose --header-rows 1 --time y m d --drop D --na-values -1.5 x --json"
    reading = json.loads(cli("analyze", path, *flags.split(), "--shuffles", "0").out)
    assert (reading["series"], reading["n_obs"]) == (["A", "B", "C"], 399)
