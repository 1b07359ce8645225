"""The checks for sparse storage and for products."""

import os

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nlp_framework as nlp
from nlp_framework.conformance.large_cases import Chain
from nlp_framework.core.python_run import open_run
from nlp_framework.registry.solver import KINDS


def outcomes(function, **declared):
    return {check.name: check for check in nlp.check(nlp.solver("trial", **declared)(function), timeout=120).checks}


def descend(run, look=lambda x: None):
    x = run.start
    while run.iterate(x):
        look(x)
        x = np.clip(x - 0.25 * run.gradient(x), run.lower, run.upper)


@pytest.mark.parametrize("squares", [False, True])
def test_the_two_forms_agree_and_have_the_stated_solution(squares):
    case = Chain(25, KINDS, squares)
    formulas, callables = case.as_formulas(), case.as_callables()
    assert_allclose(formulas.start, case.start)
    for name in ("objective", "gradient", "hessian", "constraints", "constraint_jacobian"):
        assert_allclose(getattr(formulas, name)(case.start), getattr(callables, name)(case.start), atol=1e-12)
    weights = np.arange(150)
    assert_allclose(*(open_run(form).hessian(case.start, weights) for form in (formulas, callables)), atol=1e-12)
    assert_allclose(nlp.solve(callables, "sqp").x, case.solution, atol=1e-6)


def test_a_dense_solver_without_products_has_neither_check():
    assert list(outcomes(lambda run: descend(run)))[-1] == "repeats-exactly"


@pytest.mark.skipif(os.environ.get("NLP_TESTED_BUILD") == "checked", reason="the sanitizer aborts without memory")
@pytest.mark.parametrize("way", ["toarray", "storage"])
def test_a_sparse_solver_that_goes_dense_fails(way):
    def dense(run):
        if way == "storage":
            run.storage = "dense"
            run.hessian(run.start)
        else:
            run.hessian(run.start).toarray().fill(1)
        descend(run)

    failed = {name: check for name, check in outcomes(dense, storage="sparse").items() if check.status == "failed"}
    assert "large-unconstrained-formulas" in failed and all(name.startswith("large") for name in failed)
    assert "needed a dense matrix, although it declares sparse storage" in failed["large-unconstrained-formulas"].detail


def test_only_a_kind_of_constraint_may_be_declined():
    def shy(run):
        if run.n > 1000:
            raise nlp.UnsupportedProblem("Too large.")
        descend(run)

    found = outcomes(shy, storage="sparse", handles="bounds")
    assert found["large-unconstrained-formulas"].status == "failed"
    assert found["large-bounds-formulas"][1:] == ("passed", "It declines at this size: Too large.")


def test_a_solver_that_cannot_bear_an_undefined_product_fails():
    def brittle(run):
        descend(run, lambda x: run.has_hessian and int(run.hessian_product(x, x)[0]))

    found = outcomes(brittle)["solves-by-products"]
    assert found.status == "failed" and "NaN" in found.detail
