"""Every released setting keeps its result.

released.json holds `summary` as commit 66537e7 computed it. Never write it again from later code.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import powmap as pm

SETTINGS = [
    {},
    {"halflife": "auto"},
    {"halflife": None},
    {"halflife": 20},
    {"halflife": "auto", "q": 1},
    {"halflife": "auto", "q": 1.3, "factors": 1},
    {"factors": 0},
    {"factors": 0, "halflife": 30},
]


def tables():
    """The model's numbers, unlike NumPy's, are the same for a seed in every version."""
    steady = 0.01 * pm.SectorModel([3, 5], uncorrelated=2).simulate(300, seed=1)
    clustered = steady * np.exp(np.sin(np.arange(300)[:, None] / 40 + np.arange(10) / 5))
    clustered[[100, 290], [0, 1]] = 0.3
    twins = np.column_stack([clustered, clustered[:, 3]])
    return {"steady": steady, "clustered": clustered, "wide": clustered[:8], "twins": twins}


def summary(cleaned):
    """The choices, and a product in which every entry of the matrix has a part."""
    product = cleaned.covariance @ np.sqrt(np.arange(1, len(cleaned.covariance) + 1))
    return [cleaned.factors, cleaned.halflife, cleaned.repair, [cleaned.q, *product]]


def released(table, settings):
    return json.loads(Path(__file__).with_name("released.json").read_text())[f"{table} {settings}"]


@pytest.mark.parametrize("table", tables())
@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_a_released_setting_keeps_its_result(table, settings):
    *choices, numbers = summary(pm.clean(tables()[table], **settings))
    *expected_choices, expected = released(table, settings)
    assert choices == expected_choices
    assert_allclose(numbers, expected, rtol=1e-9)
