import numpy as np
import pandas as pd
import pytest

import powmap as pm
from powmap._fits import best_power
from powmap._fits.quadrature import sketched_spectrum

REFERENCE = pm.SectorModel.preset("reference")


def test_ensemble_maximum_is_refined_between_grid_points(reference_runs):
    best = pm.optimal_power(reference_runs)
    assert best.powers == reference_runs.q
    assert best.resolved[:4] == (False, True, True, True)
    assert best.separations[:4] == pytest.approx([0.03, 0.12, 0.14, 0.10], abs=0.02)
    fine = pm.ensemble(REFERENCE, n_obs=1650, q=[1.55, 1.5, 1.45, 1.4, 1.35], size=10)
    assert best.q == pytest.approx(pm.optimal_power(fine).q, abs=0.05)
    assert 1.38 < best.q < 1.49


def test_one_matrix_gets_the_maximum_of_a_fine_scan():
    matrix = np.corrcoef(REFERENCE.simulate(1650, seed=3).T)
    powers = np.arange(1.3, 1.7, 0.025)
    scan = [pm.fit_bulk(np.linalg.eigvalsh(np.sign(matrix) * abs(matrix) ** q)) for q in powers]
    best = pm.optimal_power(pd.DataFrame(matrix))
    assert best.q == pytest.approx(powers[np.argmax([fit.separation for fit in scan])], abs=0.03)
    assert best.fits[best.powers.index(best.q)].resolved
    assert best.reason is None
    assert len(best.powers) <= 12


def test_a_positive_separation_without_two_peaks_does_not_count():
    runs = pm.ensemble(pm.SectorModel.preset("many-sectors"), n_obs=1650, q=1, size=3)
    best = pm.optimal_power(runs)
    assert best.separations[0] > 0.1
    assert best.q is None


def test_a_lone_resolved_power_is_returned_as_it_is():
    assert pm.optimal_power(pm.ensemble(REFERENCE, n_obs=1650, q=[1.5, 1], size=2)).q == 1.5


@pytest.mark.parametrize("n_series", [1, 30, 200])
def test_noise_has_no_best_power_and_says_why(n_series):
    best = pm.optimal_power(pm.correlation(np.random.default_rng(0).normal(size=(400, n_series))))
    assert best.q is None
    assert "no power from 1 to 3" in best.reason
    assert best.reason in repr(best)


@pytest.mark.parametrize(
    ("matrix", "powers", "message"),
    [
        (np.ones((5, 3)), None, "square"),
        (np.eye(3) * 1e-4, None, "covariance"),
        (np.stack([np.eye(3)] * 2), None, "one K × K"),
        (np.eye(3), [], "empty"),
        (np.eye(3), [1, -1], "powers must"),
    ],
)
def test_bad_input_is_explained(matrix, powers, message):
    with pytest.raises(ValueError, match=message):
        pm.optimal_power(matrix, powers=powers)


@pytest.fixture(scope="module")
def large():
    return pm.correlation(pm.SectorModel([250, 120, 50], uncorrelated=400).simulate(2500))


def chosen(matrix):
    """The power, and the powers whose eigenvalues it took."""
    asked = set()

    def spectra(powers):
        asked.update(powers)
        return [pm.eigenvalues(pm.power_map(matrix, q)) for q in powers]

    return best_power.choose_power(matrix, spectra), asked


def test_a_sketch_has_the_shape_of_the_spectrum(large):
    exact = np.linalg.eigvalsh(pm.power_map(large, 1.5))
    places = np.searchsorted(exact, sketched_spectrum(large, 1.5))
    assert np.abs(places - np.arange(820)).max() < 0.03 * 820


def test_looks_lead_to_the_best_power(large, monkeypatch):
    best = pm.optimal_power(large).q
    assert chosen(large)[0] == best
    monkeypatch.setattr(best_power, "_LARGEST_SEARCHED", 0)
    q, asked = chosen(large)
    assert q == pytest.approx(best, abs=0.13)
    assert asked == {1, q}


@pytest.mark.parametrize("strength", [0, 1])
def test_looks_spare_the_eigenvalues_of_one_lump(strength):
    x = np.random.default_rng(0).standard_normal((200, 821))
    assert chosen(pm.correlation(x[:, 1:] + strength * x[:, :1])) == (None, {1})


def test_a_look_at_a_matrix_with_few_distinct_eigenvalues():
    assert chosen(np.eye(810))[0] is chosen(np.ones((810, 810)))[0] is None
    exact = pm.SectorModel([410], [1], uncorrelated=400).true_correlation()
    assert chosen(exact)[0] == pm.optimal_power(exact).q
