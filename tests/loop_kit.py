"""Problems with loops, read both ways. The unrolled one is the oracle of the other."""

from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
from compiled_kernels import compiled
from numpy.testing import assert_allclose

import nlp_framework as nlp
from nlp_framework.expressions import roller
from nlp_framework.problem import builder, parameters, reader


@cache
def _evaluators():
    return compiled(Path(__file__).parent / "expressions" / "evaluators.pyx", "-O0")


def probe(problem):
    return _evaluators().Probe(problem._evaluator())


def read(source, least, **constants):
    """With loops and lists of `least` or more taken as long. A refusal is returned as its message."""
    with (
        mock.patch.multiple(builder, LONG_LOOP=least, LONG_LOOP_OF_FEW=least, LONG_LIST=least),
        mock.patch.object(parameters, "LONG_LIST", least),
        mock.patch.object(reader, "LONG_LIST", least),
        mock.patch.object(roller, "LEAST_BLOCK", min(least, roller.LEAST_BLOCK)),
    ):
        try:
            return nlp.load(source, **constants) if isinstance(source, str) else nlp.Problem.from_dict(source)
        except nlp.ProblemError as error:
            return str(error)


def both(source, least=2, **constants):
    return read(source, least, **constants), read(source, 10**15, **constants)


def close(found, expected, tolerance=1e-10):
    found, expected = (np.ravel(a.toarray() if hasattr(a, "toarray") else a).astype(float) for a in (found, expected))
    size = np.abs(expected[np.isfinite(expected)]).max(initial=0)
    assert_allclose(found, expected, rtol=tolerance, atol=tolerance * (size + 1e-3))


def same_definition(looped, plain):
    assert (looped.names, looped.constraint_names) == (plain.names, plain.constraint_names)
    assert (looped.held, looped.warnings) == (plain.held, plain.warnings)
    assert looped.shape[:5] == plain.shape[:5] and looped.shape.kinked == plain.shape.kinked
    for name in ("start", "lower", "upper", "constraint_lower", "constraint_upper", "linear_matrix"):
        close(getattr(looped, name), getattr(plain, name), 1e-13)
    assert [row[:2] for row in looped._written] == [row[:2] for row in plain._written]
    close([row[2:] for row in looped._written], [row[2:] for row in plain._written], 1e-13)


def same_functions(ours, theirs, x, rng, least_squares=False):
    """Two probes agree on all values and derivatives at x. Returns whether the functions are defined there."""
    values = theirs.values(x)
    if values is None:
        assert ours.values(x) is None
        return False
    close(ours.values(x), values)
    if (derivatives := theirs.derivatives(x)) is None:
        assert ours.derivatives(x) is None
        return False
    for found, expected in zip(ours.derivatives(x), derivatives, strict=True):
        close(found, expected)
    for found, expected in zip(ours.residuals(x), theirs.residuals(x), strict=True) if least_squares else ():
        close(found, expected)
    weights, direction = (0.7, rng.normal(size=len(values) - 1)), rng.normal(size=len(x))
    if (expected := whole_hessian(theirs, x, *weights)) is not None:
        close(whole_hessian(ours, x, *weights), expected, 1e-9)
        for either in (ours, theirs):
            close(either.product(x, *weights, direction), expected @ direction, 1e-8)
    return True


def whole_hessian(evaluator, x, weight, multipliers):
    if (found := evaluator.hessian(x, weight, multipliers)) is None:
        return None
    lower = found[0].toarray()
    assert not np.triu(lower, 1).any()
    jacobian = evaluator.residuals(x)[1].toarray() if found[1] else np.zeros((0, len(x)))
    return lower + np.tril(lower, -1).T + 2 * weight * jacobian.T @ jacobian


def same_problem(looped, plain, rng):
    same_definition(looped, plain)
    x = plain.start + 0.05 * rng.random(plain.n) * (plain.lower < plain.upper)
    ours, theirs = probe(looped), probe(plain)
    if not same_functions(ours, theirs, x, rng, plain.least_squares):
        return
    for function in ("hessian", "constraints", *(("residuals", "jacobian") if plain.least_squares else ())):
        close(getattr(looped, function)(x), getattr(plain, function)(x), 1e-9)
    if plain.least_squares:
        factors = [np.triu(problem._factor(x)) for problem in (looped, plain)]
        close(*(factor.T @ factor for factor in factors))
    # A compensated sum errs less than a pairwise one, by up to the logarithm of its length.
    # And a block may add a column of zeros, or square a constant, where unrolling folds that away.
    found, expected = ours.noise(x), theirs.noise(x)
    assert (found <= 4 * expected + 1e-14 * np.abs(theirs.values(x))).all() and (expected <= 40 * found).all()
