"""`powmap analyze`: read how much of a file's correlation matrix is noise."""

import argparse
import os

import pandas as pd

from powmap._analysis import analyze, checked_cycle
from powmap._checks import positive
from powmap._cli.input_options import add_input_arguments, print_notes, reading_options
from powmap._cli.matrix_files import FORMATS, check_matrix_file, write_matrix
from powmap._cli.report_options import add_report_arguments, check_page, inputs_of, show
from powmap._cli.thread_options import add_threads_argument
from powmap._engine import SectorModel
from powmap._panel import Panel
from powmap._readers import read_sectors, read_series
from powmap._report.page import write_report
from powmap._report.text import as_text
from powmap._text.words import count

_SIMULATED_ROWS = 1650


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Without FILE, a simulated market is analyzed."
    add_input_arguments(parser, required=False)
    add = parser.add_argument_group("the analysis").add_argument
    add("--q", type=float, help="the power (default: the best one, else 1.5)")
    add("--remove-market", action="store_true", help="take out the first principal component")
    add("--remove-trend", action="store_true", help="take a straight line out of each series")
    add(
        "--remove-cycle",
        type=lambda text: int(text) if text.isdecimal() else text.lower(),
        metavar="PERIOD",
        help="take out each series' mean for each phase: a number of rows, year, week or day",
    )
    add("--halflife", type=float, metavar="ROWS", help="halve a row's weight every ROWS back")
    add("--sectors", metavar="FILE", help="a table of ticker and sector")
    add("--n-obs", type=int, metavar="T", help="FILE is a ready matrix from T observations")
    add(
        "--shuffles", type=int, metavar="N", help="copies for the shuffled band (default: up to 19)"
    )
    add("--seed", type=int, default=0, help="for the shuffles and the simulation (default: 0)")
    add("--modes", metavar="OUT", help=f"write the factors' eigenvectors to a {FORMATS} file")
    add_threads_argument(parser)
    add_report_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.q is not None:
        positive("--q", args.q)
    checked_cycle(args.remove_cycle)
    check_page(args)
    if args.modes is not None:
        check_matrix_file(args.modes, inputs_of(args, ()))
        if args.html and os.path.realpath(args.html) == os.path.realpath(args.modes):
            raise ValueError("--modes and --html name the same file. Give each its own.")
    sectors = read_sectors(args.sectors, encoding=args.encoding) if args.sectors else None
    options = reading_options(args) | ({} if args.n_obs is None else {"n_obs": args.n_obs})
    if args.files:
        data = read_series(args.files, **options)
    elif options:
        flag = next(iter(options)).replace("_", "-")
        raise ValueError(f"--{flag} is about a file. Name one, or - for standard input.")
    else:
        data = _simulated_market(args.seed)
    check_page(args, data.files)
    analysis = analyze(
        data,
        args.q,
        remove_market=args.remove_market,
        remove_trend=args.remove_trend,
        remove_cycle=args.remove_cycle,
        halflife=args.halflife,
        sectors=sectors,
        shuffles=args.shuffles,
        seed=args.seed,
    )
    if args.modes is not None:
        vectors = analysis.vectors.rename(columns=lambda number: f"mode {number + 1}")
        write_matrix(vectors, args.modes, inputs_of(args, data.files))
        print_notes([f"Wrote {count(analysis.factors, 'mode')} to {args.modes}."])
    show(analysis, args, as_text, write_report, data.files)


def _simulated_market(seed: int) -> Panel:
    model = SectorModel.preset("reference")
    names = [
        f"{chr(65 + sector)}{k + 1}" for sector, size in enumerate(model.sizes) for k in range(size)
    ]
    names += [f"U{k + 1}" for k in range(model.uncorrelated)]
    returns = pd.DataFrame(model.simulate(_SIMULATED_ROWS, seed), columns=names)
    note = (
        "No file was given, so this is a simulated market, the reference model: "
        f"{len(model.sizes)} sectors (series A1, B1, ...) and {model.uncorrelated} uncorrelated "
        "series (U1, ...)."
    )
    return Panel(returns, returns, "returns", {}, (note,), (), "Simulated market", ())
