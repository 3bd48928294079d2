"""The input files and reading options that the commands share."""

import argparse
import sys
import warnings
from collections.abc import Iterable
from typing import Any

from powmap._readers import Panel, read_series
from powmap._text.warn import warn_caller

_OPTIONS: dict[str, dict[str, Any]] = {
    "kind": {
        "choices": ["prices", "returns", "yields", "levels"],
        "help": "what the numbers are; prices become log returns, and yields become changes "
        "(default: detected)",
    },
    "field": {
        "metavar": "NAME",
        "help": "the column to take for each ticker (default: Adj Close, else Close)",
    },
    "start": {"metavar": "DATE", "help": "first date to use, as 2015, 2015-06 or 2015-06-30"},
    "end": {"metavar": "DATE", "help": "last date to use"},
    "every": {
        "choices": ["week", "month"],
        "help": "take returns between the last rows of each week or month (default: every row)",
    },
    "keep_gaps": {
        "action": "store_true",
        "default": None,
        "help": "keep every series that has enough rows (default: the largest block without gaps)",
    },
    "date_order": {
        "choices": ["dmy", "mdy", "ymd"],
        "help": "how to read a date such as 01/02/03 (default: detected)",
    },
    "decimal": {"choices": ["point", "comma"], "help": "the decimal mark (default: detected)"},
    "encoding": {"metavar": "NAME", "help": "text encoding, such as cp1251 (default: detected)"},
    "sheet": {
        "metavar": "NAME",
        "help": "the workbook's sheet or MATLAB variable (default: the first with a table)",
    },
    "time": {
        "metavar": "NAME",
        "nargs": "*",
        "action": "extend",
        "help": "the columns that give the time, from the year down, by name or number; the table "
        "is then wide. Alone, it takes the rows in file order (default: detected)",
    },
    "drop": {
        "metavar": "NAME",
        "nargs": "+",
        "action": "extend",
        "help": "columns that are no series",
    },
    "na_values": {
        "metavar": "CODE",
        "nargs": "+",
        "action": "extend",
        "help": "numbers or words that mark a gap, beside the usual ones",
    },
    "header_rows": {
        "metavar": "N",
        "type": int,
        "help": "how many rows name the series; their parts are joined (default: detected)",
    },
    "transpose": {"action": "store_true", "default": None, "help": "there is a row per series"},
}


def add_input_arguments(
    parser: argparse.ArgumentParser, *, required: bool = True, always_gaps: bool = False
) -> None:
    """Add `files` and the options of `read_series`. With `always_gaps`, --keep-gaps is implied."""
    parser.add_argument(
        "files",
        nargs="+" if required else "*",
        metavar="FILE",
        help="text, a workbook, Parquet, Feather, NumPy, MATLAB, Stata, SAS or SPSS, also packed; "
        "several files or a folder; - for standard input",
    )
    group = parser.add_argument_group("reading the input")
    for name, settings in _OPTIONS.items():
        if always_gaps and name == "keep_gaps":
            settings = settings | {"help": "this command always keeps series with gaps"}
        group.add_argument(f"--{name.replace('_', '-')}", **settings)
    if always_gaps:
        parser.set_defaults(keep_gaps=True)


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options that were given, as keywords of `read_series`."""
    return {name: getattr(args, name) for name in _OPTIONS if getattr(args, name) is not None}


def read_input(args: argparse.Namespace, *, quiet: bool = False) -> Panel:
    """Read the files, and tell how unless `quiet`. Pass its `files` as `inputs` when writing."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # they are on the panel
        panel = read_series(args.files, n_obs=None, **reading_options(args))
    if not quiet:
        print_reading(panel)
    return panel


def print_reading(panel: Panel) -> None:
    for message in panel.warnings:
        warn_caller(message)
    print_notes(panel.notes)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
