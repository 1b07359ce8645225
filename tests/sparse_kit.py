"""A banded problem with derivatives in closed form, as callables of any storage and as formulas."""

import numpy as np
from scipy import sparse
from scipy.optimize import NonlinearConstraint

import nlp_framework as nlp

EVERYTHING = {"bounds", "linear", "nonlinear"}


def residuals(x):
    return np.concatenate([x[:-1] * x[1:] - 1, np.sin(x - 1) / 2 + x - 1])


def jacobian(x):
    """Like most users' matrices it drops the entries that are zero: at a start of zeros, all of its first rows."""
    n = len(x)
    upper = sparse.diags_array([x[1:], x[:-1]], offsets=[0, 1], shape=(n - 1, n))
    return without_zeros(sparse.vstack([upper, sparse.diags_array(np.cos(x - 1) / 2 + 1)]))


def hessian(x):
    r, n = residuals(x), len(x)
    bends = sparse.diags_array([r[: n - 1], -r[n - 1 :] * np.sin(x - 1) / 2, r[: n - 1]], offsets=[-1, 0, 1])
    return without_zeros(2 * (jacobian(x).T @ jacobian(x) + bends))


def curves(x):
    return x[:-2] ** 2 * x[2:]


def curve_jacobian(x):
    n = len(x)
    return without_zeros(sparse.diags_array([2 * x[:-2] * x[2:], x[:-2] ** 2], offsets=[0, 2], shape=(n - 2, n)))


def curve_hessian(x, weights):
    cross = 2 * weights * x[:-2]
    return without_zeros(sparse.diags_array([cross, np.append(2 * weights * x[2:], [0, 0]), cross], offsets=[-2, 0, 2]))


def without_zeros(matrix):
    matrix = sparse.csr_array(matrix)
    matrix.eliminate_zeros()
    return matrix


def banded(n, squares=True, given=2, constrained=True, form=lambda matrix: matrix, start=0.0, **more):
    """`given` is the highest order of derivative. With none, the patterns are stated."""

    def order(k, function):
        return (lambda *arguments: form(function(*arguments))) if given >= k else None

    ones = np.ones(n)
    if squares:
        parts = {"residuals": residuals, "jacobian": order(1, jacobian)}
        parts["jacobian_pattern"] = None if given else jacobian(ones)
    else:
        parts = {"objective": lambda x: residuals(x) @ residuals(x)}
        parts["gradient"] = (lambda x: 2 * residuals(x) @ jacobian(x)) if given else None
    if constrained:
        constraint = NonlinearConstraint(curves, -np.inf, 0.9, order(1, curve_jacobian), order(2, curve_hessian))
        constraint.finite_diff_jac_sparsity = None if given else curve_jacobian(ones)
        parts["constraints"] = [constraint, *more.pop("constraints", [])]
    return nlp.Problem.from_functions(start * ones, **parts | {"hessian": order(2, hessian)} | more)


def written(n, squares=True, constrained=True):
    terms = ["x[k] * x[k+1] - 1", "sin(x[k] - 1) / 2 + x[k] - 1"]
    loops = ["for k in 1..n-1", "for k in 1..n"]
    content = {"constants": {"n": n}, "parameters": {"x": {"size": "n", "start": 0}}}
    if squares:
        content["residuals"] = [f"{term} {loop}" for term, loop in zip(terms, loops, strict=True)]
    else:
        content["minimize"] = " + ".join(f"sum(({term})^2 {loop})" for term, loop in zip(terms, loops, strict=True))
    if constrained:
        content["constraints"] = ["x[k]^2 * x[k+2] <= 0.9 for k in 1..n-2"]
    return nlp.Problem.from_dict(content)


def inspect(problem, look, storage="sparse", **options):
    """What `look` makes of a run. No verdict follows."""
    seen = []

    class Done(Exception):
        pass

    def solver(run):
        seen.append(look(run))
        raise Done

    try:
        nlp.solve(problem, nlp.solver("look", handles=EVERYTHING, storage=storage)(solver), **options)
    except Done:
        return seen[0]


def counts_of(problem, look):
    def solver(run):
        look(run)
        run.finish(run.start, converged=False)

    return nlp.solve(problem, nlp.solver("look", handles=EVERYTHING, storage="sparse")(solver)).evaluations


def point(n, seed=0):
    return np.random.default_rng(seed).uniform(0.5, 1.5, n)
