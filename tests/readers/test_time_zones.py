import pandas as pd
import pytest


@pytest.fixture
def minutes(prices):
    return prices.set_axis(pd.date_range("2021-01-04 14:30", periods=60, freq="min", name="Date"))


@pytest.fixture
def two_files(minutes, tmp_path):
    """Write two series on one clock and two on another, each given as hours and a spelling."""

    def write(*clocks):
        for k, (hours, spelling) in enumerate(clocks):
            part = minutes.iloc[:, 2 * k : 2 * k + 2].shift(freq=pd.Timedelta(hours=hours))
            part.to_csv(tmp_path / f"{k}.csv", date_format=spelling)
        return tmp_path

    return write


@pytest.mark.parametrize(
    ("hours", "spelling"),
    [
        (-5, "%F %T EST"),
        (-5, "%b %d, %Y %I:%M %p ET"),
        (-5, "%a %b %d %T EST %Y"),
        (-6, "%Y%m%d %T US/Central"),
        (1, "%d.%m.%Y %H:%M (CET)"),
        (9, "%F %T JST"),
        (8, "%F %T GMT+8"),
        (5.5, "%F %T Asia/Kolkata"),
        (5.5, "%F %T +0530 IST"),
        (-5, "%FT%T-05:00[America/New_York]"),
    ],
)
def test_a_named_zone_counts(read, same, minutes, two_files, hours, spelling):
    same(read(two_files((hours, spelling), (0, "%F %T UTC"))), minutes)


@pytest.mark.parametrize("zone", ["IST", "CST", "XYT"])
def test_an_ambiguous_zone_is_refused_where_it_matters(
    read, same, prices, minutes, two_files, zone
):
    spelling = f"%F %T {zone}"
    with pytest.raises(ValueError, match=f"{zone} is ambiguous.*offset"):
        read(two_files((5.5, spelling), (0, "%F %T UTC")))
    folder = two_files((0, spelling), (0, spelling))
    same(read(folder), minutes)
    prices.iloc[:, :2].to_csv(folder / "0.csv", date_format=f"%F 15:30 {zone}")
    prices.iloc[:, 2:].to_csv(folder / "1.csv", date_format="%F 23:00 EST")
    same(read(folder), prices)


def test_a_missing_zone_is_named(read, two_files):
    assert "no zone" in read(two_files((0, "%F %T"), (0, "%F %T UTC"))).warnings[0]


@pytest.mark.parametrize("spelling", ["%F %T %Z", "%F %T America/Chicago"])
@pytest.mark.parametrize("step", [1, -1])
def test_when_the_clocks_go_back(read, same, prices, spelling, step):
    times = pd.date_range("2021-11-07 03:00", periods=60, freq="10min", name="Date")
    local = times.tz_localize("UTC").tz_convert("America/Chicago")
    same(read(prices.set_axis(local)[::step].to_csv(date_format=spelling)), prices.set_axis(times))


@pytest.mark.parametrize(
    "columns",
    [
        {"Date": "%F", "Time": "%T EST"},
        {"Date": "%F 00:00:00", "Time (EST)": "%H:%M"},
        {"Date": "%F %T", "Time zone": "America/New_York"},
        {"<DATE>": "%Y%m%d", "<TIME>": "%H%M%S", "tz": "EST"},
    ],
)
def test_a_stamp_in_several_columns(read, same, minutes, columns):
    local = minutes.index - pd.Timedelta(hours=5)
    stamps = {name: local.strftime(spelling) for name, spelling in columns.items()}
    same(read(minutes.assign(**stamps).to_csv(index=False)), minutes)


@pytest.mark.parametrize("start", ["2021-01-12", "2021-07-12"])
@pytest.mark.parametrize("zone", ["Etc/GMT+5", "Etc/GMT-10", "CET", "EET", "WET", "EST5EDT"])
@pytest.mark.parametrize("apart", [" ", ","])
def test_zones_are_as_the_tz_database_has_them(read, prices, start, zone, apart):
    local = pd.date_range(start, periods=60, freq="h")
    rows = prices.set_axis(local.strftime(f"%F %R{apart}{zone}")).to_csv(header=False)
    header = "Date," + "Timezone," * (apart == ",") + ",".join(prices)
    panel = read(header + "\n" + rows.replace('"', ""))
    assert list(panel.values.index) == list(local.tz_localize(zone).tz_convert(None))


def test_a_logger_that_stays_on_cet_keeps_its_offset(read, prices):
    local = pd.date_range("2021-03-27", periods=60, freq="h")
    panel = read(prices.set_axis(local.strftime("%F %R CET")).to_csv())
    assert list(panel.values.index) == list(local - pd.Timedelta(hours=1))
