"""The one reader of dates, for the labels of files and of tables alike. It loads pandas."""

from powmap._dates.days import is_daily, trading_days
from powmap._dates.headings import DATE_NAMES, TIME_NAMES
from powmap._dates.numbers import MATLAB_DAYS, counted, dates_of_numbers, spell_dates
from powmap._dates.readings import AmbiguousDatesError, Times, is_ordered
from powmap._dates.spellings import date_parts, is_date, looks_like_date
from powmap._dates.texts import dates_of_texts, iso_times
from powmap._dates.zones import ZONE, check_clocks

__all__ = [
    "DATE_NAMES",
    "MATLAB_DAYS",
    "TIME_NAMES",
    "ZONE",
    "AmbiguousDatesError",
    "Times",
    "check_clocks",
    "counted",
    "date_parts",
    "dates_of_numbers",
    "dates_of_texts",
    "is_daily",
    "is_date",
    "is_ordered",
    "iso_times",
    "looks_like_date",
    "spell_dates",
    "trading_days",
]
