"""`Result.standard_errors` and `covariance_of`, against dense NumPy and against a `Fit`."""

import pickle

import numpy as np
import pytest
from scipy.linalg import null_space

import nlp_framework as nlp
from nlp_framework.linalg import sparse_covariance

SIZES = [12, 150]  # the dense analysis, and the sparse one
RESIDUALS = ["exp(x[i] / 3) + x[i+1] - 2 - sin(i) for i in 1..n-1", "(1 + i % 7) * (x[i] - cos(i)) for i in 1..n"]


def solved(n, residuals=RESIDUALS, constraints=(), solver="levmar", **others):
    parameters = {"x": {"size": "n", "start": 0.5}, **others}
    problem = nlp.Problem.from_dict(
        {"constants": {"n": n}, "parameters": parameters, "residuals": residuals, "constraints": list(constraints)}
    )
    result = nlp.solve(problem, solver)
    assert result.success and problem.shape.sparse_jacobian == (n > 100)
    return problem, result


def oracle(problem, result, normals=None):
    """The covariance, and the degrees of freedom."""
    basis = np.eye(problem.n) if normals is None else null_space(normals)
    jacobian = problem.jacobian(result.x) @ basis
    freedom = len(jacobian) - np.linalg.matrix_rank(jacobian, rtol=1e-12)
    root = basis @ np.linalg.pinv(jacobian, rtol=1e-12)
    return result.objective / freedom * root @ root.T, freedom


def check(problem, result, notes, normals=None):
    covariance, freedom = oracle(problem, result, normals)
    errors = result.standard_errors
    assert {name: errors.note(name) for name in errors if errors.note(name)} == notes
    assert errors.degrees_of_freedom == freedom
    for name, note in notes.items():
        assert errors[name] == 0 if note == "fixed" else np.isnan(errors[name])
    plain = [j for j, name in enumerate(problem.names) if name not in notes][::-1]
    names, wanted = [problem.names[j] for j in plain], covariance[np.ix_(plain, plain)]
    np.testing.assert_allclose([errors[name] for name in names], np.sqrt(wanted.diagonal()), rtol=1e-7)
    np.testing.assert_allclose(result.covariance_of(names), wanted, rtol=1e-7, atol=1e-9 * wanted.max())


@pytest.mark.parametrize("n", SIZES)
def test_full_rank(n):
    check(*solved(n), {})


def test_a_bundle():
    problem = nlp.load("sparse/bundle")
    check(problem, nlp.solve(problem, "levmar"), {})


@pytest.mark.parametrize("n", SIZES)
def test_fixed_parameters_and_bounds(n):
    problem, result = solved(n, constraints=["x[2] == 1", "x[5] >= 3", "x[7] <= 100"])
    check(problem, result, {"x[2]": "fixed", "x[5]": "at a bound"}, np.eye(n)[[1, 4]])
    covariance = result.covariance_of(["x[1]", "x[2]", "x[5]"])
    assert covariance[0, 1] == covariance[1, 1] == 0 and np.isnan(covariance[2]).all()


@pytest.mark.parametrize("n", SIZES)
def test_active_constraints_of_every_kind(n):
    constraints = [
        *("x[1] + x[2] == 1", "2 * x[1] + 2 * x[2] == 2"),  # dependent
        *("x[3] + x[4] == 1", "x[3] - x[4] == 0.2"),
        *("x[5] >= 3", "x[5] + x[6] == 1"),
        *("x[8]^2 + x[9]^2 <= 0.01", "x[10] + x[11] <= 100"),
        "1e6 * z == x[12] + x[11]",  # in no residual, and in other units
    ]
    problem, result = solved(n, constraints=constraints, solver="sqp", z=1e-6)
    normals = problem.constraint_jacobian(result.x)
    normals = np.vstack([normals[normals[:, 9] == 0], np.eye(n + 1)[4]])
    notes = {"x[3]": "fixed", "x[4]": "fixed", "x[5]": "at a bound", "x[6]": "set by the active constraints"}
    check(problem, result, notes, normals)


@pytest.mark.parametrize("n", SIZES)
def test_only_what_the_residuals_do_not_determine_is_nan(n):
    residuals = [*RESIDUALS, "a * b + x[1] - 3", "a * b - 2 * x[2] - 1", "0 * c"]
    check(*solved(n, residuals, a=1, b=2, c=1), dict.fromkeys("abc", "not identifiable"))


def test_a_pose_graph_without_a_prior_on_its_position():
    content = nlp.load("sparse/pose-graph").to_dict()
    del content["reference"], content["residuals"][3:5]
    problem = nlp.Problem.from_dict(content)
    adrift = [name for name in problem.names if not name.startswith("heading")]
    check(problem, nlp.solve(problem, "levmar"), dict.fromkeys(adrift, "not identifiable"))


