"""What dates are headed by, in small letters and without spaces or marks."""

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
