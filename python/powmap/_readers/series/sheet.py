"""The series of one table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray


@dataclass(frozen=True)
class LongRows:
    """The rows of a long table, kept until it is known which market segment each ticker is in."""

    index: pd.Index
    tickers: pd.Categorical
    numbers: NDArray[np.float64]
    tags: dict[str, pa.Array]  # the columns that might name a segment
    segment: str = ""  # the one of them that tells this table's clashing rows apart
    clash: str = ""  # the error for the first such rows


@dataclass(frozen=True)
class Sheet:
    values: pd.DataFrame  # a sorted row per date, and a column per series
    used: list[int]  # the table's columns that gave values
    field: str = ""
    rows: LongRows | None = None
    stem: str = ""
    keyed: bool = True  # False if the rows have only their order
    clocks: frozenset[str] = frozenset()
    in_percent: frozenset[str] = frozenset()  # by their heading alone
    is_candle: bool = False  # whether the field is known as a price by its high and low
