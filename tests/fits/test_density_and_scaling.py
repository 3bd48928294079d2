import numpy as np
import pytest

import powmap as pm
from powmap import fit_signal_scale

REFERENCE = pm.SectorModel.preset("reference")


def test_density_puts_each_eigenvalue_in_one_part(reference_runs):
    density = pm.spectral_density(reference_runs.eigenvalues[:, 0])
    assert density.bulk @ np.diff(density.bulk_edges) == pytest.approx(502 / 508)
    assert density.large @ np.diff(density.large_edges) == pytest.approx(6 / 508)


def test_density_keeps_negative_eigenvalues_and_may_have_no_large_ones():
    density = pm.spectral_density([[-1, 0.5], [0.6, 2]], bins=3, bulk_edge=2)
    assert density.bulk_edges.tolist() == [-1, 0, 1, 2]
    assert density.bulk.tolist() == [0.25, 0.5, 0.25]
    assert not density.large.any()


@pytest.mark.parametrize(("scale", "n_obs"), [(3, 2000), (10, 20000), (5, 10**6)])
def test_signal_scale_of_a_true_gaussian_is_recovered(scale, n_obs):
    values = np.random.default_rng(0).normal(0.5, scale / np.sqrt(n_obs), (50, 400))
    model = pm.SectorModel([400], [1])
    assert fit_signal_scale(values, model, n_obs) == pytest.approx(scale, rel=0.03)
    with pytest.raises(ValueError, match="400 series"):
        fit_signal_scale(values.ravel(), model, n_obs)


def test_widths_have_the_values_of_a_numpy_implementation():
    result = pm.scaling(REFERENCE, n_obs=[10000, 1000], q=[1, 1.5], size=10)
    assert result.n_obs == (1000, 10000)
    assert result.noise_width.flat[:3] == pytest.approx([0.63, 0.16, 0.19], rel=0.06)
    assert result.signal_width.flat[:3] == pytest.approx([0.19, 0.16, 0.085], rel=0.08)
    assert result.effective_length[:, 0] == pytest.approx([1000, 10000])


def test_exponents_and_effective_length_follow_the_laws_for_pearsons_matrix():
    model, lengths = pm.SectorModel([100], [1], uncorrelated=100), [8000, 32000, 128000]
    result = pm.scaling(model, lengths, [1.25, 1.5], size=8, normalize=True)
    assert result.resolved.all()
    assert result.signal_exponent == pytest.approx([-0.5, -0.5], abs=0.03)
    assert result.noise_exponent == pytest.approx([-0.625, -0.75], abs=0.03)
    expected = [[pm.theory.effective_length(n_obs, q) for q in result.q] for n_obs in lengths]
    np.testing.assert_allclose(result.effective_length, expected, rtol=0.1)


def test_one_length_is_no_law():
    with pytest.raises(ValueError, match="two different lengths"):
        pm.scaling(REFERENCE, n_obs=[1000, 1000])
