"""A plugin written against the first release still compiles and works, and uses all that docs/cython.md lists.

format-1/plugin.pyx is frozen. A member that is made public later is used in plugin_additions.pyx.
"""

import re
from pathlib import Path

import numpy as np
import pytest
import sparse_kit
from compiled_kernels import compiled
from numpy.testing import assert_allclose

import nlp_framework as nlp

FROZEN = Path(__file__).with_name("format-1") / "plugin.pyx"
ADDITIONS = Path(__file__).with_name("plugin_additions.pyx")
PAGE = Path(__file__).parents[2] / "docs" / "cython.md"
MODELS = ["gauss-newton", "newton", "secant", "spectral"]
WAYS = ["find", "shorten", "parts", "ridge", "within", "leg"]
STEPS = [(model, way) for model in MODELS for way in WAYS if (model, way) != ("secant", "ridge")]

# The residuals vanish at (1, 2). Each answer follows from the constraint that binds and from the gradient along it.
RESIDUALS = ["a - 1", "b - 2", "(a + b - 3) / 2"]
KINDS = {
    "free": ({}, [1, 2]),
    "bounds": ({"parameters": {"a": {"start": 0.1, "lower": -5}, "b": {"start": 0.3, "upper": 1}}}, [1.2, 1]),
    "linear": ({"constraints": ["a + b <= 1"]}, [0, 1]),
    "nonlinear": ({"constraints": ["a^2 + (b - 1)^2 <= 0.5"]}, [0.5, 1.5]),
}


def problem(kind="free", **changes):
    content = {"parameters": {"a": 0.1, "b": 0.3}, "residuals": RESIDUALS}
    return nlp.Problem.from_dict(content | KINDS[kind][0] | changes)


def solved(solver, kind, **options):
    """The result, checked against the answer. The second solve reuses the first one's Method."""
    posed = problem(kind)
    first, result = (nlp.solve(posed, solver, **options) for _ in range(2))
    assert result.success, result
    assert_allclose(result.x, KINDS[kind][1], atol=1e-5)
    assert np.array_equal(first.x, result.x)
    return result


def gram(factor):
    return np.triu(factor).T @ np.triu(factor)


def close(found, expected):
    assert_allclose(found, expected, rtol=1e-10, atol=1e-10)


@pytest.fixture(scope="module")
def plugin():
    return compiled(FROZEN, "-O0")


def listed(page):
    """The names in the first column of the tables. A class's member keeps its dot."""
    cells = re.findall(r"^\| (`.*?) \|", page, re.MULTILINE)
    quoted = [text for cell in cells for text in re.findall(r"`(.*?)`", cell)]
    return {re.sub(r"^\w+(?=\.)", "", re.match(r"[\w.]+", text)[0]) for text in quoted}


def used(source):
    """The names in the code, and with a dot those that are attributes or overridden methods."""
    code = re.sub(r'""".*?"""|"[^"\n]*"|#[^\n]*', "", source, flags=re.DOTALL)
    code = re.sub(r"^from \S+ cimport (\(.*?\)|[^\n]*)", "", code, flags=re.DOTALL | re.MULTILINE)
    members = re.findall(r"\.(\w+)", code) + re.findall(r"(\w+)\(self\b", "".join(re.findall(r"cdef [^=\n]*\n", code)))
    return {*re.findall(r"\w+", code), *(f".{name}" for name in members)}


def test_every_listed_member_is_used():
    names = listed(PAGE.read_text(encoding="utf-8"))
    assert {"Point", ".jacobian", ".second_derivatives", "QP_LIMIT", "feasible_trial"} <= names
    assert not names - used("\n".join(path.read_text() for path in (FROZEN, ADDITIONS)))


def test_the_built_in_solvers_use_only_listed_members_of_the_run():
    sources = "".join(path.read_text() for path in (PAGE.parents[1] / "plugins").rglob("*.pyx"))
    chains = re.findall(r"\brun((?:\.\w+)+)", sources)
    members = {f".{name}" for chain in chains for name in chain.split(".")[1:]}
    assert len(members) > 30 and not members - listed(PAGE.read_text(encoding="utf-8"))


