"""The measures of ensembles, against NumPy on the same matrices, and what is inferred from them."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import powmap as pm

NAMES = ["eigenvalues", "vectors", "overlaps", "participation", "error", "risk"]


def matrix(mapped):
    return mapped


def market(n):
    """Series with three modes that stand apart."""
    rng = np.random.default_rng(n)
    return (rng.normal(size=(3 * n, 3)) * [1, 0.7, 0.4]) @ rng.normal(size=(3, n)) + rng.normal(
        size=(3 * n, n)
    )


def by_numpy(mapped, truth, top):
    values, vectors = (x[..., -top:] for x in np.linalg.eigh(mapped))
    vectors = vectors * np.sign(vectors[abs(vectors).argmax(axis=0), range(top)])
    ones = np.ones(len(truth))
    weights = np.linalg.solve(mapped, ones) * (1 if np.linalg.eigvalsh(mapped)[0] > 0 else np.nan)
    return {
        "eigenvalues": values,
        "vectors": vectors,
        "overlaps": np.sum(vectors * np.linalg.eigh(truth)[1][:, -top:], axis=0) ** 2,
        "participation": np.sum(vectors**4, axis=0),
        "error": np.sqrt(np.mean((mapped - truth)[np.triu_indices(len(truth), 1)] ** 2)),
        "risk": weights @ truth @ weights / weights.sum() ** 2 * np.linalg.solve(truth, ones).sum(),
    }


@pytest.mark.parametrize(
    ("n", "top", "dtype"),
    [(5, None, "d"), (37, None, "d"), (64, 3, "f"), (130, 20, "d"), (301, 3, "d"), (301, 2, "f")],
)
@pytest.mark.parametrize("kind", ["matrix", "bootstrap"])
def test_measures_are_numpys(kind, n, top, dtype):
    truth = np.corrcoef(market(n).T)
    source = pm.MatrixModel(truth) if kind == "matrix" else pm.Bootstrap(market(n), 1)
    run = partial(pm.ensemble, source, 9 * n, [1, 1.3], 2, dtype=dtype, top=top)
    runs = run(measure=[*NAMES, matrix])
    cases = [{name: x[i, j] for name, x in runs.measures.items()} for i, j in np.ndindex(2, 2)]
    if kind == "bootstrap":
        assert_allclose(runs.observed["matrix"][1], pm.power_map(truth, 1.3), atol=1e-5)
        cases += [{name: x[1] for name, x in runs.observed.items()}]
    assert np.isfinite(runs.measures["risk"][:, 0]).all()
    tolerance = 1e-8 if dtype == "d" else 2e-4
    for found in cases:
        for name, expected in by_numpy(found["matrix"], truth, top or n).items():
            assert (found[name].shape, found[name].dtype) == (expected.shape, dtype)
            assert_allclose(found[name], expected, tolerance, tolerance, err_msg=name)
    for name in NAMES:
        alone = run(measure=name, threads=3)
        assert list(alone.measures) == [name]
        rounding = tolerance if name == "eigenvalues" and top else 0
        assert_allclose(alone.measures[name], runs.measures[name], rounding, 0, err_msg=name)


def test_the_population_of_a_factor_model_and_of_surrogates():
    model = pm.FactorModel(np.random.default_rng(0).uniform(-0.5, 0.5, (19, 3)))
    sectors, copies = pm.SectorModel([4, 9], [0, 2], 6), pm.Surrogates(market(19))
    cases = [(x, x.true_correlation()) for x in (model, sectors, pm.SectorModel([], None, 19))]
    for source, truth in [*cases, (copies, np.eye(19))]:
        found = pm.ensemble(source, size=1, measure=["error", "risk", matrix]).measures
        expected = by_numpy(found["matrix"][0, 0], truth, 1)
        for name in ("error", "risk"):
            assert found[name][0, 0] == pytest.approx(expected[name], rel=1e-10)


def test_the_unmapped_risk_has_its_closed_form():
    """For Gaussian rows the mean is (T − 1)/(T − K), whatever the population."""
    runs = pm.ensemble(pm.MatrixModel(np.corrcoef(market(20).T)), 60, 1, 3000, measure="risk")
    assert runs.measures["risk"].mean() == pytest.approx(59 / 40, rel=0.01)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_risk_is_nan_where_a_matrix_is_singular_or_indefinite(dtype):
    model = pm.SectorModel([10, 15], uncorrelated=5)
    runs = pm.ensemble(model, 30, [0.3, 1, 3], 300, normalize=True, dtype=dtype, measure="risk")
    assert_array_equal(np.isnan(runs.measures["risk"]).sum(axis=0), [300, 300, 0])
    with pytest.warns(UserWarning, match="NaN in up to 300 of the 300"):
        assert_array_equal(np.isnan(runs.interval("risk")), [[True, True, False]] * 2)


def test_risk_needs_a_positive_definite_population():
    with pytest.warns(UserWarning, match="population is not positive definite"):
        runs = pm.ensemble(pm.Bootstrap(market(30)[:20]), q=3, measure="risk")
    assert np.isnan(runs.measures["risk"]).all()


def test_functions_go_by_their_names_and_cannot_disturb_each_other():
    def error(mapped):
        mapped[:] = 0
        return 1

    model = pm.SectorModel([3], uncorrelated=2)
    measure = [error, partial(np.trace, offset=0), lambda mapped: mapped[0, :2] * 1j]
    runs = pm.ensemble(model, q=[1, 2], size=3, normalize=True, measure=measure)
    assert runs.measure == runs.functions == ("error", "trace", "<lambda>")
    assert_array_equal(runs.measures["error"], np.ones((3, 2)), strict=True)
    assert_array_equal(runs.measures["trace"], 5)
    assert_array_equal(runs.measures["<lambda>"][..., 0], 1j)
    assert runs.observed == {}
    with pytest.raises(AttributeError, match="Add 'eigenvalues' to measure"):
        _ = runs.eigenvalues
    with pytest.raises(ZeroDivisionError):
        pm.ensemble(model, measure=lambda _: 1 / 0)


def test_a_checkpoint_of_another_function_of_that_name_is_refused(tmp_path):
    run = partial(pm.ensemble, pm.SectorModel([3]), checkpoint=tmp_path / "a.npz")
    run(size=2, measure=lambda mapped: mapped[0, 1])
    with pytest.raises(ValueError, match="its function <lambda> gave other numbers"):
        run(measure=lambda mapped: mapped[0, 2])


def test_an_interval_is_the_central_range():
    runs = pm.ensemble(pm.SectorModel([3]), q=[1, 2], size=101)
    assert_allclose(runs.interval("eigenvalues", 0.8), np.sort(runs.eigenvalues, axis=0)[[10, 90]])


def test_a_bootstrap_warns_of_the_bulk_alone(recwarn):
    series = pm.SectorModel([40, 15], [2, 2], uncorrelated=20).simulate(400)
    run = partial(pm.ensemble, pm.Bootstrap(series), q=1, size=100)
    run(top=2).interval("eigenvalues")
    assert not recwarn.list
    with pytest.warns(UserWarning, match="misleads about the bulk.*2 at q = 1"):
        run().interval("eigenvalues")
    with pytest.warns(UserWarning, match="misleads about the bulk.*2 at q = 1"):
        run(measure="participation", top=5).interval("participation")
    twins = pm.Bootstrap(pm.SectorModel([20, 20], [2, 2]).simulate(400))
    assert_array_equal(pm.ensemble(twins, q=1, top=1).reliable_ranks(), [0])


def test_the_interval_of_a_vector_ignores_its_sign():
    series = pm.SectorModel([20], [1]).simulate(400) * np.resize([1, -1], 20)
    runs = pm.ensemble(pm.Bootstrap(series), q=1, size=100, measure="vectors", top=1)
    assert len(set(np.sign(runs.measures["vectors"][:, 0, 0, 0]))) == 2
    for end in runs.interval("vectors"):
        assert_allclose(end, runs.observed["vectors"], atol=0.04)


def test_overlaps_with_arbitrary_vectors_are_announced():
    run = partial(pm.ensemble, pm.SectorModel([4, 8], uncorrelated=5), measure="overlaps")
    assert run(top=2).notes == ()
    with pytest.warns(UserWarning, match="equal eigenvalues, first at rank 3"):
        run(top=3)


def test_the_zeros_of_a_singular_matrix_are_not_significant():
    runs = pm.ensemble(pm.Surrogates(market(30)[:11]), q=1)
    assert_array_equal(runs.p_values()[0, :20], 1)


def test_the_plot_marks_the_significant_eigenvalues():
    from matplotlib.figure import Figure

    runs = pm.ensemble(pm.Surrogates(market(60)), q=[1.5, 1], size=19)
    ax = pm.plots.surrogate_spectrum(runs, Figure().subplots(), q=1, top=10)
    real, rest = (line.get_ydata() for line in ax.lines)
    assert_array_equal([*real, *rest], runs.observed["eigenvalues"][1, :-11:-1])
    assert len(real) == 3
    assert_array_equal(ax.patches[0].get_data().values, runs.interval()[1][1, :-11:-1])


def test_what_cannot_fit_is_refused_at_once():
    model = pm.SectorModel([500])
    for measure in ("vectors", matrix):
        with pytest.raises(MemoryError, match="GiB"):
            pm.ensemble(model, size=10**8, measure=measure)


RUN = partial(pm.ensemble, pm.SectorModel([4]))
CASES = {
    "no measure 'risks'. Choose from eigenvalues": lambda: RUN(measure="risks"),
    "measure is empty": lambda: RUN(measure=[]),
    "a name, a function": lambda: RUN(measure=[3]),
    "Two measures are called <lambda>": lambda: RUN(measure=[lambda _: 1, lambda _: 2]),
    "returned NoneType": lambda: RUN(measure=lambda _: None),
    "and then float64 of the shape": lambda: RUN(measure=lambda mapped: mapped[mapped > 1]),
    "top is 5": lambda: RUN(top=5),
    "'risk' was not measured": lambda: RUN().interval("risk"),
    "level must lie": lambda: RUN().interval("eigenvalues", 95),
    "Surrogates": lambda: RUN().p_values(),
}


@pytest.mark.parametrize("message", CASES)
def test_bad_input_is_named(message):
    with pytest.raises(ValueError, match=message):
        CASES[message]()
