"""The three forms in which `analyze` and `states` give a result: text, JSON and a page."""

import argparse
import json
from collections.abc import Callable, Iterable
from typing import Any

from powmap._cli.input_options import print_notes
from powmap._system.files import PathLike, check_output
from powmap._text.spelling import remarks
from powmap._text.words import left_out


def add_report_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON instead of text")
    add("--html", metavar="OUT", help="also write a self-contained report page")


def check_page(args: argparse.Namespace, files: Iterable[PathLike] = ()) -> None:
    """Refuse a bad --html before the work. The `files` of a folder are known only once read."""
    if args.html is not None:
        check_output(args.html, inputs_of(args, files))


def show(
    result: Any,
    args: argparse.Namespace,
    as_text: Callable[[Any], str],
    write: Callable[..., None],
    files: Iterable[PathLike],
) -> None:
    # Warnings have been shown already, and the text itself names what was left out.
    print_notes([*remarks(result), *(left_out(result.dropped) if args.json else [])])
    if args.html is not None:
        write(result, args.html, inputs=inputs_of(args, files))
        print_notes([f"Wrote {args.html}."])
    print(json.dumps(result.to_dict(), allow_nan=False) if args.json else as_text(result))


def inputs_of(args: argparse.Namespace, files: Iterable[PathLike]) -> list[PathLike]:
    named = ["/dev/stdin" if name == "-" else name for name in args.files]
    return [*named, *files, *filter(None, [args.sectors])]