def test_a_name_that_is_only_mentioned_is_not_used():
    page = "| Member | Meaning |\n|---|---|\n| `A(x)`, `.b`, `A.c(y)`, `.d`, `e` | `f` |\n"
    source = (
        'from m cimport (\n    A, e,\n)\ncdef class B(A):\n    """.b"""\n    cdef void c(self):\n        d = 1  # .d\n'
    )
    assert listed(page) - used(source) == {".b", ".d", "e"}


def test_the_solvers_of_the_additions():
    solvers = [value for value in vars(compiled(ADDITIONS, "-O0")).values() if isinstance(value, nlp.Solver)]
    assert solvers
    for solver in solvers:
        solved(solver, "bounds" if "bounds" in solver.handles else "free")


def test_a_plugin_says_which_options_cannot_act():
    coordinates = compiled(ADDITIONS, "-O0").coordinates
    assert nlp.solve(problem(), coordinates, slack=1).warnings == [
        "The option 'slack' has no effect: it is only for show."
    ]
    result = nlp.solve(problem(), coordinates, sweeps=2, seed=3)
    assert (result.iterations, result.warnings) == (2, [])


@pytest.mark.parametrize(("deactivation", "step"), [(0, 2), (3, 0)])
def test_what_the_additions_say_of_a_problem(deactivation, step):
    found, survey = {}, compiled(ADDITIONS, "-O0").survey
    posed = nlp.Problem.from_dict({"parameters": {"a": {"start": 0, "lower": 0}, "b": 1}, "minimize": "-2 * a - b^2"})
    nlp.solve(posed, nlp.solver("survey", handles="bounds")(lambda run: found.update(survey(run, deactivation))))
    expected = {"inequalities": True, "dependent": False, "forgives": False, "indefinite": True, "singular": False}
    assert found == expected | {"first_trials": (10, 1), "step": step}


def test_the_sparse_calls():
    from scipy.optimize import LinearConstraint

    n, survey = 120, compiled(ADDITIONS, "-O0").sparse_survey
    x, vector, y = (sparse_kit.point(size, size + k) for k, size in enumerate((n, n, n - 2)))
    posed = sparse_kit.banded(n, given=1, start=x, constraints=[LinearConstraint(3 * np.eye(1, n, 7), -9, 9)])
    found = sparse_kit.inspect(posed, lambda run: survey(run, vector, y, 0.7), "dense")
    wanted = sparse_kit.curve_jacobian(x).toarray()
    assert_allclose(
        found["product"], (0.7 * sparse_kit.hessian(x) - sparse_kit.curve_hessian(x, y)) @ vector, atol=1e-5
    )
    close(found["jacobian"], wanted)
    close(found["residuals"], sparse_kit.residuals(x))
    assert (found["linear"], found["curve"]) == ({7: 3}, {0: wanted[0, 0], 2: wanted[0, 2]})
    assert (found["places"], found["is_sparse"], found["is_warm"]) == ((1, 1, -1), True, False)
    assert not found["is_lopsided"]


def test_a_compiled_solver_on_products_passes_the_checks():
    report = nlp.check(compiled(ADDITIONS, "-O0").truncated_newton, timeout=120)
    assert report and {"large-unconstrained-formulas", "solves-by-products"} <= {check.name for check in report.checks}


def test_an_error_that_is_kept_is_raised():
    solver = nlp.solver("broken")(lambda run: compiled(ADDITIONS, "-O0").break_off(run, KeyError("mine")))
    with pytest.raises(KeyError, match="mine"):
        nlp.solve(problem(), solver)


def test_each_stop_keeps_its_name(plugin):
    assert len(set(plugin.STOPS.values()) - {0}) == len(plugin.STOPS)
    for name in plugin.STOPS.keys() - {"exception", "undefined_start"}:  # these two are raised
        assert nlp.solve(problem(), plugin.halt, reason=name).stop == name


@pytest.mark.parametrize("gauss", [False, True])
def test_a_solver_on_the_run_alone(plugin, gauss):
    assert solved(plugin.newton, "free", gauss=gauss).iterations <= 2
    assert_allclose(nlp.solve("mgh/rosenbrock", plugin.newton, gauss=gauss).x, [1, 1], atol=1e-6)


