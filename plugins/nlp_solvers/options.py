"""The types of the options that the built-in solvers share."""

from typing import Annotated, Literal

from nlp_framework import UnsupportedProblem
from nlp_framework.registry.options import Count, Fraction, NonNegative, Positive, PositiveCount, Range

__all__ = ["Count", "Fraction", "NonNegative", "Positive", "PositiveCount"]

LINEAR = ("bounds", "linear")
EVERYTHING = ("bounds", "linear", "nonlinear")

Hescal = Literal[0, 1, 2, 3]
Search = Literal[1, 2, 3, 4, 5, 6, 7, 8]
Dampstep = bool | Positive
Singular = Annotated[float, Range(0, 0.1)]
Growth = Annotated[float, Range(1, strict=True)]
Tolerance = Annotated[float, Range(0, 1)]


def require_residuals(least_squares: bool, solver: str) -> None:
    if not least_squares:
        raise UnsupportedProblem(f"'{solver}' with hessian=gauss-newton needs a sum of squares. Leave the option out.")
