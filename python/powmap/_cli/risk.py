"""`powmap risk`: a portfolio's volatility, Value-at-Risk and expected shortfall."""

import argparse
import json
import warnings
from pathlib import Path

from powmap._cli.clean import add_estimator_arguments, estimator_settings
from powmap._cli.input_options import add_input_arguments, print_notes, print_reading, read_input
from powmap._cli.report_options import add_report_arguments
from powmap._cli.thread_options import add_threads_argument
from powmap._panel import Panel, for_holdings
from powmap._panel.holdings import about_holdings, last_prices
from powmap._readers.holdings import read_holdings
from powmap._report.risk import write_risk_page
from powmap._risk import RULES, checked_horizon, checked_level, risk, text
from powmap._system.files import check_output
from powmap._text.warn import warn_caller
from powmap._text.words import Log

_OPTIONS = ("rebalance", "percent", "skip_missing")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser, always_gaps=True)
    parser.add_argument(
        "--weights",
        required=True,
        metavar="FILE",
        help=f"a table of names with their weights or amounts, or a rule: {' or '.join(RULES)}",
    )
    parser.add_argument(
        "--weights-column",
        metavar="NAME",
        help="the column of the weights file that holds the sizes, by its heading or number",
    )
    parser.add_argument(
        "--horizon",
        type=int,
        metavar="H",
        help="forecast the H rows after the last one (default: any one row in the coming months)",
    )
    parser.add_argument(
        "--rebalance",
        action=argparse.BooleanOptionalAction,
        help="over a horizon, keep the weights fixed, or hold the positions (default: fixed for "
        "rules and for weights that add up to 1)",
    )
    parser.add_argument(
        "--percent",
        action=argparse.BooleanOptionalAction,
        help="the file holds returns in percent, or as fractions (default: as the headings show, "
        "or else detected)",
    )
    parser.add_argument(
        "--skip-missing",
        action="store_true",
        help="leave out holdings with no name, no series or too few rows, and tell their share",
    )
    add_level_argument(parser)
    add_report_arguments(parser)
    add_threads_argument(parser)
    add_estimator_arguments(parser)


def add_level_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--level", type=float, default=0.99, help="the level of the Value-at-Risk (default: 0.99)"
    )


def run(args: argparse.Namespace) -> None:
    level, settings = checked_level(args.level), estimator_settings(args)
    horizon, weights, log = checked_horizon(args.horizon), args.weights, Log()
    weights_files = [] if weights in RULES else [weights]
    if weights_files and weights != "-" and not Path(weights).exists():
        raise ValueError(
            f"--weights {weights} is no file, and the rules are {' and '.join(RULES)}."
        )
    if args.weights_column is not None and not weights_files:
        raise ValueError(f"--weights-column is for a file of weights, but {weights} is a rule.")
    inputs = ["/dev/stdin" if name == "-" else name for name in (*args.files, *weights_files)]
    if args.html is not None:
        check_output(args.html, inputs)
    if args.percent and args.kind is None:
        args.kind = "returns"
    panel = read_input(args, quiet=True)
    try:
        if weights_files:
            weights = _read_holdings(args, panel, log)
            panel = for_holdings(panel, weights, quiet=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # they are on the result
            options = {name: getattr(args, name) for name in _OPTIONS}
            result = risk(panel, weights, level, horizon=horizon, **options, **settings)
    except ValueError:  # the reading may hold the cause
        print_reading(panel)
        print_notes([*log.notes, *log.warnings])
        raise
    held = [one.name for one in text.positions(result)]
    read = Log([*about_holdings(panel.notes, panel, held), *log.notes], log.warnings)
    print_notes([*read.notes, *text.remarks(result)])
    for message in (*read.warnings, *result.warnings):
        warn_caller(message)
    if args.html is not None:
        write_risk_page(
            result, args.html, source=panel.source, inputs=[*inputs, *panel.files], reading=read
        )
        print_notes([f"Wrote {args.html}."])
    report = result.to_dict() | {
        "notes": [*panel.notes, *log.notes, *log.warnings, *panel.warnings, *result.notes],
        "warnings": [*log.warnings, *result.warnings],
    }
    print(json.dumps(report, indent=2, allow_nan=False) if args.json else result)


def _read_holdings(args: argparse.Namespace, panel: Panel, log: Log) -> dict[str, float]:
    return read_holdings(
        args.weights,
        [*map(str, panel.returns.columns), *panel.dropped],
        log,
        column=args.weights_column,
        prices=last_prices(panel) if panel.kind == "prices" else None,
        per_unit=panel.kind == "yields",
        skip_missing=args.skip_missing,
        decimal=args.decimal,
        encoding=args.encoding,
    )
