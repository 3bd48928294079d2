"""The flags that `simulate` and `ensemble` share."""

import argparse

from powmap._engine import DEFAULT_ROWS, PRESETS, SectorModel


def add_model_arguments(parser: argparse.ArgumentParser, rows_remark: str = "") -> None:
    group = parser.add_argument_group("model")
    add = group.add_argument
    add("--preset", choices=list(PRESETS), help="a model of the paper (default: reference)")
    add("--sizes", type=int, nargs="+", metavar="N", help="your own model: series in each sector")
    add("--weights", type=float, nargs="+", metavar="P", help="sector weights (default: 1 - 1/N)")
    add("--uncorrelated", type=int, metavar="N", help="series in no sector (default: 0)")
    add(
        "--n-obs",
        type=int,
        metavar="T",
        help=f"observations (default: {DEFAULT_ROWS}{rows_remark})",
    )
    add("--seed", type=int, default=0, help="the random seed (default: 0)")
    add("--dof", type=float, help="Student-t innovations with these degrees of freedom, above 2")
    add("--common-dof", type=float, metavar="DOF", help="multivariate Student-t rows, likewise")
    add("--autocorrelation", type=float, default=0.0, metavar="PHI", help="AR(1) rows (default: 0)")


def chosen_model(args: argparse.Namespace) -> SectorModel:
    if args.sizes is None and args.weights is None and args.uncorrelated is None:
        return SectorModel.preset(args.preset or "reference")
    if args.preset:
        raise ValueError("Give either --preset, or --sizes, --weights and --uncorrelated.")
    return SectorModel(args.sizes or [], args.weights, args.uncorrelated or 0)
