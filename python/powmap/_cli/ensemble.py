"""`powmap ensemble`: run an ensemble and print its fits or measures at each power."""

import argparse
import json
import os
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import powmap._cli.ensemble_measures as measures
from powmap._checks import FloatArray
from powmap._cli.cluster import dask_executor
from powmap._cli.ensemble_sources import add_source_arguments, chosen_source, source_flag
from powmap._cli.model_options import add_model_arguments
from powmap._cli.thread_options import add_threads_argument
from powmap._engine import (
    Bootstrap,
    Ensemble,
    EnsembleHistogram,
    Model,
    Source,
    Surrogates,
    ensemble,
    ensemble_histogram,
)
from powmap._fits import BulkFit, fit_bulk, noise_ratio_text
from powmap._system.files import check_output

Facts = dict[str, Any]

_MEMBERS_FITTED = 100  # where only histograms are kept
_NOT_EXPECTED = {
    **dict.fromkeys(
        ["dof", "common_dof", "autocorrelation", "halflife"],
        "which holds for independent Gaussian rows of equal weight",
    ),
    **dict.fromkeys(
        ["output", "histogram", "checkpoint", "scheduler", "measure", "top"],
        "which draws no matrices",
    ),
}
_SETTINGS = (
    *("n_obs", "q", "size", "seed", "dtype", "threads", "halflife", "dof", "common_dof"),
    *("autocorrelation", "top"),
)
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
    add(
        "--measure",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="eigenvalues (default), vectors, overlaps, participation, error or risk",
    )
    add("--top", type=int, metavar="N", help="keep the first four of them to the N largest")
    add("--normalize", action="store_true", help="use Pearson's matrix, not the paper's M M'/T")
    add("--halflife", type=float, metavar="ROWS", help="weight the observations exponentially")
    add("--dtype", choices=["float64", "float32"], default="float64", help="(default: float64)")
    add("--expected", action="store_true", help="fit the expected spectrum, and draw no matrix")
    add("--json", action="store_true", help="print the results as JSON")
    add("-o", "--output", metavar="OUT.npz", help="save the result")
    add_model_arguments(parser, ", or the rows of the series")
    add_source_arguments(parser)
    large_runs = parser.add_argument_group("large runs")
    add_threads_argument(large_runs, "; 1 per task with --scheduler")
    add = large_runs.add_argument
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    add("--histogram", action="store_true", help="keep histograms only, in constant memory")
    add("--checkpoint", metavar="FILE", help="save progress here, and resume from it")


def run(args: argparse.Namespace) -> None:
    if args.expected:
        _refuse_with_expected(args)
    source, rows, inputs = chosen_source(args)
    args.n_obs = rows if args.n_obs is None else args.n_obs
    facts: Facts = {"n_series": source.n_series, "n_obs": args.n_obs}
    runs: Ensemble | None = None
    spectra: list[FloatArray] = []
    if args.expected and isinstance(source, Model):
        spectra = [source.expected_spectrum(args.n_obs, q, args.normalize) for q in args.q]
        facts |= {"size": 0, "seed": None, "members_fitted": 0}
    else:
        runs = _drawn(source, args, inputs)
        facts |= {"size": args.size, "seed": runs.seed, "members_fitted": runs.size}
        if isinstance(source, Model) and "eigenvalues" in runs.measure and runs.top is None:
            spectra = list(runs.eigenvalues.swapaxes(0, 1))
    facts["expected"] = args.expected
    fits = [(q, fit_bulk(spectrum)) for q, spectrum in zip(args.q, spectra, strict=False)]
    if fits and source_flag(args) is None and args.measure in (None, ["eigenvalues"]):
        runs = None  # the fits say it all
    summaries = {} if runs is None else measures.summarise(runs)
    if args.json:
        if runs is not None:
            facts |= {"q": runs.q, **_about(source), **measures.verdicts(runs)}
            facts |= {"measures": measures.as_json(summaries), "notes": runs.notes}
        print(_as_json(facts, fits))
    else:
        lines = _heading(facts, source) + (_fit_lines(fits) if fits else [])
        print("\n".join(lines + ([] if runs is None else measures.as_lines(runs, summaries))))


