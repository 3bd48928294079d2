"""`powmap backtest`: compare covariance estimators out of sample."""

import argparse
import json
from collections.abc import Iterable
from pathlib import Path

from powmap._backtest import Backtest, backtest
from powmap._cli.clean import add_estimator_arguments, estimator_settings
from powmap._cli.input_options import add_input_arguments, print_notes, read_input
from powmap._cli.risk import add_level_argument
from powmap._cli.thread_options import add_threads_argument
from powmap._system.files import check_output, replace_atomically

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser, always_gaps=True)  # choosing series by later gaps looks ahead
    parser.add_argument(
        "--window", type=int, default=250, metavar="ROWS", help="rows to fit on (default: 250)"
    )
    parser.add_argument(
        "--hold", type=int, default=63, metavar="ROWS", help="rows to hold for (default: 63)"
    )
    parser.add_argument(
        "--periods-per-year",
        type=float,
        metavar="N",
        help="annualise the volatilities, with 252 for trading days (default: per period)",
    )
    parser.add_argument("--long-only", action="store_true", help="rule out short sales")
    add_level_argument(parser)
    parser.add_argument(
        "--no-risk", action="store_true", help="leave out the forecasts of risk, to save time"
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument("--plot", metavar="OUT", help="also write a .png, .svg or .pdf plot")
    add_threads_argument(parser)
    add_estimator_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.plot is not None:
        if Path(args.plot).suffix.lower() not in _PLOT_SUFFIXES:
            raise ValueError(f"{args.plot}: the plot must end in .png, .svg or .pdf.")
        check_output(args.plot, args.files)
    settings = estimator_settings(args)
    panel = read_input(args)
    result = backtest(
        panel,
        window=args.window,
        hold=args.hold,
        periods_per_year=args.periods_per_year,
        long_only=args.long_only,
        level=None if args.no_risk else args.level,
        **settings,
    )
    print_notes(result.notes)
    if args.plot is not None:
        _write_plot(result, args.plot, panel.files)
    if args.json:
        notes = [*panel.notes, *panel.warnings, *result.notes]
        print(json.dumps(result.to_dict() | {"notes": notes}, indent=2, allow_nan=False))
    else:
        print(result)


def _write_plot(result: Backtest, path: str, inputs: Iterable[Path]) -> None:
    from matplotlib.figure import Figure

    from powmap.plots import backtest_history, backtest_risk, backtest_yardstick

    figure = Figure(figsize=(8, 11), dpi=150, layout="constrained")
    above, middle, below = figure.subfigures(3, squeeze=False).flat
    backtest_risk(result, ax=above.subplots())
    left, right = middle.subplots(1, 2, sharey=True)
    backtest_yardstick(result, left)
    backtest_yardstick(result, right, column="closest_pair_error")
    backtest_history(result, ax=below.subplots())
    with replace_atomically(path, inputs=inputs) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower())
