"""The peers that use no derivatives, against direct calls of their libraries."""

import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
import scipy
from scipy import optimize

import nlp_framework as nlp

HAS_COBYQA = pytest.mark.skipif(np.lib.NumpyVersion(scipy.__version__) < "1.14.0", reason="SciPy has no COBYQA")
HAS_DFO_LS = pytest.mark.skipif(not find_spec("dfols"), reason="DFO-LS is not installed")
PEERS = ["scipy-nelder-mead", pytest.param("scipy-cobyqa", marks=HAS_COBYQA), pytest.param("dfo-ls", marks=HAS_DFO_LS)]
START = np.array([-0.5, 0.5])


class Counted:
    """Rosenbrock's residuals made milder, with seeded noise. It keeps each point and its sum of squares."""

    def __init__(self, noise=0.0):
        self.noise, self.generator, self.points, self.values = noise, np.random.default_rng(1), [], []

    def __call__(self, x):
        values = np.array([2 * (x[1] - x[0] ** 2), 1 - x[0], 0.5]) + self.noise * self.generator.normal(size=3)
        self.points.append(x.tolist())
        self.values.append(values @ values)
        return values

    def objective(self, x):
        self(x)
        return self.values[-1]

    def problem(self, solver, **parts):
        function = {"residuals": self} if solver == "dfo-ls" else {"objective": self.objective}
        problem = nlp.Problem.from_functions(START, **function, **parts)
        problem._is_random = bool(self.noise)
        return problem


def directly(solver, function, budget, bounds):
    """The library's own answer, and the options that ask the same of the adapter."""
    if solver == "dfo-ls":
        import dfols

        noisy = bool(function.noise)
        sides = bounds and (bounds.lb, bounds.ub)
        found = dfols.solve(function, START, bounds=sides, rhobeg=0.1, maxfun=budget, objfun_has_noise=noisy)
        return found.x, {"rhobeg": 0.1, "rhoend": 1e-8, "abs_tol": 1e-12, "objfun_has_noise": noisy}
    options = {
        "scipy-nelder-mead": {"xatol": 1e-6, "fatol": 1e-8, "adaptive": False},
        "scipy-cobyqa": {"initial_tr_radius": 0.5, "final_tr_radius": 1e-6},
    }[solver]
    method, limited = solver.removeprefix("scipy-"), options | {"maxfev": budget}
    return optimize.minimize(function.objective, START, method=method, bounds=bounds, options=limited).x, options


@pytest.mark.parametrize("solver", PEERS)
@pytest.mark.parametrize(("noise", "budget"), [(0, 1000), (0.01, 60)])
@pytest.mark.parametrize("bounds", [None, optimize.Bounds([-2.0, -2.0], [0.5, 0.75])], ids=["free", "bounded"])
def test_evaluates_the_points_that_a_direct_call_does(solver, noise, budget, bounds):
    direct, wrapped = Counted(noise), Counted(noise)
    x, options = directly(solver, direct, budget, bounds)
    result = nlp.solve(wrapped.problem(solver, bounds=bounds), solver, max_evaluations=budget, **options)
    spent = wrapped.points[: result.evaluations.function]
    assert result.evaluations.gradient == 0
    if noise:
        assert spent == direct.points
    else:  # the run remembers a point that the library has just asked for
        remaining = iter(direct.points)
        assert all(point in remaining for point in spent)
        assert result.x.tolist() == x.tolist()


@pytest.mark.parametrize("solver", PEERS)
@pytest.mark.parametrize("noise", [0, 0.01])
def test_the_budget_leaves_the_lowest_point(solver, noise):
    for budget in range(1, 15):
        function = Counted(noise)
        result = nlp.solve(function.problem(solver), solver, max_evaluations=budget)
        assert (result.stop, result.evaluations.function) == ("max_evaluations", budget)
        assert result.x.tolist() == function.points[np.argmin(function.values[:budget])]


