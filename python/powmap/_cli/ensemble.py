"""`powmap ensemble`: run an ensemble and print the fit at each power."""

import argparse
import json
import os
import sys
from contextlib import nullcontext
from typing import Any

from powmap._checks import FloatArray
from powmap._cli.cluster import dask_executor
from powmap._cli.model_options import add_model_arguments, chosen_model
from powmap._cli.thread_options import add_threads_argument
from powmap._engine import Ensemble, EnsembleHistogram, SectorModel, ensemble, ensemble_histogram
from powmap._fits import BulkFit, fit_bulk, noise_ratio_text
from powmap._system.files import check_output

Facts = dict[str, Any]

_MEMBERS_FITTED = 100  # where only histograms are kept
_NOT_EXPECTED = {
    **dict.fromkeys(["dof", "halflife"], "which holds for Gaussian rows of equal weight"),
    **dict.fromkeys(["output", "histogram", "checkpoint", "scheduler"], "which draws no matrices"),
}
_COLUMNS = {
    "R_B": ("signal_count", ".1f"),
    "R_0": ("noise_count", ".1f"),
    "mu_B": ("signal_mean", ".3f"),
    "sigma_B": ("signal_width", ".3f"),
    "sigma_0": ("noise_width", ".3f"),
    "H": ("separation", ".3f"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--q",
        type=float,
        nargs="+",
        default=[1, 1.25, 1.5, 1.75, 2, 2.25, 2.5],
        help="the powers (default: 1 1.25 ... 2.5)",
    )
    add("--size", type=int, default=25, help="matrices (default: 25)")
    add("--normalize", action="store_true", help="use Pearson's matrix, not the paper's M M'/T")
    add("--halflife", type=float, metavar="ROWS", help="weight the observations exponentially")
    add("--dtype", choices=["float64", "float32"], default="float64", help="(default: float64)")
    add("--expected", action="store_true", help="fit the expected spectrum, and draw no matrix")
    add("--json", action="store_true", help="print the fits as JSON")
    add("-o", "--output", metavar="OUT.npz", help="save the result")
    add_model_arguments(parser)
    large_runs = parser.add_argument_group("large runs")
    add_threads_argument(large_runs, "; 1 per task with --scheduler")
    add = large_runs.add_argument
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    add("--histogram", action="store_true", help="keep histograms only, in constant memory")
    add("--checkpoint", metavar="FILE", help="save progress here, and resume from it")


def run(args: argparse.Namespace) -> None:
    model = chosen_model(args)
    spectra, facts = (_expected if args.expected else _drawn)(model, args)
    facts = {"n_series": model.n_series, "n_obs": args.n_obs, **facts, "expected": args.expected}
    fits = [(q, fit_bulk(spectrum)) for q, spectrum in zip(args.q, spectra, strict=True)]
    print((_as_json if args.json else _as_table)(facts, fits))


def _expected(model: SectorModel, args: argparse.Namespace) -> tuple[list[FloatArray], Facts]:
    for name, reason in _NOT_EXPECTED.items():
        if getattr(args, name) is not None and getattr(args, name) is not False:
            raise ValueError(
                f"--{name} does not go with --expected, {reason}. "
                "Leave out --expected to draw an ensemble."
            )
    spectra = [model.expected_spectrum(args.n_obs, q, args.normalize) for q in args.q]
    return spectra, {"size": 0, "seed": None, "members_fitted": 0}


def _drawn(model: SectorModel, args: argparse.Namespace) -> tuple[list[FloatArray], Facts]:
    names = ("n_obs", "q", "size", "seed", "normalize", "dtype", "threads", "halflife", "dof")
    options: dict[str, Any] = {name: getattr(args, name) for name in names}
    options["model"] = model
    if args.output is not None:
        check_output(args.output)
    elif args.histogram and args.checkpoint is None:
        raise ValueError("--histogram needs a file for the histograms. Add -o OUT.npz.")
    if args.checkpoint is not None and os.path.exists(args.checkpoint):
        print(f"Resuming from {args.checkpoint}.", file=sys.stderr)

    with nullcontext() if args.scheduler is None else dask_executor(args.scheduler) as executor:
        compute = ensemble_histogram if args.histogram else ensemble
        result: Ensemble | EnsembleHistogram = compute(
            **options, executor=executor, checkpoint=args.checkpoint
        )
        if args.output is not None:
            result.save(args.output)
        few: dict[str, Any] = options | {"size": min(args.size, _MEMBERS_FITTED)}
        runs = result if isinstance(result, Ensemble) else ensemble(**few, executor=executor)

    facts = {"size": result.size, "seed": runs.seed, "members_fitted": runs.size}
    return list(runs.eigenvalues.swapaxes(0, 1)), facts


def _as_table(facts: Facts, fits: list[tuple[float, BulkFit]]) -> str:
    shape = f"{facts['n_series']} series and {facts['n_obs']} observations"
    if facts["expected"]:
        lines = [f"The expected spectrum of {shape}, from the theory alone: no matrix was drawn"]
    else:
        lines = [f"{facts['size']} matrices of {shape}, seed {facts['seed']}"]
    if facts["members_fitted"] < facts["size"]:
        lines.append(f"The fits use the first {facts['members_fitted']}; the histograms count all.")
    lines += ["", f"{'q':>6}" + "".join(f"{title:>9}" for title in _COLUMNS) + "   noise ratio"]
    for q, fit in fits:
        cells = "".join(f"{getattr(fit, name):>9{style}}" for name, style in _COLUMNS.values())
        lines.append(f"{q:>6g}{cells}   {noise_ratio_text(fit)}")
    for reason in dict.fromkeys(fit.reason for _, fit in fits if not fit.resolved):
        powers = ", ".join(f"{q:g}" for q, fit in fits if fit.reason == reason)
        lines += ["", f"Not resolved at q = {powers}, so the fit there is only a curve: {reason}."]
    return "\n".join(lines)


def _as_json(facts: Facts, fits: list[tuple[float, BulkFit]]) -> str:
    def row(q: float, fit: BulkFit) -> dict[str, Any]:
        numbers = {name: getattr(fit, name) for name, _ in _COLUMNS.values()}
        ratio = fit.noise_ratio if fit.resolved else None
        return {
            "q": q,
            **numbers,
            "resolved": fit.resolved,
            "reason": fit.reason,
            "noise_ratio": ratio,
            "noise_ratio_interval": fit.noise_ratio_interval,
        }

    return json.dumps({**facts, "fits": [row(*fit) for fit in fits]}, indent=2, allow_nan=False)
