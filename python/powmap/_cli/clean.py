"""`powmap clean`: write a cleaned covariance or correlation matrix."""

import argparse
from typing import Any

from powmap._cli.input_options import add_input_arguments, print_notes, reading_options
from powmap._cli.matrix_files import FORMATS, check_matrix_file, write_matrix
from powmap._cli.thread_options import add_threads_argument
from powmap._covariance import DEFAULT_HALFLIFE, Halflife, checked_settings, clean
from powmap._readers import read_series


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help=f"a {FORMATS} file")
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
    check_matrix_file(args.output, args.files)
    settings = estimator_settings(args)
    data = read_series(args.files, n_obs=args.n_obs, **reading_options(args))
    print_notes(data.notes)
    cleaned = clean(data, **settings)
    print_notes(cleaned.notes)
    is_correlation = args.correlation or data.kind == "correlation"
    matrix = cleaned.correlation if is_correlation else cleaned.covariance
    write_matrix(matrix, args.output, data.files)

    what = "correlation matrix" if is_correlation else "covariance matrix (per period)"
    halflife = "none" if cleaned.halflife is None else f"{cleaned.halflife:g} rows"
    if cleaned.halflife is not None and args.halflife == "mixed":
        halflife += " (mixed)"
    print(f"Wrote the {what} of {len(matrix)} series, from {cleaned.n_obs} rows, to {args.output}.")
    print(
        f"q: {cleaned.q:.3g}; factors kept: {cleaned.factors}; half-life: {halflife}; "
        f"repair: {cleaned.repair or 'none'}."
    )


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