@pytest.mark.parametrize("solver", PEERS)
def test_conforms_prints_nothing_and_writes_nothing(solver, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nlp.solve(Counted().problem(solver), solver, max_iterations=1)  # imports the library once, not in each child
    report = nlp.check(solver, timeout=300)
    unpassed = {check.name: check.status for check in report.checks if check.status != "passed"}
    if (
        solver == "scipy-cobyqa"
    ):  # it ends about 1e-8 off a constraint, and rounding decides if the verdict refuses that
        for check in report.failures:
            assert check.name in ("solves-linear", "solves-nonlinear", "solves-combined"), report
            assert float(check.detail.partition(" from the solution")[0].split()[-1]) < 1e-5
            del unpassed[check.name]
    assert unpassed == ({"obeys-callback": "skipped"} if solver == "dfo-ls" else {}), report
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("solver", PEERS)
@pytest.mark.parametrize("kind", [RuntimeError, np.linalg.LinAlgError, StopIteration, KeyboardInterrupt])
def test_the_problems_exception_arrives_intact(solver, kind):
    error, function = kind("mine"), Counted()

    def failing(x):
        values = function(x)
        if len(function.points) >= 8:
            raise error
        return values

    with pytest.raises(kind) as caught:
        nlp.solve(nlp.Problem.from_functions(START, residuals=failing), solver)
    assert caught.value is error
    assert len(function.points) == 8


@pytest.mark.parametrize("solver", PEERS)
def test_an_undefined_start_is_an_error_of_the_problem(solver):
    with pytest.raises(nlp.ProblemError, match="start"):
        nlp.solve(nlp.Problem.from_dict({"parameters": {"a": -1}, "residuals": ["log(a)"]}), solver)


@pytest.mark.parametrize("solver", PEERS)
@pytest.mark.parametrize("fixed", ["a", "ab"])
def test_fixed_parameters_stay(solver, fixed):
    parameters = {name: {"start": 2, "fixed": name in fixed} for name in "ab"}
    result = nlp.solve(nlp.Problem.from_dict({"parameters": parameters, "residuals": ["a - 1", "b - 3 * a"]}), solver)
    assert result.x == pytest.approx([2, 2 if "b" in fixed else 6], abs=1e-4)


@pytest.mark.parametrize("solver", PEERS)
def test_bounds_may_be_narrower_than_the_first_step(solver):
    parameters = {"a": {"start": 0.002, "lower": 0.001, "upper": 0.004}, "b": 0.5}
    problem = nlp.Problem.from_dict({"parameters": parameters, "residuals": ["1000 * a - 3", "b - 0.6"]})
    assert nlp.solve(problem, solver).x == pytest.approx([0.003, 0.6], rel=1e-3)


def test_nelder_mead_records_the_iterations_that_lower_its_best_vertex():
    lowest, options = [Counted().objective(START)], {"xatol": 1e-6, "fatol": 1e-8, "adaptive": False}

    def callback(intermediate_result):
        lowest.append(intermediate_result.fun)

    optimize.minimize(Counted().objective, START, method="Nelder-Mead", callback=callback, options=options)
    result = nlp.solve(Counted().problem("scipy-nelder-mead"), "scipy-nelder-mead", **options)
    assert [row["objective"] for row in result.history] == sorted(set(lowest), reverse=True)


@HAS_COBYQA
@pytest.mark.parametrize("is_random", [False, True])
def test_cobyqa_pays_only_for_the_points_that_it_counts(is_random):
    disc = optimize.NonlinearConstraint(lambda x: np.array([x @ x, x[0] * x[1]]), [-np.inf, 0.3], [1, 0.3])
    options = {"initial_tr_radius": 0.5, "final_tr_radius": 1e-4}
    direct = optimize.minimize(Counted().objective, START, method="COBYQA", constraints=[disc], options=options)
    problem = Counted().problem("scipy-cobyqa", constraints=[disc])
    problem._is_random = is_random
    result = nlp.solve(problem, "scipy-cobyqa", **options)
    assert result.evaluations.function == direct.nfev
    assert result.x == pytest.approx(direct.x, abs=1e-10)


def test_cobyqa_names_the_scipy_that_it_needs(monkeypatch):
    monkeypatch.setattr(scipy, "__version__", "1.13.1")
    with pytest.raises(nlp.PluginError, match=r"SciPy 1\.14 or later, not 1\.13\.1"):
        nlp.solve("mgh/rosenbrock", "scipy-cobyqa")


@HAS_COBYQA
def test_cobyqa_refuses_to_wait_for_itself():
    with pytest.raises(nlp.PluginError, match="inside another"):
        nlp.solve("mgh/rosenbrock", "scipy-cobyqa", callback=lambda _: nlp.solve("mgh/beale", "scipy-cobyqa"))
    assert nlp.solve("mgh/rosenbrock", "scipy-cobyqa", max_evaluations=3).stop == "max_evaluations"


@HAS_DFO_LS
class TestDfoLs:
    def test_records_no_iterations(self):
        result = nlp.solve(Counted().problem("dfo-ls"), "dfo-ls")
        assert result.success
        assert (result.iterations, len(result.history)) == (0, 0)

    def test_the_seed_decides_its_random_directions(self):
        def points(seed):
            function = Counted()
            np.random.random()
            nlp.solve(function.problem("dfo-ls"), "dfo-ls[random_initial_directions=true]", seed=seed, maxfunc=6)
            return function.points

        assert points(3) == points(3) != points(4)

    @pytest.mark.parametrize("budget", [5, 1000])
    def test_the_global_generator_stays_the_callers(self, budget):
        drawn, function = [], Counted()

        def residuals(x):
            drawn.append(np.random.normal())
            return function(x)

        np.random.seed(7)
        problem = nlp.Problem.from_functions(START, residuals=residuals)
        nlp.solve(problem, "dfo-ls[random_initial_directions=true]", max_evaluations=budget)
        drawn.append(np.random.normal())
        assert drawn == np.random.RandomState(7).normal(size=len(drawn)).tolist()

    def test_with_averaging_the_budget_leaves_its_lowest_average(self):
        import dfols

        direct = dfols.solve(Counted(0.1), START, rhobeg=0.1, maxfun=45, nsamples=lambda *_: 3)
        result = nlp.solve(Counted(0.1).problem("dfo-ls"), "dfo-ls", rhobeg=0.1, nsamples=3, max_evaluations=45)
        assert (result.x.tolist(), result.evaluations.function) == (direct.x.tolist(), direct.nf)

    @pytest.mark.parametrize("kind", ["additive", "multiplicative"])
    def test_a_noise_level_ends_it_sooner(self, kind):
        def cost(**options):
            return nlp.solve(Counted(0.01).problem("dfo-ls"), "dfo-ls", **options).evaluations.function

        assert cost(**{f"{kind}_noise_level": 0.1}) < cost()

    def test_its_warning_of_nan_is_not_printed(self):
        # In a process of its own, since pytest gives every logger a handler.
        problem = {"parameters": {"a": 5}, "residuals": ["a", "0.01 * log(a - 4)"]}
        code = f"import nlp_framework as nlp; print(nlp.solve(nlp.Problem.from_dict({problem}), 'dfo-ls').stop)"
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
        assert (done.stdout, done.stderr) == ("gave_up\n", "")


def test_cobyqa_ends_when_it_is_stuck_on_a_rounded_function():
    problem = nlp.Problem.from_functions([3, 3], objective=lambda x: float(f"{x[0] + x[1] ** 2:.5e}"))
    result = nlp.solve(problem, "scipy-cobyqa", max_evaluations=300, max_seconds=60)
    assert result.stop != "max_seconds" and result.objective < 0
