"""An option warns if and only if it cannot act. The oracle is the path: it knows nothing of the solvers' reasons."""

import pickle
import re
from functools import cache

import numpy as np
import pytest
from solver_kit import SOLVERS, column, formulas, load, path

import nlp_framework as nlp
from nlp_framework.registry.options import COMMON
from nlp_framework.solving.engine import resolve

MOST_ITERATIONS = 60

# Values that are far from the defaults. An option acts if any of them changes anything.
VALUES = {
    "accelerate": [True],
    "barrier": ["monotone"],
    "beta": [0.9],
    "crash_tolerance": [0, 1],
    "damping": [10],
    "dampstep": [0.1],
    "factor": [50],
    "function_precision": [0.1],
    "hescal": [0, 3],
    "hessian": ["gauss-newton"],
    "infinite_step": [1e-3],
    "instep": [1e-4],
    "memory": [1],
    "interpolate": [False],
    "keep_feasible": [True],
    "lcdeact": [1e6],
    "lcepsilon": [0, 0.5],
    "lcsingular": [0.1],
    "line_search": [6],
    "line_search_precision": [0.001, 0.99],
    "line_search_tolerance": [0.001],
    "linear_feasibility_tolerance": [0.5],
    "major_iterations": [1],
    "max_step": [0.01],
    "minor_iterations": [1],
    "mu": [1e-4],
    "nonlinear_feasibility_tolerance": [1e-300, 10],
    "optimality_tolerance": [1e-30, 0.5],
    "restart": [2],
    "scale": [True],
    "search": ["minimum"],
    "step_limit": [0.01],
    "storage": ["sparse"],
    "update": ["ddfp"],
    "version": [1],
    "W": ["I"],
    "absconv": [1e30],
    **{rule: [1e30] for rule in ("absfconv", "absgconv", "absxconv", "fconv", "fconv2", "gconv", "gconv2", "xconv")},
    "fsize": [1e30],
    "xsize": [1e30],
    "max_evaluations": [2],
    "min_iterations": [50],
    "precision": [0, 100],
    "seed": [1],
}
OWN_VALUES = {("conjugate-gradient", "update"): ["fr"], ("interior-point", "hessian"): ["limited-memory"]}
# The oracle itself uses the first two, and the clock is no part of the path. They are tested apart.
APART = {"callback", "max_iterations", "max_seconds"}

MODES = [
    *SOLVERS,
    "l-bfgs",
    *("newton[line_search=1]", "quasi-newton[line_search=6]", "quasi-newton[line_search=7]"),
    *("conjugate-gradient[line_search=5]", "conjugate-gradient[line_search=8]"),
    *("dogleg[hessian=gauss-newton]", "dogleg[restart=1]", "conjugate-gradient[restart=1]"),
    *("sqp[hessian=exact]", "sqp[hessian=gauss-newton]", "sqp-watchdog[lcdeact=1e6]"),
    *("newton[fconv=1e-12]", "newton[gconv=1e-12]", "newton[xconv=1e-12]"),
]

