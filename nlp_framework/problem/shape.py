"""`Shape`: what a choice of method, or a solver's workspace, may depend on."""

from typing import Literal, NamedTuple

from nlp_framework import limits

Source = Literal["formulas", "callables", "differences"]

# With fewer parameters, or with more than this share of the entries, dense matrices are as fast as sparse ones.
LEAST_SPARSE, SPARSE_SHARE = 100, 0.1


class Shape(NamedTuple):
    """A problem's sizes and kinds, and where its derivatives come from. It holds none of the problem's numbers."""

    parameters: int
    least_squares: bool
    bounded: bool
    """Whether any bound is finite."""
    linear: int
    """The number of linear constraints."""
    nonlinear: int
    nonzeros: int
    """The entries of the constraints' Jacobian that may differ from zero. A dense callable's rows count as full."""
    gradient: Source
    """Of the first derivatives: "differences" if any is missing."""
    hessian: Source
    kinked: bool = False
    """Whether the formulas have an abs, min, max or where that depends on the parameters."""
    sparse_jacobian: bool = False
    """Whether the problem is large, and few derivatives of its constraints and its residuals may differ from zero."""
    sparse_hessian: bool = False
    """Whether it is large, and has a Hessian of that kind, exact or by colours. For residuals J'J does not count."""


def fits_dense(rows: int, columns: int) -> bool:
    return min(rows, columns) <= limits.DENSE_PARAMETERS and rows * columns <= limits.MATRIX_ENTRIES


def is_sparse(entries: int, rows: int, parameters: int) -> bool:
    return parameters >= LEAST_SPARSE and entries <= SPARSE_SHARE * max(rows, parameters) * parameters


def source_of(given: bool) -> Source:
    """Of a derivative in a problem made of callables."""
    return "callables" if given else "differences"
