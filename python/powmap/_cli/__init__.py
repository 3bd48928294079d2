"""The command line. Each command is a module with `add_arguments(parser)` and `run(args)`."""

import argparse
import gc
import io
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib import import_module

import powmap._core as _core
from powmap._cli import out_of_memory
from powmap._cli.signals import Stopped, stopping_cleanly
from powmap._cli.streams import flush_or_discard, guarded_stderr, is_closed_pipe
from powmap._system.threads import limit_threads

COMMANDS = {
    "analyze": "read how much of a file's correlation matrix is noise",
    "states": "find the states that a market moves between",
    "clean": "write a cleaned covariance or correlation matrix",
    "risk": "forecast the volatility, Value-at-Risk and shortfall of a portfolio",
    "backtest": "compare covariance estimators out of sample on a file",
    "simulate": "write a model's returns or prices",
    "ensemble": "run a Monte-Carlo ensemble and fit its spectra",
    "reproduce": "run the experiments of Guhr and Kälber's paper",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return the exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a narrow code page must not stop a result
        sys.stdout.reconfigure(errors="backslashreplace")
    with guarded_stderr():
        try:
            _run(words, is_process=argv is None)
        except KeyboardInterrupt:
            print("powmap: interrupted", file=sys.stderr)
            return 130
        except Stopped as stop:
            print(f"powmap: stopped by {stop.signal.name}", file=sys.stderr)
            return 128 + stop.signal
        except Exception as error:
            flush_or_discard(sys.stdout)
            if is_closed_pipe(error):
                return 141
            if out_of_memory.ran_out(error):
                print(f"powmap: {out_of_memory.explanation(error, words[0])}", file=sys.stderr)
            elif isinstance(error, ValueError | OSError | ImportError):
                print(f"powmap: {error}", file=sys.stderr)
            else:
                raise
            return 2
    return 0


def _run(words: list[str], is_process: bool) -> None:
    with warnings.catch_warnings(), stopping_cleanly():
        warnings.showwarning = _show_warning
        with _loading_for_good() if is_process else nullcontext():
            parser = build_parser(words[0] if words else None)
        args = parser.parse_args(words)
        with limit_threads(getattr(args, "threads", None)):
            args.run(args)
        sys.stdout.flush()


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    """Build the parser, importing only the `chosen` command: start-up time matters."""
    parser = argparse.ArgumentParser(
        prog="powmap", description="Measure and suppress the noise in correlation matrices."
    )
    parser.add_argument("--version", action="version", version=_core.build())
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # An abbreviated flag would stop working as soon as a new flag shared its prefix.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            module = import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


@contextmanager
def _loading_for_good() -> Iterator[None]:
    """Keep the collector from searching modules for garbage: as they load, later, and at exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)
