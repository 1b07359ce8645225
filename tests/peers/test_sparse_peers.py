"""The peers that take true patterns. `nlp check` runs them on large problems with each kind of constraint."""

import numpy as np
import pytest
import sparse_kit as kit
from numpy.testing import assert_allclose
from scipy.optimize import Bounds

import nlp_framework as nlp

LIBRARIES = {"ipopt": "casadi", "uno": "unopy", "scipy-trust-constr": "scipy", "scipy-trf": "scipy"}


@pytest.mark.parametrize("solver", LIBRARIES)
def test_they_end_as_with_dense_matrices_given_fixed_parameters_and_a_start_outside(solver):
    pytest.importorskip(LIBRARIES[solver])
    n = 210 if solver == "scipy-trf" else 100
    lower, upper = np.full(n, 0.1), np.full(n, 1.2)
    lower[::9] = upper[::9] = 0.8
    start = np.where(np.arange(n) == 5, 1.5, 0.7)
    problem = kit.banded(n, constrained=solver != "scipy-trf", start=start, bounds=Bounds(lower, upper))
    (declared,) = (found for found in nlp.solvers() if found.name == solver)
    result, dense = (
        nlp.solve(problem, solver),
        nlp.solve(problem, nlp.solver("dense", handles=declared.handles)(declared.function)),
    )
    assert declared.storage == "sparse" and result.status == dense.status
    assert_allclose(result.x, dense.x, atol=1e-5)
    assert result.objective == pytest.approx(nlp.solve(problem, "sqp").objective, rel=1e-5)


@pytest.mark.parametrize(("solver", "option"), [("ipopt", "hessian=limited-memory"), ("uno", "hessian_model=LBFGS")])
def test_a_hessian_that_is_too_dense_names_the_alternative(solver, option):
    pytest.importorskip(LIBRARIES[solver])
    with pytest.raises(nlp.UnsupportedProblem, match=option):
        nlp.solve(kit.banded(6000, squares=False, given=1), solver)


def test_trust_constr_takes_such_a_hessian_as_products():
    result = nlp.solve(kit.banded(6000, squares=False, given=1, constrained=False, start=0.5), "scipy-trust-constr")
    assert result.success and result.evaluations.hessian == 0
    assert_allclose(result.x, 1, atol=1e-6)
