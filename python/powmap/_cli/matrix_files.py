"""Write a table of numbers with a row for each series, in the format that its file's name says."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from pandas import DataFrame

from powmap._cli.input_options import print_notes
from powmap._system.files import PathLike, check_output, replace_atomically
from powmap._text.csv import write_csv
from powmap._text.words import listing

FORMATS = ".csv, .parquet or .npy"


def check_matrix_file(path: str, inputs: Iterable[PathLike]) -> None:
    if Path(path).suffix.lower() not in (".csv", ".parquet", ".npy"):
        raise ValueError(f"{path}: the output must end in {FORMATS}.")
    check_output(path, inputs)


def write_matrix(matrix: DataFrame, path: str, inputs: Iterable[PathLike]) -> None:
    suffix = Path(path).suffix.lower()
    with replace_atomically(path, inputs=inputs) as file:
        if suffix == ".csv":
            write_csv(matrix.rename_axis(index=None), file)
        elif suffix == ".parquet":
            matrix.rename_axis(index=None, columns=None).to_parquet(file)
        else:
            np.save(file, matrix.to_numpy())
    if suffix == ".npy":
        print_notes([f"A .npy file has no labels. The order is: {listing(matrix.index)}."])
