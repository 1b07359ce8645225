"""Values, gradients and Hessians of random formulas, against mpmath."""

import random

import numpy as np
import pytest
from random_formulas import OPERATIONS, defined_formula

import nlp_framework as nlp
from nlp_framework.expressions.graph import FUNCTIONS


def close(found, expected):
    expected = np.asarray(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9 * max(1, abs(expected).max()))


def draw(seed, names="abc"):
    rng = random.Random(seed)
    return rng, {name: rng.uniform(0.2, 0.95) * (-1 if name == "c" else 1) for name in names}


def check_squares(problem, expansions):
    r, jacobian, hessians = map(np.array, zip(*expansions, strict=True))
    x = problem.start
    close(problem.residuals(x), r)
    close(problem.jacobian(x), jacobian)
    close(problem.objective(x), r @ r)
    close(problem.gradient(x), 2 * r @ jacobian)
    close(problem.hessian(x), 2 * (jacobian.T @ jacobian + np.tensordot(r, hessians, 1)))
    factor, stacked = problem._factor(x), np.column_stack([jacobian, r])
    close(factor.T @ factor, stacked.T @ stacked)


def test_the_random_formulas_use_every_function():
    assert set(FUNCTIONS) <= set(OPERATIONS)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_objectives(operation):
    for depth in (1, 2, 3, 4):
        rng, point = draw(f"{operation}{depth}")
        for kind in ("minimize", "maximize"):
            text, [(value, gradient, hessian)] = defined_formula(rng, point, depth, operation)
            problem = nlp.Problem.from_dict({"parameters": point, kind: text})
            close(problem.objective(point), value)
            close(problem.gradient(point), gradient)
            close(problem.hessian(point), hessian)


@pytest.mark.parametrize("seed", range(20))
def test_residual_lists(seed):
    rng, point = draw(seed)
    texts, expansions = zip(*(defined_formula(rng, point, 3) for _ in range(1 + seed % 6)), strict=True)
    check_squares(nlp.Problem.from_dict({"parameters": point, "residuals": texts}), [each[0] for each in expansions])


@pytest.mark.parametrize("seed", range(20))
def test_constraints_and_the_lagrangian(seed):
    rng, point = draw(seed)
    texts, expansions = zip(*(defined_formula(rng, point, 3) for _ in range(4)), strict=True)
    values, gradients, hessians = map(np.array, zip(*(each[0] for each in expansions), strict=True))
    # The product keeps each constraint nonlinear. The linear one is written last, and comes first.
    constraints = [*(f"{text} + a * b <= 1" for text in texts[1:]), "a + 2 * c <= 1"]
    problem = nlp.Problem.from_dict({"parameters": point, "minimize": texts[0], "constraints": constraints})
    a, b, c = point.values()
    close(problem.constraints(point), [a + 2 * c, *(values[1:] + a * b)])
    close(problem.constraint_jacobian(point), [[1, 0, 2], *(gradients[1:] + np.array([b, a, 0]))])
    multipliers, found = np.array([9, 0.5, 0, -2]), []

    @nlp.solver("lagrangian", handles={"linear", "nonlinear"})
    def lagrangian(run):
        found.append(run.hessian(run.start, multipliers, objective_weight=3))

    nlp.solve(problem, lagrangian)
    product = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    close(found[0], 3 * hessians[0] - np.tensordot(multipliers[1:], hessians[1:] + product, 1))


# Round the ends of a vector, of a block and of the longest data that are one block.
ROWS = (1, 2, 3, 4, 5, 7, 8, 9, 127, 128, 129, 255, 256, 257, 385, 700)


def draw_model(seed, operation, count):
    """Seven distinct rows in a random order: the oracle is slow, and a row that is misplaced still shows."""
    rng, point = draw(seed, "ac")
    distinct = [{"t": rng.uniform(0.2, 0.95), "u": rng.uniform(0.2, 0.95)} for _ in range(7)]
    text, expansions = defined_formula(rng, point, 1 + seed % 3, operation, distinct)
    chosen = [rng.randrange(7) for _ in range(count)]
    data = {name: np.array([distinct[k][name] for k in chosen]) for name in "tu"}
    data["y"], data["w"] = np.random.default_rng(seed).uniform(0.5, 2, (2, count))
    content = {"parameters": point, "model": f"y ~ {text}", "data": data}
    if count == 1:
        content["constraints"] = ["a + c == 0"]  # one row cannot determine two parameters
    return content, data, [expansions[k] for k in chosen]


@pytest.mark.parametrize("operation", OPERATIONS)
def test_models(operation):
    first = 3 * OPERATIONS.index(operation)
    for seed in range(first, first + 3):
        content, data, rows = draw_model(seed, operation, ROWS[seed % len(ROWS)])
        roots = np.sqrt(data["w"]) if seed % 2 else np.ones(len(rows))
        problem = nlp.Problem.from_dict(content | {"weights": "w" if seed % 2 else None})
        scaled = [(s * (f - y), s * g, s * h) for (f, g, h), y, s in zip(rows, data["y"], roots, strict=True)]
        check_squares(problem, scaled)


@pytest.mark.parametrize("count", ROWS)
def test_models_with_a_loss(count):
    content, data, rows = draw_model(count, None, count)
    problem = nlp.Problem.from_dict(content | {"loss": "resid^4", "weights": "w"})
    f, g, h = map(np.array, zip(*rows, strict=True))
    r, w = f - data["y"], data["w"]
    close(problem.objective(problem.start), w @ r**4)
    close(problem.gradient(problem.start), (4 * w * r**3) @ g)
    close(problem.hessian(problem.start), (g.T * 12 * w * r**2) @ g + np.tensordot(4 * w * r**3, h, 1))


def test_a_large_dense_hessian_by_products():
    n = 700
    x = np.random.default_rng(1).uniform(-1, 1, n)
    problem = nlp.Problem.from_dict({"parameters": {"x": x}, "minimize": f"log(sum(exp(x[i]) for i in 1..{n}))"})
    share = np.exp(x) / np.exp(x).sum()
    np.testing.assert_allclose(problem.hessian(x), np.diag(share) - np.outer(share, share), rtol=1e-11)
    assert problem._formulas.tape("hessian").by_products


def test_a_large_dense_hessian_of_a_model_by_products():
    n, rng = 200, np.random.default_rng(2)
    x, t, y = rng.uniform(-0.05, 0.05, n), rng.uniform(0, 3, 300), rng.uniform(0, 1, 300)
    model = f"y ~ exp(sum(x[i] * cos(i * t) for i in 1..{n}))"
    problem = nlp.Problem.from_dict({"parameters": {"x": x}, "model": model, "data": {"t": t, "y": y}})
    basis = np.cos(np.outer(t, np.arange(1, n + 1)))
    f = np.exp(basis @ x)
    close(problem.hessian(x), 2 * (basis.T * (f * f + (f - y) * f)) @ basis)
    assert problem._formulas.tape("row_hessian").by_products


def test_shared_operands_and_kinks():
    def slope(formula, x):
        return nlp.Problem.from_dict({"parameters": {"x": x}, "minimize": formula}).gradient([x])[0]

    assert [slope(formula, 2) for formula in ("x - x", "x / x", "min(x, x)", "max(x, x)", "x * x")] == [0, 0, 1, 1, 4]
    assert slope("x^x", 2) == pytest.approx(4 * (1 + np.log(2)), rel=1e-15)
    assert [slope(formula, 0) for formula in ("abs(x)", "max(x, 0)", "max(0, x)", "sign(x)")] == [1, 1, 0, 0]