def test_an_ill_conditioned_jacobian_has_full_rank():
    """Second differences, each measured twice. The inverse of their matrix is known, and its condition is 4e8."""
    n, rows = 30_000, ["2 * x[1] - x[2]{}", "2 * x[i] - x[i-1] - x[i+1]{} for i in 2..n-1", "2 * x[n] - x[n-1]{}"]
    residuals = [row.format(error) for row in rows for error in (" + 1e-6", " - 1e-6")]
    problem = nlp.Problem.from_dict(
        {"constants": {"n": n}, "parameters": {"x": {"size": "n", "start": 0}}, "residuals": residuals}
    )
    result, i = nlp.solve(problem, "levmar"), np.arange(1, n + 1)
    for j in (1, n // 3):
        green = np.minimum(i, j) * (n + 1 - np.maximum(i, j)) / (n + 1)
        assert result.standard_errors[f"x[{j}]"] == pytest.approx(1e-6 * np.linalg.norm(green), rel=1e-4)


@pytest.mark.parametrize("n", SIZES)
def test_what_rules_out_every_error(n):
    problem, result = solved(n, ["x[i]^3 - i for i in 1..n"])
    assert np.isnan(result.standard_errors["x[1]"]) and result.standard_errors.note("x[1]") == "no degrees of freedom"
    errors = nlp.solve(problem, "levmar", max_iterations=1).standard_errors
    assert np.isnan(errors["x[1]"]) and errors.note("x[1]") == "the fit did not converge"
    assert errors.degrees_of_freedom is None


def test_they_are_a_fits():
    t = np.linspace(0, 4, 30)
    y = np.random.default_rng(0).normal(3 * np.exp(-t), 0.05)
    fit = nlp.fit("y ~ a * exp(-b * t)", {"t": t, "y": y}, {"a": 1, "b": 0.5})
    result = nlp.solve(nlp.Problem.from_functions({"a": 1, "b": 0.5}, residuals=lambda p: p[0] * np.exp(-p[1] * t) - y))
    assert type(fit.standard_errors) is dict and dict(result.standard_errors) == pytest.approx(fit.standard_errors)
    np.testing.assert_array_equal(fit.covariance_of(["b", "a"]), fit.covariance[::-1, ::-1])
    np.testing.assert_allclose(result.covariance_of(["b", "a"]), fit.covariance[::-1, ::-1], rtol=1e-6)


def test_differences_do_not_hide_a_lack_of_rank():
    t = np.linspace(0, 4, 30)
    y = np.random.default_rng(0).normal(3 * np.exp(-t), 0.05)
    problem = nlp.Problem.from_functions([1, 2, 0.5], residuals=lambda p: p[0] * np.exp(p[1] - p[2] * t) - y)
    assert np.isnan(list(nlp.solve(problem, "levmar").standard_errors.values())).tolist() == [True, True, False]


def test_one_factor_serves_and_nothing_is_computed_unasked(monkeypatch):
    made, original = [], sparse_covariance.ShiftedSystem._factor
    monkeypatch.setattr(sparse_covariance.ShiftedSystem, "_factor", lambda *given: made.append(1) or original(*given))
    problem, result = solved(150)
    errors = result.standard_errors
    assert list(errors) == list(problem.names) and len(errors) == 150 and "x[3]" in errors and "y" not in errors
    assert "150 parameters" in repr(errors) and "standard_errors" not in result.to_dict()
    assert pickle.dumps(result) and made == []
    assert errors["x[3]"] > 0 and result.standard_errors["x[4]"] > 0 and result.covariance_of(["x[5]"]) > 0
    assert made == [1]
    with pytest.raises(TypeError):
        errors["x[3]"] = 1.0


def test_clear_errors():
    _, result = solved(12)
    for saved in (pickle.loads(pickle.dumps(result)), nlp.Result.from_dict(result.to_dict())):
        with pytest.raises(nlp.ProblemError, match="saved result has no standard errors"):
            saved.covariance_of(["x[1]"])
    other = nlp.solve("examples/hs71")
    with pytest.raises(nlp.ProblemError, match="not a sum of squares"):
        _ = other.standard_errors
    assert not hasattr(other, "standard_errors")
    with pytest.raises(KeyError):
        result.standard_errors["y"]
    with pytest.raises(nlp.ProblemError, match=r"no parameter 'x1'. Did you mean 'x\[1\]'"):
        result.covariance_of(["x1"])
    with pytest.raises(nlp.ProblemError, match="a list of parameters' names"):
        result.covariance_of("x[1]")
    assert result.covariance_of([]).shape == (0, 0)