def test_an_unsettled_method_does_not_converge(plugin):
    assert solved(plugin.newton, "free").stop == "precision"
    assert nlp.solve(problem(), plugin.newton, least=1000).stop != "precision"


@pytest.mark.parametrize("kind", ["free", "bounds", "linear"])
class TestWithinLinearConstraints:
    @pytest.mark.parametrize("name", ["projected", "descent"])
    def test_gradient_methods(self, plugin, kind, name):
        solved(getattr(plugin, name), kind)

    def test_one_method_resumes_from_another(self, plugin, kind):
        history = solved(plugin.relay, kind).history
        assert [history[i]["restarts"] for i in range(4)] == [0, 0, 0, 1]
        assert history[3]["objective"] < history[2]["objective"]

    @pytest.mark.parametrize("model", MODELS)
    @pytest.mark.parametrize("rule", ["more", "sas", "dogleg"])
    def test_trust_regions(self, plugin, kind, model, rule):
        row = solved(plugin.trust, kind, model=model, rule=rule).history[1]
        assert row["next_radius"] > 0 and row["multiplier"] >= 0 and row["cut"] in (0, 1)
        assert model in ("secant", "spectral") or row["ratio"] == pytest.approx(1)

    @pytest.mark.parametrize(("model", "way"), STEPS)
    def test_steps_of_a_model(self, plugin, kind, model, way):
        assert solved(plugin.stepper, kind, model=model, way=way).history[1]["length"] > 0


def test_a_subclass_of_the_trust_region(plugin):
    result = nlp.solve("mgh/rosenbrock", plugin.trust, cautious=True)
    assert_allclose(result.x, [1, 1], atol=1e-6)
    assert max(result.history[i]["next_radius"] for i in range(1, result.iterations + 1)) <= 1


def test_what_the_models_hold(plugin):
    found = {}
    nlp.solve(problem(), nlp.solver("survey")(lambda run: plugin.survey(run, found.update)))
    jacobian, step = np.array([[1, 0], [0, 1], [0.5, 0.5]]), np.array([0.9, 1.7])
    both = np.column_stack([jacobian, -jacobian @ step])
    close(gram(found["full"]), both.T @ both)
    close(found["hessian"], 2 * jacobian.T @ jacobian)
    close(found["step"], step)
    close([found["decrement"], found["largest"]], [both[:, 2] @ both[:, 2], 2.5])
    assert (found["rank"], found["damping"], found["definite"], found["singular"]) == (2, 0, True, False)
    assert found["shifted"] == [True, False]


@pytest.mark.parametrize("hessian", ["secant", "exact", "gauss-newton", "isotropic"])
@pytest.mark.parametrize("merit", ["augmented", "exact", "fixed"])
def test_sqp(plugin, hessian, merit):
    for kind in ("bounds", "linear"):
        solved(plugin.sqp, kind, hessian=hessian, merit=merit)
    row = solved(plugin.sqp, "nonlinear", hessian=hessian, merit=merit).history[-1]
    found = [row[name] for name in ("multiplier", "excess", "stationarity", "merit")]
    assert_allclose(found, [-1.5, 0, 0, 0.75], atol=1e-4)


def test_sqp_moves_off_a_stationary_point_of_the_violation(plugin):
    posed = problem(parameters={"a": 0, "b": 1}, constraints=["a^2 + (b - 1)^2 == 0.5"])
    assert_allclose(nlp.solve(posed, plugin.sqp).x, [0.5, 1.5], atol=1e-5)