VALLEY = ["10 * (y - x^2)", "1 - x", "exp(z) - 2 - x * y", "0.3 * (z + x)"]
BOWL = ["x - 1", "1.2 * (y + 1)", "0.9 * z + 0.01 * x^2"]
PLATEAUS = ["atan(x - 1)", "atan(3 * y) + x / 10", "atan(z + y)"]
CASES = [
    ({"x": -1.2, "y": 1, "z": 3}, {"residuals": VALLEY}),
    ({"x": 3, "y": -2, "z": -1}, {"residuals": VALLEY}),
    ({"x": 0.5, "y": 0.1, "z": 0.3}, {"residuals": VALLEY}),
    ({"x": -3, "y": 8, "z": 2}, {"residuals": VALLEY}),
    ({"x": -300, "y": 80, "z": 2}, {"residuals": BOWL}),
    ({"x": 0.3, "y": 0.7, "z": 0.9}, {"residuals": ["x", "y", "z"]}),
    ({"x": 4, "y": 3, "z": 2}, {"residuals": PLATEAUS}),
    ({"x": 0, "y": 0.1, "z": 0.5}, {"minimize": "x^2 + y - z"}),
    ({"x": 0, "y": 0, "z": 1}, {"minimize": "x^2 + y^2 + (z - 1)^2"}),
    ({"x": 1, "y": 1, "z": 1, "w": 1}, {"minimize": "x^2 + y^2 + z^2 - w"}),
]
# Each kind of constraint, with a case in which two nearly depend on each other or barely contradict each other.
KINDS = {
    "free": [[]],
    "fixed": [["z == 1"]],
    "bounds": [["x >= -1.2", "y >= 0.1", "z <= 0.5"], ["x <= 0.5", "y <= 0.2", "z >= 2"]],
    "one equality": [["x + y + z == 2"]],
    "equalities": [
        ["x + z == 2", "x + z + 0.01 * y == 2.01"],
        ["x + z == 2", "2 * x + 2 * z == 4.001"],
        ["x + z == 2", "3 * x + 3 * z == 6.000000000001", "7 * x + 7 * z == 13.999999999999"],
    ],
    "inequalities": [
        ["x + y >= -0.2", "y + z <= 4", "x - z <= -0.5"],
        ["x + z >= 2", "x + z + 0.01 * y >= 2.01"],
        ["x + z >= 2", "x + z <= 1.999"],
        ["x + z + 0.01 * y >= 20", "x + z - 0.01 * y >= 20"],
    ],
    "nonlinear equality": [
        ["x^2 + y^2 + z^4 == 4"],
        ["atan(x^2 + y^2 + z^2 - 14) == 0"],
        ["x^2 == 1", "x^2 == 4", "x^2 == 9"],
        ["x^2 + z^2 == 2", "x^2 + z^2 + 0.01 * y == 2.01"],
    ],
    "nonlinear and bounds": [
        ["x^2 + y^2 + z^4 <= 1", "x * y >= 0.1", "x >= -1.2", "y >= 0.1"],
        ["x^2 + y^2 + z^4 == 4", "x >= 1.5", "y >= 0.1", "z >= 0.3"],
        ["tanh(x^2 - 2) >= 0", "y >= -100"],
        ["x + 0.01 * y^2 <= 0.5", "x >= 0.5", "y >= 0.1"],
    ],
}


@cache
def problems(kind):
    return [formulas(start, *constraints, **objective) for constraints in KINDS[kind] for start, objective in CASES]


def takes(mode, problem):
    return not resolve(mode, {})[0].objection(problem) and (problem.least_squares or "=gauss-newton" not in mode)


def warned(result):
    return {match[1] for text in result.warnings if (match := re.match(r"The option '(\w+)' has no effect: \w", text))}


def trace(problem, solver, **options):
    result, iterates = path(problem, solver, max_iterations=MOST_ITERATIONS, **options)
    work = column(result, "minor_iterations").tobytes(), result.evaluations, result.stop
    return warned(result), (iterates.tobytes(), work)


def choices(mode):
    solver, fixed = resolve(mode, {})
    for name in sorted({*solver.options, *COMMON} - APART - fixed.keys()):
        yield name, OWN_VALUES.get((solver.name, name), VALUES[name])


@pytest.mark.parametrize("mode", MODES)
def test_an_option_warns_if_and_only_if_it_changes_nothing(mode):
    silent = []
    for kind in KINDS:
        plain = {problem: trace(problem, mode)[1] for problem in problems(kind) if takes(mode, problem)}
        for name, values in choices(mode):
            acted = quiet = False
            for problem, before in plain.items():
                for value in values if problem.least_squares or name != "hessian" else ():
                    warnings, after = trace(problem, mode, **{name: value})
                    assert name not in warnings or after == before, (kind, name)
                    acted |= after != before
                    quiet |= name not in warnings and bool(before[0])
            if quiet and not acted:
                silent.append((kind, name))
    assert not silent, str(silent)


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_warning_without_an_option_or_for_the_limits(solver):
    unset = {name: None for name, option in resolve(solver, {})[0].options.items() if option.default is None}
    limits = {"maxiter": 5, "max_seconds": 100, "callback": lambda _: None}
    for problem in (problems(kind)[0] for kind in KINDS):
        for options in ({}, unset, limits, {"gconv2": None}) if takes(solver, problem) else ():
            assert nlp.solve(problem, solver, **options).warnings == []


