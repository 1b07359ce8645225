"""Whether the verdict on a problem works with dense matrices or with a sparse factor."""

from typing import Any

from nlp_framework import limits
from nlp_framework.verdict.feasibility import Algebra

# Numbers of parameters. Up to the first, the dense check of a problem with constraints takes milliseconds. Up to the
# second it takes seconds, and is kept where there is no sparsity to use.
QUICK, BEARABLE = 200, 1000


def choose_algebra(shape: Any) -> Algebra:
    n, rows = shape.parameters, shape.linear + shape.nonlinear
    is_beyond_dense = rows > 0 and (n > BEARABLE or rows * n > limits.MATRIX_ENTRIES)
    has_sparse_model = shape.sparse_hessian or shape.least_squares or (rows > 0 and n > QUICK)
    if not is_beyond_dense and not (shape.sparse_jacobian and has_sparse_model):
        return Algebra.DENSE
    if shape.sparse_hessian:
        return Algebra.SPARSE_NEWTON
    if shape.least_squares and shape.sparse_jacobian:
        return Algebra.SPARSE_GAUSS_NEWTON
    return Algebra.SPARSE_NEWTON if shape.hessian != "differences" or n <= BEARABLE else Algebra.SPARSE_LANCZOS
