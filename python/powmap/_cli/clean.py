"""`powmap clean`: write a cleaned covariance or correlation matrix."""

import argparse
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from pandas import DataFrame

from powmap._cli.input_options import add_input_arguments, print_notes, reading_options
from powmap._cli.thread_options import add_threads_argument
from powmap._covariance import DEFAULT_HALFLIFE, Halflife, checked_settings, clean
from powmap._readers import read_series
from powmap._system.files import check_output, replace_atomically
from powmap._text.csv import write_csv


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument(
        "-o", "--output", required=True, metavar="OUT", help="a .csv, .parquet or .npy file"
    )
    parser.add_argument(
        "--correlation", action="store_true", help="write the correlation, not the covariance"
    )
    parser.add_argument(
        "--n-obs", type=int, metavar="T", help="FILE is a matrix estimated from T observations"
    )
    add_estimator_arguments(parser)
    add_threads_argument(parser)


def add_estimator_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the estimator")
    group.add_argument("--q", type=float, help="the power (default: 1 plus the share of noise)")
    group.add_argument(
        "--factors",
        type=int,
        metavar="N",
        help="factors to keep out of the map; 0 is the plain map (default: those above the noise)",
    )
    group.add_argument(
        "--halflife",
        type=_halflife,
        default=DEFAULT_HALFLIFE,
        metavar="ROWS",
        help="half-life of every volatility; auto for 50 if volatility clusters; none for equal "
        "weights (default: mixed, which is 50 for their common level and longer for the rest)",
    )


def estimator_settings(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords of `clean`, checked before any file is read."""
    checked = checked_settings(args.q, args.factors, args.halflife)
    return dict(zip(("q", "factors", "halflife"), checked, strict=True))


def run(args: argparse.Namespace) -> None:
    write = _WRITERS.get(Path(args.output).suffix.lower())
    if write is None:
        raise ValueError(f"{args.output}: the output must end in .csv, .parquet or .npy.")
    check_output(args.output, args.files)
    settings = estimator_settings(args)
    data = read_series(args.files, n_obs=args.n_obs, **reading_options(args))
    print_notes(data.notes)
    cleaned = clean(data, **settings)
    print_notes(cleaned.notes)
    is_correlation = args.correlation or data.kind == "correlation"
    matrix = cleaned.correlation if is_correlation else cleaned.covariance
    with replace_atomically(args.output, inputs=data.files) as file:
        write(matrix, file)

    what = "correlation matrix" if is_correlation else "covariance matrix (per period)"
    halflife = "none" if cleaned.halflife is None else f"{cleaned.halflife:g} rows"
    if cleaned.halflife is not None and args.halflife == "mixed":
        halflife += " (mixed)"
    print(f"Wrote the {what} of {len(matrix)} series, from {cleaned.n_obs} rows, to {args.output}.")
    print(
        f"q: {cleaned.q:.3g}; factors kept: {cleaned.factors}; half-life: {halflife}; "
        f"repair: {cleaned.repair or 'none'}."
    )
    if write is _write_npy:
        print_notes([f"A .npy file has no labels. The order is: {', '.join(matrix.columns)}."])


def _halflife(text: str) -> Halflife:
    words: dict[str, Halflife] = {"mixed": "mixed", "auto": "auto", "none": None}
    if text.lower() in words:
        return words[text.lower()]
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"give a number, mixed, auto or none, not {text!r}"
        ) from None


def _write_csv(matrix: DataFrame, file: BinaryIO) -> None:
    write_csv(matrix.rename_axis(index=None), file)


def _write_parquet(matrix: DataFrame, file: BinaryIO) -> None:
    matrix.rename_axis(index=None, columns=None).to_parquet(file)


def _write_npy(matrix: DataFrame, file: BinaryIO) -> None:
    np.save(file, matrix.to_numpy())


_WRITERS = {".csv": _write_csv, ".parquet": _write_parquet, ".npy": _write_npy}
