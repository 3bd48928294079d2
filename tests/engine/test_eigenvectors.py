"""`eigh` as a stand-in for NumPy's. Its accuracy and its bits have their own files."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import powmap as pm


def matrices(*shape):
    square = np.random.default_rng(0).standard_normal((*shape, shape[-1]))
    return square + square.swapaxes(-1, -2)


@pytest.mark.parametrize("shape", [(9,), (4, 9), (2, 3, 9), (0, 9), (3, 1)])
def test_shapes_and_fields_are_those_of_numpy(shape):
    stack = matrices(*shape)
    ours, theirs = pm.eigh(stack), np.linalg.eigh(stack)
    assert_allclose(ours.eigenvalues, theirs.eigenvalues, atol=1e-13, strict=True)
    assert_allclose(abs(ours.eigenvectors), abs(theirs.eigenvectors), atol=1e-12, strict=True)


def test_top_gives_the_last_columns():
    stack = matrices(3, 40)
    values, vectors = pm.eigh(stack)
    for top in (1, 5, 39):
        found = pm.eigh(stack, top=top)
        assert_allclose(found.eigenvalues, values[:, -top:], atol=1e-12)
        assert_allclose(found.eigenvectors, vectors[:, :, -top:], atol=1e-11)


def test_any_layout_gives_the_same_and_the_input_stays():
    matrix = matrices(20).round()
    before, expected = matrix.copy(), pm.eigh(matrix).eigenvectors
    strided = matrix.repeat(2, axis=1)[:, ::2]
    for other in (matrix.T, strided, matrix.astype(int), matrix.astype(">f8"), matrix.tolist()):
        assert_array_equal(pm.eigh(other).eigenvectors, expected)
    assert_array_equal(matrix, before)


def test_names_come_back_on_the_rows():
    frame = pd.DataFrame(matrices(3), index=[*"abc"], columns=[*"abc"])
    vectors = pm.eigh(frame, top=2).eigenvectors
    assert list(vectors.index) == [*"abc"]
    assert_array_equal(vectors, pm.eigh(frame.to_numpy(), top=2).eigenvectors)


@pytest.mark.parametrize(
    ("matrix", "top", "words"),
    [
        (np.eye(3), 0, "top must be"),
        (np.eye(3), 4, "only 3 eigenvalues"),
        (np.eye(3), 1.5, "top must be"),
        (np.ones((2, 3)), None, "square"),
        (np.tri(3), None, "not symmetric"),
        (np.diag([1, np.nan]), None, "NaN"),
        (np.full((4, 4), 1e308), None, "overflows"),
    ],
)
def test_bad_input_is_named(matrix, top, words):
    with pytest.raises((ValueError, TypeError), match=words):
        pm.eigh(matrix, top)


@pytest.mark.parametrize(("entry", "words"), [(0.5, "not symmetric"), (np.inf, "infinity")])
def test_the_triangle_that_the_products_pass_over_is_checked(entry, words):
    matrix = np.ones((600, 600))
    matrix[7, 599] = entry
    with pytest.raises(ValueError, match=f"{words}.* series 7 and series 599"):
        pm.eigh(matrix, top=1)


def test_a_matrix_has_its_bits_whatever_route_the_one_before_took():
    spike = np.outer(*[np.linspace(1, 2, 500)] * 2)
    stack = np.stack(
        [np.diag(np.arange(500.0)), spike + matrices(500), spike + 1e-12 * np.tri(500)]
    )
    stack = stack[[0, 1, 2, 0, 1]]
    alone = [pm.eigh(matrix, top=1).eigenvectors for matrix in stack]
    assert_array_equal(pm.eigh(stack, top=1, threads=1).eigenvectors, alone)