def _refuse_with_expected(args: argparse.Namespace) -> None:
    reasons = dict(_NOT_EXPECTED)
    if (flag := source_flag(args)) is not None:
        reasons[flag] = "which holds for a sector model"
    for name, reason in reasons.items():
        given = getattr(args, name)
        if given is not None and (given or name not in ("histogram", "autocorrelation")):
            raise ValueError(
                f"--{name.replace('_', '-')} does not go with --expected, {reason}. "
                "Leave out --expected to draw an ensemble."
            )


def _drawn(source: Source, args: argparse.Namespace, inputs: tuple[Path, ...]) -> Ensemble:
    """Run and save. Return the members, or the first of them if only histograms are kept."""
    options: dict[str, Any] = {name: getattr(args, name) for name in _SETTINGS}
    options |= {"model": source, "normalize": args.normalize or None}
    if not args.histogram:
        options["measure"] = args.measure or "eigenvalues"
    elif args.measure not in (None, ["eigenvalues"]):
        raise ValueError("--histogram counts eigenvalues alone. Leave out --measure.")
    elif args.output is None and args.checkpoint is None:
        raise ValueError("--histogram needs a file for the histograms. Add -o OUT.npz.")
    files = [path for path in (args.output, args.checkpoint) if path is not None]
    for path in files:
        check_output(path, inputs)
    if args.checkpoint is not None and os.path.exists(args.checkpoint):
        print(f"Resuming from {args.checkpoint}.", file=sys.stderr)

    with nullcontext() if args.scheduler is None else dask_executor(args.scheduler) as executor:
        compute = ensemble_histogram if args.histogram else ensemble
        result: Ensemble | EnsembleHistogram = compute(
            **options, executor=executor, checkpoint=args.checkpoint
        )
        # The checkpoint has this result already, or a larger one that must not be set back.
        if args.output is not None and len(set(map(os.path.realpath, files))) == len(files):
            result.save(args.output)
        few: dict[str, Any] = options | {"size": min(args.size, _MEMBERS_FITTED)}
        return result if isinstance(result, Ensemble) else ensemble(**few, executor=executor)


def _about(source: Source) -> Facts:
    facts: Facts = {"source": type(source).__name__}
    if isinstance(source, Bootstrap):
        facts["block"] = source.block
    return facts | ({"has_memory": source.has_memory} if isinstance(source, Surrogates) else {})


def _heading(facts: Facts, source: Source) -> list[str]:
    shape = f"{facts['n_series']} series and {facts['n_obs']} observations"
    if facts["expected"]:
        return [f"The expected spectrum of {shape}, from the theory alone: no matrix was drawn"]
    lines = [f"{facts['size']} matrices of {shape}, seed {facts['seed']}"]
    if isinstance(source, Bootstrap):
        lines.append(f"The rows are resampled in blocks of {source.block}; --block sets that.")
    if isinstance(source, Surrogates):
        place = "on the cosine transform, since the series have memory"
        lines.append(f"The copies have random signs {place if source.has_memory else 'in time'}.")
    if facts["members_fitted"] < facts["size"]:
        used = "fits" if isinstance(source, Model) else "tables"
        lines.append(
            f"The {used} use the first {facts['members_fitted']}; the histograms count all."
        )
    return lines


def _fit_lines(fits: list[tuple[float, BulkFit]]) -> list[str]:
    lines = ["", f"{'q':>6}" + "".join(f"{title:>9}" for title in _COLUMNS) + "   noise ratio"]
    for q, fit in fits:
        cells = "".join(f"{getattr(fit, name):>9{style}}" for name, style in _COLUMNS.values())
        lines.append(f"{q:>6g}{cells}   {noise_ratio_text(fit)}")
    for reason in dict.fromkeys(fit.reason for _, fit in fits if not fit.resolved):
        powers = ", ".join(f"{q:g}" for q, fit in fits if fit.reason == reason)
        lines += ["", f"Not resolved at q = {powers}, so the fit there is only a curve: {reason}."]
    return lines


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
