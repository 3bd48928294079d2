"""Describe what stands above the noise: the large modes and the sectors."""

from typing import Any

import numpy as np

from powmap._analysis.modes import Modes
from powmap._analysis.results import Mode, Sector
from powmap._checks import FloatArray

_MOST_MODES = 10
_MOST_LOADINGS = 12


def describe_modes(modes: Modes, names: list[Any], members: dict[str, list[int]]) -> list[Mode]:
    largest = zip(modes.values[:_MOST_MODES], modes.vectors.T, strict=False)
    return [_describe_mode(*mode, names, members) for mode in largest]


def _describe_mode(
    value: float, vector: FloatArray, names: list[Any], members: dict[str, list[int]]
) -> Mode:
    largest = np.argsort(-np.abs(vector), kind="stable")[:_MOST_LOADINGS]
    shares = {
        sector: float(np.copysign(vector[inside] @ vector[inside], vector[inside].sum()))
        for sector, inside in members.items()
    }
    return Mode(
        eigenvalue=float(value),
        breadth=float(1 / (vector**4).sum()),
        loadings={names[k]: float(vector[k]) for k in largest},
        sectors=dict(sorted(shares.items(), key=lambda item: -abs(item[1]))),
    )


def describe_sector(name: str, inside: list[int], names: list[Any], matrix: FloatArray) -> Sector:
    size, columns = len(inside), np.array(inside)
    block = float(sum(matrix[k, columns].sum() for k in inside))
    rows = float(sum(matrix[k].sum() for k in inside))
    others = len(matrix) - size
    return Sector(
        name,
        [names[k] for k in inside],
        within=(block - size) / (size * (size - 1)) if size > 1 else None,
        outside=(rows - block) / (size * others) if others else None,
    )
