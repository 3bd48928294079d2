"""The one reader of dates, for the labels of files and of tables alike. It loads pandas."""

from powmap._dates.days import are_midnights, is_daily, trading_days
from powmap._dates.headings import (
    COUNTER_NAMES,
    DATE_NAMES,
    ROW_NUMBER_NAMES,
    TIME_NAMES,
    heading_word,
)
from powmap._dates.numbers import EXCEL_EPOCH, MATLAB_DAYS, counted, dates_of_numbers, spell_dates
from powmap._dates.readings import AmbiguousDatesError, Times, calendar_days, is_ordered
from powmap._dates.row_labels import (
    date_candidates,
    is_counter,
    is_numbering,
    labels_rows,
    may_spell_dates,
)
from powmap._dates.spellings import date_parts, is_date, looks_like_date
from powmap._dates.texts import dates_of_texts, iso_times
from powmap._dates.zones import ZONE, check_clocks

__all__ = [
    "COUNTER_NAMES",
    "DATE_NAMES",
    "EXCEL_EPOCH",
    "MATLAB_DAYS",
    "ROW_NUMBER_NAMES",
    "TIME_NAMES",
    "ZONE",
    "AmbiguousDatesError",
    "Times",
    "are_midnights",
    "calendar_days",
    "check_clocks",
    "counted",
    "date_candidates",
    "date_parts",
    "dates_of_numbers",
    "dates_of_texts",
    "heading_word",
    "is_counter",
    "is_daily",
    "is_date",
    "is_numbering",
    "is_ordered",
    "iso_times",
    "labels_rows",
    "looks_like_date",
    "may_spell_dates",
    "spell_dates",
    "trading_days",
]
