"""Every setting of the first release gives that release's matrix, less its step for drift.

released.json holds `summary` as commit 94d5af6 computed it. Never write it again from later code.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import powmap as pm

SETTINGS = [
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
    covariance = cleaned.covariance.copy()
    if cleaned.halflife is not None:  # the release added this to each variance
        share = np.square(cleaned.loadings).sum(axis=1) / np.diag(covariance)
        covariance[np.diag_indices_from(covariance)] *= 1 + share * np.maximum(1 - share, 0) / 2
    product = covariance @ np.sqrt(np.arange(1, len(cleaned.covariance) + 1))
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


def test_auto_is_the_earlier_default_and_not_the_present_one():
    returns, earlier = tables()["clustered"], released("clustered", {})[-1]
    assert_allclose(summary(pm.clean(returns, halflife="auto"))[-1], earlier, rtol=1e-9)
    assert not np.allclose(summary(pm.clean(returns))[-1], earlier, rtol=1e-2, atol=0)