def test_the_sentences_and_a_session_that_is_used_again():
    problem, solver = nlp.load("examples/hs71"), "quasi-newton[restart=3, line_search=2, instep=0.5, gconv2=1]"
    results = [nlp.solve(problem, solver) for _ in range(4)]
    assert nlp.solve(problem, "quasi-newton").warnings == []
    for result in [*results, pickle.loads(pickle.dumps(results[0])), nlp.Result.from_dict(results[1].to_dict())]:
        assert [text.partition(":")[0] for text in result.warnings] == [
            f"The option '{name}' has no effect" for name in ("gconv2", "line_search", "restart")
        ]
        assert result.warnings[2].endswith(
            ": nonlinear constraints go to sqp-watchdog, which restarts only when it must."
        )


@pytest.mark.parametrize(
    ("solver", "kind", "longest"),
    [
        ("newton", "free", 10),
        ("quasi-newton", "free", 10),
        ("newton[dampstep=2]", "free", 1),
        ("quasi-newton[dampstep=2]", "free", 1),
        ("quasi-newton", "nonlinear equality", 1),
    ],
)
def test_an_instep_beyond_the_longest_first_trial(solver, kind, longest):
    for problem in problems(kind):
        assert trace(problem, solver, instep=longest) == ({"instep"}, trace(problem, solver)[1])
        assert trace(problem, solver, instep=0.9 * longest)[0] == set()


def test_an_infinite_step_beyond_the_bounds():
    problem = formulas({"x": {"start": 1, "lower": -5, "upper": 3}}, minimize="x^4")
    assert [warned(nlp.solve(problem, "sqp", infinite_step=r)) for r in (4, 5)] == [set(), {"infinite_step"}]


def test_auto_warns_of_gconv2_by_the_methods_that_ran():
    assert warned(nlp.solve("examples/hs71", gconv2=1e-3)) == {"gconv2"}
    result = nlp.solve("mgh/bard", gconv2=1e-3)
    assert (result.stop, result.warnings) == ("gconv2", [])


def test_a_run_that_ends_before_it_can_tell_blames_no_option():
    problem = formulas({"x": 0, "y": 0}, "x + y >= 1", "x + y <= 0", residuals=["x", "y"])
    assert nlp.solve(problem, "levmar", gconv2=1, absgconv=1).warnings == []
    assert nlp.solve("mgh/bard", descent, gconv=1e-9, absgconv=1e-9, max_iterations=1).warnings == []


@nlp.solver("descent", handles={"linear"})
def descent(run):
    x = run.start
    while run.iterate(x):
        x = x - 0.01 * run.gradient(x)


@nlp.solver("slope-first", handles={"linear"})
def slope_first(run):
    x = run.start
    gradient = run.gradient(x)
    while run.iterate(x):
        x = x - 0.01 * gradient
        gradient = run.gradient(x)


@nlp.solver("random-walk")
def random_walk(run):
    x, generator = run.start, np.random.default_rng(run.seed)
    while run.iterate(x):
        x = x + generator.normal(size=run.n)


@nlp.solver("wrapper")
def wrapper(run):
    x = run.start
    while run.record(x):
        x = x - 0.01 * run.gradient(x)


@nlp.solver("closed-form")
def closed_form(run):
    run.finish(np.zeros(run.n))


RULES = {"absconv", "absfconv", "absgconv", "absxconv", "fconv", "fconv2", "gconv", "gconv2", "xconv"}


