"""Patterns and their products, against SciPy's compressed rows and dense algebra."""

import pickle

import numpy as np
import pytest
from compiled_kernels import SOURCE, compiled
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from nlp_framework.linalg.sparse import full_pattern, pattern_of


@pytest.fixture(scope="module")
def methods():
    return compiled(SOURCE.with_name("sparse_kernels.pyx"), "-O0")


def compress(dense):
    return pattern_of(*np.nonzero(dense), *dense.shape)[0], dense[dense != 0]


def random_matrix(rows, columns):
    """With an empty row and a full one."""
    rng = np.random.default_rng(rows)
    dense = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < 0.3)
    dense[0], dense[-1] = 0, rng.normal(size=columns)
    return dense


@pytest.mark.parametrize("count", [0, 1, 10, 300])
def test_entries_may_be_repeated_and_in_any_order(count):
    rng = np.random.default_rng(count)
    rows, columns = rng.integers(9, size=count), rng.integers(13, size=count)
    pattern, places = pattern_of(rows, columns, 9, 13)
    expected = sparse.csr_matrix((np.ones(count), (rows, columns)), (9, 13))
    for each in pattern, pickle.loads(pickle.dumps(pattern)):
        assert (each.rows, each.columns, each.size) == (9, 13, expected.nnz)
        assert_array_equal(each.arrays()[0], expected.indptr)
        assert_array_equal(each.arrays()[1], expected.indices)
    assert_array_equal(np.array(pattern.coordinates())[:, places], [rows, columns])


def test_full_patterns():
    assert_array_equal(full_pattern(3, 5).coordinates(), np.nonzero(np.ones((3, 5))))
    assert_array_equal(full_pattern(4, 4, lower=True).coordinates(), np.tril_indices(4))


def test_bad_patterns_are_refused():
    with pytest.raises(ValueError, match=r"\(2, 0\) lies outside"):
        pattern_of([2], [0], 2, 2)
    with pytest.raises(ValueError, match="differ in number"):
        pattern_of([0, 1], [0], 2, 2)
    with pytest.raises(MemoryError, match="two thousand million"):
        full_pattern(50_000, 50_000)


@pytest.mark.parametrize("shape", [(1, 1), (7, 3), (12, 40)])
def test_products_and_copies(methods, shape):
    dense = random_matrix(*shape)
    pattern, entries = compress(dense)
    x, y = np.cos(np.arange(shape[1])), np.cos(np.arange(shape[0]))
    assert_allclose(methods.multiply(pattern, entries, x), dense @ x, atol=1e-13)
    assert_allclose(methods.add_transposed(pattern, entries, y, x.copy()), x + y @ dense, atol=1e-13)
    assert_array_equal(methods.scatter(pattern, entries), dense)
    assert_array_equal(methods.gather(pattern, dense), entries)
    places = np.where(dense != 0, np.cumsum(dense != 0).reshape(shape) - 1, -1)
    assert [methods.find(pattern, *index) for index in np.ndindex(shape)] == list(places.flat)


def test_symmetric_product(methods):
    lower, x = np.tril(random_matrix(15, 15)), np.cos(np.arange(15))
    expected = (lower + np.tril(lower, -1).T) @ x
    assert_allclose(methods.multiply(*compress(lower), x, symmetric=True), expected, atol=1e-13)
