"""What the labels of rows are headed by, spelled as `heading_word` reduces them."""

import re

DATE_NAMES = {
    "date", "dates", "datetime", "timestamp", "tradedate", "tradingdate", "datadate", "caldt",
    "observationdate", "timeperiod", "opentime", "windowstart", "dlycaldt", "mthcaldt", "traddt",
    "datum", "fecha", "tarih", "日期", "交易日期", "日付", "年月日", "날짜", "일자", "дата",
    "ημερομηνία",
}  # fmt: skip
# These also head counters, and some are tickers (T, DAY), so the values must agree.
TIME_NAMES = {
    "t", "ts", "time", "unix", "unixtime", "epoch", "day", "week", "month", "year", "period",
}  # fmt: skip
# What pandas, polars and Arrow call the row numbers that they turn into a column.
ROW_NUMBER_NAMES = {"", "index", "level0", "unnamed0", "rownr", "indexlevel0"}
COUNTER_NAMES = ROW_NUMBER_NAMES | {
    "time", "t", "day", "week", "month", "year", "period", "frame", "row", "obs", "step", "id", "n",
    "no",
}  # fmt: skip


def heading_word(heading: str) -> str:
    """Reduce a heading to its small letters and digits: "Adj. Close*" is "adjclose"."""
    word = heading.casefold()
    return word if word.isalnum() else re.sub(r"[\W_]", "", word)