@pytest.mark.parametrize(
    ("solver", "constraints", "idle"),
    [
        (descent, [], {"gconv2", "seed"}),
        (descent, ["x + y <= 100"], {"absgconv", "gconv2", "seed"}),
        (slope_first, [], {"gconv2", "seed"}),
        (slope_first, ["x + y <= 100"], {"absgconv", "fconv2", "gconv", "gconv2", "seed"}),
        (random_walk, [], {"absgconv", "gconv2"}),
        (wrapper, [], {*RULES, "seed"}),
        (closed_form, [], {*RULES, "seed"}),
    ],
)
def test_the_rules_for_a_solver_in_python(solver, constraints, idle):
    problem = formulas({"x": 3, "y": 1}, *constraints, minimize="x^2 + 2 * y^2")
    before = trace(problem, solver)[1]
    for name in {*RULES, "seed"}:
        warnings, after = trace(problem, solver, **{name: VALUES[name][0]})
        assert (name in warnings) == (after == before) == (name in idle), name


def test_the_other_options_of_a_solver_that_stops_by_itself():
    options = {"precision": 1, "min_iterations": 1, "fconv": 1, "fsize": 1, "max_iterations": 3, "callback": id}
    assert warned(nlp.solve("mgh/bard", descent, **options)) == set()
    assert warned(nlp.solve("mgh/bard", wrapper, **options)) == options.keys() - {"max_iterations", "callback"}
    assert warned(nlp.solve("mgh/bard", closed_form, **options)) == options.keys()
    reader = nlp.solver("reader")(lambda run: run.finish(run.start / run.max_iterations))
    assert nlp.solve("mgh/bard", reader, max_iterations=3).warnings == []


@pytest.mark.parametrize(
    ("solver", "idle"),
    [
        ("dogleg[hessian=gauss-newton, update=ddfp, gconv2=1e-9]", {"update"}),
        ("dogleg[update=ddfp, gconv2=1e-9]", {"gconv2"}),
        ("scipy-lm[gconv=1e-9]", {"gconv"}),
        ("levmar[gconv2=1e-9]", set()),
    ],
)
def test_fits_warn_once(solver, idle):
    x = np.linspace(0, 4, 40)
    y = np.random.default_rng(0).normal(3 * np.exp(-x), 0.05, size=(600 if "scipy" not in solver else 3, 40))
    y[1, 0] = np.nan  # a second group of fits
    model, start = "y ~ a * exp(-b * x)", {"a": 1, "b": 0.5}
    fit = nlp.fit(model, {"x": x, "y": y[0]}, start, solver=solver)
    assert warned(fit) == idle and all(text in fit.summary() for text in fit.warnings)
    fits = nlp.fit_many(model, {"x": x, "y": y}, start, solver=solver, threads=2)
    assert [text for text in fits.warnings if "option" in text] == fit.warnings
    assert fit.bootstrap(4).warnings == []
    assert nlp.fit(model, {"x": x, "y": y[0]}, start).bootstrap(4, solver=solver).warnings == fit.warnings


def crawl(**options):
    """Steps so short that only a limit ends the run."""
    return nlp.solve(formulas({"x": 1}, minimize="(x - 100)^2"), "sqp", step_limit=1e-6, **options)


@pytest.mark.parametrize(
    ("options", "iterations", "idle"),
    [
        ({}, 1000, set()),
        ({"major_iterations": 12_000}, 12_000, set()),
        ({"major_iterations": 12_000, "max_iterations": 12_000}, 12_000, set()),
        ({"major_iterations": 2**62, "max_iterations": 11_000}, 11_000, {"major_iterations"}),
        ({"major_iterations": 7, "max_iterations": 11_000}, 7, {"max_iterations"}),
    ],
)
def test_the_lower_limit_that_was_given_holds(options, iterations, idle):
    result = crawl(**options)
    assert (result.iterations, result.stop, warned(result)) == (iterations, "max_iterations", idle)


def test_the_largest_counts_are_taken():
    most = 2**62
    result = nlp.solve(load("examples/hs71"), "sqp", major_iterations=most, minor_iterations=most, absgconv=(1e9, most))
    assert result.stop == "optimal" and result.history == nlp.solve(load("examples/hs71"), "sqp").history
