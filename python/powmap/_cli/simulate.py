"""`powmap simulate`: write a model's returns or prices."""

import argparse
import math
import sys
import zlib
from collections.abc import Callable
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

import powmap._core as _core
from powmap._checks import FloatArray, positive
from powmap._cli.model_options import add_model_arguments, chosen_model
from powmap._cli.thread_options import add_threads_argument
from powmap._engine import DEFAULT_ROWS, SectorModel
from powmap._system.files import check_output, replace_atomically
from powmap._system.progress import progress_bar

_FORMATS = (".csv", ".csv.gz", ".parquet", ".npy")
_VOLATILITY = 0.01
_GZIP = 16 + zlib.MAX_WBITS
_MOST_DATED_ROWS = 60_000  # keeps dates before 2262, where pandas' nanosecond dates end


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        metavar="OUT",
        help=f"{', '.join(_FORMATS)} (default: CSV on standard output)",
    )
    add(
        "--kind",
        choices=["returns", "prices"],
        default="returns",
        help="returns of unit variance (default), or T + 1 geometric-Brownian prices from 100",
    )
    add("--volatility", type=float, help=f"of prices, per row (default: {_VOLATILITY})")
    add("--drift", type=float, help="of prices, per row (default: 0)")
    add_threads_argument(parser)
    add_model_arguments(parser)


def run(args: argparse.Namespace) -> None:
    model = chosen_model(args)
    if args.output is not None:
        if not args.output.lower().endswith(_FORMATS):
            raise ValueError(f"{args.output}: the name must end in one of {', '.join(_FORMATS)}.")
        check_output(args.output)
    if args.kind == "returns" and (args.volatility, args.drift) != (None, None):
        raise ValueError("--volatility and --drift apply to prices only. Add --kind prices.")
    volatility = positive(
        "--volatility", _VOLATILITY if args.volatility is None else args.volatility
    )
    if not math.isfinite(drift := args.drift or 0.0):
        raise ValueError(f"--drift must be finite, but it is {drift}.")
    values = model.simulate(
        DEFAULT_ROWS if args.n_obs is None else args.n_obs,
        args.seed,
        dof=args.dof,
        common_dof=args.common_dof,
        autocorrelation=args.autocorrelation,
    )
    if args.kind == "prices":
        values = _prices(values, volatility, drift)
    if args.output is None:
        _write_csv(sys.stdout.buffer.write, values, model)
        return
    with replace_atomically(args.output) as file:
        _write(file, args.output.lower(), values, model)
    rows, columns = values.shape
    print(
        f"Wrote {rows} rows of simulated {args.kind} for {columns} series to {args.output}.",
        file=sys.stderr,
    )


def _prices(shocks: FloatArray, volatility: float, drift: float) -> FloatArray:
    """Solve dS/S = μ dt + σ dW exactly: ln S moves by μ − σ²/2 + σ·shock in each row."""
    _core.require_memory(shocks.nbytes)
    logs = np.zeros((len(shocks) + 1, shocks.shape[1]))  # the only copy
    with np.errstate(all="ignore"):
        np.multiply(shocks, volatility, out=logs[1:])
        logs[1:] += drift - volatility * volatility / 2
        np.cumsum(logs, axis=0, out=logs)
    if not -700 < logs.min() <= logs.max() < 700:
        raise ValueError(
            "The prices leave the range of float64. Lower --volatility, --drift or --n-obs."
        )
    prices: FloatArray = np.exp(logs, out=logs)
    prices *= 100
    return prices


def _write(file: IO[bytes], name: str, values: FloatArray, model: SectorModel) -> None:
    if name.endswith(".npy"):
        np.save(file, values)
    elif name.endswith(".parquet"):
        import pandas as pd

        title, rows = _row_labels(len(values))
        pd.DataFrame(values, pd.Index(rows, name=title), _names(model)).to_parquet(file)
    elif name.endswith(".gz"):
        # Not GzipFile: after a failed write, its buffer prints a traceback when it is collected.
        packer = zlib.compressobj(1, wbits=_GZIP)
        _write_csv(lambda line: file.write(packer.compress(line)), values, model)
        file.write(packer.flush())
    else:
        _write_csv(file.write, values, model)


def _write_csv(write: Callable[[bytes], object], values: FloatArray, model: SectorModel) -> None:
    title, rows = _row_labels(len(values))
    write(",".join([title, *_names(model)]).encode() + b"\n")
    with progress_bar("writing") as report:
        for t, (label, row) in enumerate(zip(rows, values, strict=True)):
            write(f"{label},{','.join(map(repr, row.tolist()))}\n".encode())
            report(t, len(values))


def _row_labels(count: int) -> tuple[str, NDArray[Any]]:
    if count > _MOST_DATED_ROWS:
        return "day", np.arange(1, count + 1)
    return "date", np.busday_offset(np.datetime64("2000-01-03"), np.arange(count))


def _names(model: SectorModel) -> list[str]:
    """S2_5 is the fifth series of the second sector, and U5 the fifth in no sector."""
    members = [f"S{b + 1}_{k + 1}" for b, size in enumerate(model.sizes) for k in range(size)]
    return members + [f"U{k + 1}" for k in range(model.uncorrelated)]
