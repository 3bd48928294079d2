"""The flags with which `powmap ensemble` draws from a file, and not from a sector model."""

import argparse
import warnings
from pathlib import Path
from typing import Any

from powmap._cli.input_options import add_input_arguments, print_notes, read_input, reading_options
from powmap._cli.model_options import chosen_model
from powmap._engine import DEFAULT_ROWS, Bootstrap, MatrixModel, Source, Surrogates, correlation
from powmap._gate import as_series
from powmap._readers import Panel, read_series
from powmap._text.warn import warn_caller
from powmap._text.words import Log

_SOURCES = {
    "matrix": "the population is this correlation or covariance matrix, or that of these series",
    "bootstrap": "resample the rows of these series, for error bars",
    "surrogates": "draw unrelated copies of these series, for p-values",
}


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a file in place of the model")
    one = group.add_mutually_exclusive_group()
    for name, effect in _SOURCES.items():
        one.add_argument(f"--{name}", nargs="*", metavar="FILE", help=effect)
    group.add_argument(
        "--block", type=int, metavar="ROWS", help="for --bootstrap (default: chosen from the data)"
    )
    group.add_argument("--remove-trend", action="store_true", help="as for analyze")
    group.add_argument(
        "--remove-cycle",
        type=lambda text: int(text) if text.isdecimal() else text.lower(),
        metavar="PERIOD",
        help="as for analyze",
    )
    add_input_arguments(parser, required=False)


def source_flag(args: argparse.Namespace) -> str | None:
    return next((name for name in _SOURCES if getattr(args, name) is not None), None)


def chosen_source(args: argparse.Namespace) -> tuple[Source, int, tuple[Path, ...]]:
    """Return the source, its usual number of rows, and the files that were read."""
    flag = source_flag(args)
    if args.block is not None and flag != "bootstrap":
        raise ValueError("--block is the length of a bootstrap's blocks. Add --bootstrap FILE.")
    if flag is None:
        if args.files or reading_options(args) or _adjusts(args):
            raise ValueError("Say what to draw from a file: --matrix, --bootstrap or --surrogates.")
        return chosen_model(args), DEFAULT_ROWS, ()
    for name in ("preset", "sizes", "weights", "uncorrelated"):
        if getattr(args, name) is not None:
            raise ValueError(f"--{name} and --{flag} each name a source. Leave one out.")
    args.files = [*args.files, *getattr(args, flag)]
    if not args.files:
        raise ValueError(f"--{flag} needs a file. Name one, or - for standard input.")
    if flag == "matrix" and (ready := _ready_matrix(args)) is not None:
        return MatrixModel(ready), DEFAULT_ROWS, ready.files
    panel = read_input(args)
    series = _without_trend_and_cycle(panel, args)
    if flag == "matrix":
        print_notes([f"The population is the Pearson matrix of these {len(series)} rows."])
        return MatrixModel(correlation(series)), len(series), panel.files
    source = Bootstrap(series, args.block) if flag == "bootstrap" else Surrogates(series)
    return source, source.n_obs, panel.files


def _adjusts(args: argparse.Namespace) -> bool:
    return bool(args.remove_trend or args.remove_cycle is not None)


def _without_trend_and_cycle(panel: Panel, args: argparse.Namespace) -> Any:
    """Take out what was asked for, and warn of what is left."""
    from powmap._analysis import seasonal

    cycle = seasonal.checked_cycle(args.remove_cycle)
    table = seasonal.adjusted(as_series(panel), args.remove_trend, cycle)
    seasonal.warn_of_trend_and_cycle(table, Log())
    return table.frame()


def _ready_matrix(args: argparse.Namespace) -> Any:
    """Return the file's matrix, or None if it holds series."""
    options = reading_options(args)
    if (
        len(args.files) > 1
        or _adjusts(args)
        or options.keys() - {"date_order", "decimal", "encoding", "sheet"}
    ):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # they are on the matrix
            ready = read_series(args.files, n_obs=DEFAULT_ROWS, **options)
    except ValueError as error:
        if "for a square matrix" not in str(error):
            raise
        if args.files == ["-"]:
            raise ValueError(
                "Standard input holds no square matrix. If it holds series, add --kind."
            ) from None
        return None
    for message in ready.warnings:
        warn_caller(message)
    print_notes(ready.notes)
    return ready