@pytest.mark.parametrize("n", [3, 40])
class TestDense:
    def test_vectors(self, plugin, n):
        a, b = np.random.default_rng(n).normal(size=(2, n))
        length = np.hypot(a[0], b[0])
        c, s = a[0] / length, b[0] / length
        expected = {
            "dot": a @ b,
            "norm": np.linalg.norm(a),
            "max_abs": abs(a).max(),
            "all_finite": True,
            "equal": [True, False],
            "clip": [-1, 0.5, 1],
            "zeroed": [0, 0],
            "length": length,
            "combined": 3 + 2 * a,
            "rotated": [c * a + s * b, s * a - c * b],
        }
        for name, value in plugin.vectors(a, b).items():
            assert_allclose(value, expected[name], atol=1e-12, err_msg=name)
        assert plugin.vectors(1e200 * a, b)["norm"] == pytest.approx(1e200 * expected["norm"])
        assert not plugin.vectors(np.append(a[1:], np.inf), b)["all_finite"]
        with pytest.raises(ValueError):
            plugin.vectors(np.ones((n, 2)), b)

    def test_matrices(self, plugin, n):
        u, v, *rows = np.random.default_rng(n).normal(size=(2 * n + 2, n))
        a = np.transpose(rows) @ rows
        r, found = np.linalg.cholesky(a).T, plugin.matrices(a, u, v)
        changed = r + np.outer(u, v)
        assert found["pivots"] == n
        close(np.triu(found["cholesky"]), r)
        close(found["column_norm"], np.linalg.norm(a[:, 1]))
        close(found["multiply"], a[:-1] @ u)
        close([found["multiply_upper"], found["multiply_lower"]], [r @ u, r.T @ u])
        close([found["solve_upper"], found["solve_lower"]], [np.linalg.solve(r, u), np.linalg.solve(r.T, u)])
        close(gram(found["update_factor"]), changed.T @ changed)
        close(gram(found["fold_row"]), changed.T @ changed + np.outer(v, v))
        close(np.sort(found["eigenvalues"]), np.linalg.eigvalsh(a))
        close(found["eigenvectors"].T * found["eigenvalues"] @ found["eigenvectors"], a)
        close(found["set_diagonal"], 2 * np.eye(n))
        a[1, 1] = -1
        assert plugin.matrices(a, u, v) == {"pivots": 1}

    def test_streaming_qr(self, plugin, n):
        rows = np.random.default_rng(n).normal(size=(700, n))
        close(gram(plugin.streamed(rows)), rows.T @ rows)

    @pytest.mark.parametrize("dfp", [False, True])
    def test_secant_updates(self, plugin, n, dfp):
        s = np.random.default_rng(n).normal(size=n)
        y = np.arange(1, n + 1) * s
        turn = np.eye(n) - (np.outer(y, s) / (y @ s) if dfp else np.outer(s, s) / (s @ s))
        expected = 4 * turn @ turn.T + np.outer(y, y) / (y @ s)
        factor, inverse = plugin.updated(s, y, dfp)
        close(gram(factor), expected)
        close(inverse, np.linalg.inv(expected))
        assert plugin.updated(s, -y, dfp)[1] is None


class TestQP:
    """|p - (1, 2, -3)|^2 * 2 less a constant, with p[2] >= 0 and p[0] + p[1] <= 1."""

    @staticmethod
    def solve(plugin, lower=(-9, -9, 0, -np.inf), **options):
        root = np.array([[0.0, 2, 0], [2, 0, 0], [0, 0, 2]])
        return plugin.quadratic(root, [-4, -8, 12], [[1, 1, 0]], lower, [9, 9, 9, 1], **options)

    def test_the_solution_and_its_working_set(self, plugin):
        found = self.solve(plugin)
        assert (found["outcome"], found["sides"]) == ("solved", [None, None, "lower", "upper"])
        close([*found["step"], found["curvature"]], [0, 1, 0, 4])
        close([found["values"], found["multipliers"]], [[0, 1, 0, 1], [0, 0, 12, -4]])
        close(found["root"].T @ found["root"], 4 * np.eye(3))
        close(found["unit"], 2)
        (free,) = found["basis"]
        close(free * np.sign(free[0]), [2**0.5, -(2**0.5), 0])
        close(found["reduced_gradient"], free @ [-4, -8, 12])
        close(found["reduced_hessian"], 16)

    def test_a_guess_saves_iterations(self, plugin):
        assert self.solve(plugin, guess=[3])["iterations"] < self.solve(plugin)["iterations"]

    def test_an_elastic_row(self, plugin):
        close(self.solve(plugin, penalty=[np.inf, np.inf, np.inf, 2])["step"], [0.5, 1.5, 0])

    def test_the_other_outcomes(self, plugin):
        assert self.solve(plugin, max_iterations=0)["outcome"] == "limit"
        found = self.solve(plugin, lower=[1, 1, 0, -np.inf])
        assert found["outcome"] == "infeasible" and found["culprit"] in (0, 1, 3)
