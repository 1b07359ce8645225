"""Misuse gets an exception, nothing leaks, and threads, forks and Ctrl-C do no harm."""

import contextlib
import copy
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from scipy.optimize import NonlinearConstraint

import nlp_framework as nlp
from nlp_framework.problem.definition import LinearRows

SANITIZED = os.environ.get("NLP_TESTED_BUILD") == "checked"
EVERYTHING = {"bounds", "linear", "nonlinear"}
BUILT_IN = {solver.name: solver for solver in nlp.solvers() if solver.function.__module__.startswith("nlp_solvers")}
FORMULA, START = "y ~ a * exp(-b * t)", {"a": 1.0, "b": 0.3}
T = np.arange(8.0)
Y = 2 * np.exp(-0.5 * T) + 0.01 * np.sin(T)
AT_A_POINT = "objective gradient hessian residuals jacobian constraints constraint_jacobian iterate record finish"


def decay(rows=8, **more):
    t = np.linspace(0, 7, rows)
    data = {"t": t, "y": 2 * np.exp(-0.5 * t) + 0.01 * np.sin(1000 * t)}
    return nlp.Problem.from_dict({"parameters": START, "model": FORMULA, "data": data, **more})


def residuals(x):
    return Y - x[0] * np.exp(-x[1] * T)


def product(x):
    return x[0] * x[1]


def formulas():
    return decay(constraints=["a + b <= 9", "a * b <= 0.9"])


def callables():
    return nlp.Problem.from_functions([1, 0.3], residuals=residuals, constraints=[NonlinearConstraint(product, 0, 0.9)])


def plugin(function):
    return nlp.solver("careless", handles=EVERYTHING)(function)


def timeless(result):
    return result.to_dict() | {"seconds": 0}


both_kinds = pytest.mark.parametrize("make", [formulas, callables])


@both_kinds
@pytest.mark.parametrize("method", AT_A_POINT.split())
def test_a_point_of_the_wrong_shape_is_refused(make, method):
    problem = make()
    for x in ([], [1.0], np.ones(3), np.ones((2, 2)), np.ones(100_000), 1.0, None, "ab", [1j, 2], [[1], [2, 3]]):
        with pytest.raises(nlp.PluginError, match="Given for x"):
            nlp.solve(problem, plugin(lambda run, x=x: getattr(run, method)(x)))
        if hasattr(problem, method):
            with pytest.raises(nlp.ProblemError):
                getattr(problem, method)(x)


@both_kinds
def test_multipliers_of_the_wrong_shape_are_refused(make):
    with pytest.raises(nlp.PluginError, match="Given for multipliers"):
        nlp.solve(make(), plugin(lambda run: run.hessian(run.start, np.ones(5))))


@pytest.mark.parametrize("role", ["objective", "gradient", "hessian", "residuals", "jacobian", "fun", "jac"])
@pytest.mark.parametrize("good_calls", [0, 2])
def test_a_callable_that_returns_the_wrong_shape_is_refused(role, good_calls):
    right = {
        "objective": lambda x: np.sum((x - 3) ** 4),
        "gradient": lambda x: 4 * (x - 3) ** 3,
        "hessian": lambda x: np.diag(12 * (x - 3) ** 2),
        "residuals": lambda x: (x - 3) ** 2,
        "jacobian": lambda x: np.diag(2 * (x - 3)),
        "fun": product,
        "jac": lambda x: x[::-1],
    }
    for wrong in (np.ones(0), np.ones((3, 5)), np.ones(100_000), None, "text"):
        if role in ("residuals", "fun") and not good_calls and isinstance(wrong, np.ndarray):
            continue  # the first call is what says how many there are
        calls = iter(range(good_calls))
        given = right | {role: lambda x, c=calls, w=wrong: w if next(c, None) is None else right[role](x)}
        roles = ("residuals", "jacobian") if role in ("residuals", "jacobian") else ("objective", "gradient", "hessian")
        constraints = [NonlinearConstraint(given["fun"], -9, 8, jac=given["jac"])] if role in ("fun", "jac") else []
        with pytest.raises(nlp.ProblemError):
            problem = nlp.Problem.from_functions([1, 2], constraints=constraints, **{key: given[key] for key in roles})
            nlp.solve(problem, "sqp" if constraints else "newton")


@both_kinds
@pytest.mark.parametrize("ending", ["returns", "raises", "hands over"])
def test_a_run_that_is_kept_refuses_to_evaluate(make, ending):
    kept = []

    def keeper(run):
        kept.append(run)
        if ending == "raises":
            raise KeyError
        return BUILT_IN["sqp"](run) if ending == "hands over" else None

    with contextlib.suppress(KeyError):
        nlp.solve(make(), plugin(keeper))
    (run,) = kept
    for method in AT_A_POINT.split():
        with pytest.raises(nlp.PluginError, match="must not keep its Run"):
            getattr(run, method)([1.0, 0.3])
    assert run.start.tolist() == [1, 0.3] and run.lower.shape == run.upper.shape == (run.n,)
    for duplicate in (copy.copy, pickle.dumps):
        with pytest.raises(TypeError):
            duplicate(run)


def test_a_method_that_is_kept_for_another_solve_is_refused():
    kept = []

    @plugin
    def keeper(run):
        kept.append(BUILT_IN["sqp"](run))
        return kept[0]

    assert nlp.solve(formulas(), keeper).success
    with pytest.raises(nlp.PluginError, match="another Run"):
        nlp.solve("hs/71", keeper)


def test_a_callable_that_calls_back_into_its_run_is_refused():
    runs = []

    def meddling(x):
        if x[0] == 1:
            runs[0].residuals(x + 1)
        return residuals(x)

    @plugin
    def sharer(run):
        runs.append(run)
        run.residuals(run.start)

    with pytest.raises(nlp.PluginError, match="one point at a time"):
        nlp.solve(nlp.Problem.from_functions([1, 0.3], residuals=meddling), sharer)


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_compiled_solver_takes_nothing_but_a_run(name):
    for argument in (None, decay()):
        with pytest.raises(TypeError):
            BUILT_IN[name](argument)


@both_kinds
@pytest.mark.parametrize(
    "changes",
    [
        {"held": (10**8,)},
        {"held": (-1,)},
        {"lower": np.zeros(50), "upper": np.ones(50), "start": np.ones(50)},
        {"_linear": LinearRows.of([6], [1], [1.0], (7, 2))},
        {"constraint_lower": np.zeros(9), "constraint_upper": np.ones(9)},
    ],
)
def test_a_problem_whose_sizes_were_changed_is_refused(make, changes):
    problem = make()
    vars(problem).update(changes)
    with pytest.raises(nlp.ProblemError, match="must not be changed"):
        nlp.solve(problem)


def fails(_):
    raise KeyError


def workloads():
    """Each with its share of 100,000 solves, and the objects that it must not hold on to."""
    line = nlp.Problem.from_dict({"parameters": {"a": 2}, "minimize": "(a - 1)^2"})
    fitted, constrained, data = decay(), formulas(), {"t": T, "y": Y}
    undefined = nlp.Problem.from_dict({"parameters": {"a": -1}, "minimize": "log(a)"})
    infeasible = nlp.Problem.from_dict({"parameters": {"a": 1}, "minimize": "a", "constraints": ["a^2 <= -1"]})
    stepper = plugin(lambda run: run.finish(run.start - run.gradient(run.start) / 2))
    shift = np.ones(1)

    def shifted(x):
        return x - shift

    def raising(error, *arguments, **options):
        try:
            nlp.solve(*arguments, **options)
        except error:
            return
        raise AssertionError("it did not raise")

    return [
        (50_000, lambda: nlp.solve(fitted)),
        (10_000, lambda: nlp.solve(constrained)),
        (15_000, lambda: nlp.fit(FORMULA, data, START)),
        (5_000, lambda: nlp.solve(fitted, max_iterations=1)),
        (5_000, lambda: nlp.solve(nlp.Problem.from_functions([2.0], residuals=shifted))),
        (3_000, lambda: nlp.solve(line, stepper).to_dict()),
        (2_000, lambda: nlp.solve(infeasible, "sqp")),
        (3_000, lambda: raising(KeyError, nlp.Problem.from_functions([2.0], objective=fails))),
        (3_000, lambda: raising(KeyError, line, callback=fails)),
        (2_000, lambda: raising(nlp.ProblemError, undefined)),
        (2_000, lambda: raising(nlp.PluginError, line, plugin(lambda run: run.objective([])))),
    ], [line, fitted, constrained, undefined, infeasible, stepper, shifted, fails, data, T, Y, START]


def test_100_000_solves_leak_nothing():
    loads, watched = workloads()
    assert sum(count for count, _ in loads) == 100_000

    def measure(share):
        for count, solve in loads:
            for k in range(count // share):
                solve()
                if k % 100 == 0:
                    gc.collect(1)  # garbage that merely waits is no leak
        gc.collect()
        return [*map(sys.getrefcount, watched)], sys.getallocatedblocks(), psutil.Process().memory_info().rss

    measure(20)
    references, blocks, resident = measure(20)
    later = measure(20 if SANITIZED else 1)
    assert later[0] == references
    assert later[1] - blocks < 1000  # one object a solve, in the rarest workload, would be twice as many
    assert SANITIZED or later[2] - resident < 1_000_000  # the sanitizer keeps freed memory back


def test_a_problem_and_its_data_are_freed():
    def closure(x):
        return residuals(x)

    problems = [decay(), nlp.Problem.from_functions([1, 0.3], residuals=closure)]
    assert all(nlp.solve(problem).success for problem in problems * 3)
    references = [*map(weakref.ref, [*problems, closure])]
    del problems, closure
    gc.collect()
    assert [reference() for reference in references] == [None] * 3


@pytest.mark.parametrize("make", [formulas, callables, lambda: decay(5_000), lambda: nlp.load("hs/71")])
def test_threads_that_share_a_problem_get_the_answers_of_one(make):
    problem, alone = make(), make()
    jobs = [(solver, alone.start * (1 + k / 50)) for k in range(16) for solver in ("auto", "sqp", "vmcwd")]
    expected = [timeless(nlp.solve(alone, solver, start=start)) for solver, start in jobs]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(lambda job: timeless(nlp.solve(problem, job[0], start=job[1])), jobs))
    finally:
        sys.setswitchinterval(interval)
    assert found == expected


def test_threads_that_fit_one_formula_keep_their_own_data():
    def fit(k):
        return nlp.fit(FORMULA, {"t": T, "y": Y * (1 + k)}, START).x.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(fit, range(400))) == [fit(k) for k in range(400)]


@both_kinds
def test_a_solve_runs_inside_the_callback_of_another_on_the_same_problem(make):
    problem, inner = make(), []
    expected = [timeless(nlp.solve(problem)) for _ in range(2)][-1]
    outer = nlp.solve(problem, callback=lambda _: inner.append(timeless(nlp.solve(problem))))
    assert timeless(outer) == expected and len(inner) > 2 and inner == [expected] * len(inner)


def test_a_solve_runs_inside_the_callable_of_another():
    def outer(x):
        return nlp.solve(nlp.Problem.from_functions([0.0], residuals=lambda z: z - x**3)).x - 8

    assert nlp.solve(nlp.Problem.from_functions([1.0], residuals=outer)).x == pytest.approx([2])


@pytest.mark.parametrize("make", [formulas, callables, lambda: nlp.load("hs/71")])
@pytest.mark.parametrize("duplicate", [lambda value: pickle.loads(pickle.dumps(value)), copy.deepcopy, copy.copy])
def test_problems_and_results_pickle_and_copy(make, duplicate):
    problem = make()
    result = [nlp.solve(problem) for _ in range(2)][-1]
    assert type(duplicate(result)) is type(result) and duplicate(result).to_dict() == result.to_dict()
    assert timeless(nlp.solve(duplicate(problem))) == timeless(result)


def test_results_are_the_same_at_any_thread_count():
    long, stack = decay(100_000), {"t": T, "y": Y * np.linspace(1, 2, 3000)[:, None]}
    fit = nlp.solve(decay(200))

    def answers(threads):
        many = nlp.fit_many(FORMULA, stack, START, threads=threads)
        resampled = fit.bootstrap(400, seed=1, threads=threads)
        return timeless(nlp.solve(long, threads=threads)), many.to_dict(), resampled.to_dict()

    assert answers(1) == answers(2) == answers(7)


def test_a_forked_child_solves_with_threads_after_its_parent_has():
    problem = decay(100_000)
    expected = timeless(nlp.solve(problem, threads=4))
    if not (child := os.fork()):
        try:
            signal.alarm(60)
            os._exit(0 if timeless(nlp.solve(problem, threads=4)) == expected else 1)
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


def chain(n):
    """Takes at least n iterations."""
    rows = ["10 * (x[i+1] - x[i]^2) for i in 1..n-1", "1 - x[i] for i in 1..n-1"]
    start = "where(i % 2 == 1, -1.2, 1)"
    return nlp.Problem.from_dict(
        {"constants": {"n": n}, "parameters": {"x": {"size": n, "start": start}}, "residuals": rows}
    )


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_python_calls_of_a_formula_solve_do_not_depend_on_its_length(name):
    problem = chain(6)

    def traced(iterations):
        calls = []
        for _ in range(2):
            nlp.solve(problem, name, max_iterations=iterations)
        sys.setprofile(lambda frame, event, _: calls.append((event, frame.f_code.co_name)))
        try:
            result = nlp.solve(problem, name, max_iterations=iterations)
        finally:
            sys.setprofile(None)
        return result.iterations, calls

    (few, short), (many, long) = traced(1), traced(50)
    assert many > few and long == short
    assert [name for event, name in long if event == "call"] == ["solve"]


def test_a_formula_solve_releases_the_gil():
    problem, solving, seen = chain(60), [], []
    for _ in range(2):
        nlp.solve(problem, "levmar")
    go = threading.Event()
    other = threading.Thread(target=lambda: (go.wait(), seen.extend(solving)))
    other.start()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # so the other thread runs only if this one lets go
    try:
        solving.append(True)
        go.set()
        for _ in range(1000):
            if not seen:
                nlp.solve(problem, "levmar")
        solving.clear()
    finally:
        sys.setswitchinterval(interval)
        other.join()
    assert seen


# Each job would run for minutes. An interrupt must end it, and leave the package fit for use.
INTERRUPTED = """
import runpy, signal, sys
import numpy as np
import nlp_framework as nlp
from nlp_framework.problem.definition import LinearRows

signal.signal(signal.SIGINT, signal.default_int_handler)
here = runpy.run_path(sys.argv[1])
dense, long, fit = here["chain"](1000), here["decay"](1_000_000), nlp.solve(here["decay"](200_000))
forever = {"min_iterations": 10**12, "max_iterations": 10**12, "max_evaluations": 10**12}
waves = "y ~ a * exp(-b * t) + " + " + ".join(f"c * sin({k} * b * t)" for k in range(1, 300))
t = np.linspace(0, 7, 2000)
stack = {"t": t, "y": np.exp(-t * np.linspace(1, 2, 2000)[:, None])}
short = {"t": t[::200], "y": np.tile(np.cos(t[::200]), (10**6, 1))}

def spin(run):
    while True:
        run.objective(run.start)

jobs = [
    lambda: nlp.solve(dense, "trust-region", **forever),
    lambda: nlp.solve(dense, "sqp", **forever),
    lambda: nlp.solve(long, nlp.solver("spin")(spin), **forever),
    lambda: nlp.fit(waves, {"t": np.tile(t, 500), "y": np.ones(10**6)}, {"a": 1, "b": 1, "c": 1}, threads=2, **forever),
    lambda: nlp.fit_many(waves, stack, {"a": 1, "b": 1, "c": 1}, threads=2),
    lambda: nlp.fit_many(waves, short, {"a": 1, "b": 1, "c": 1}, threads=1),
    lambda: fit.bootstrap(100_000, threads=2),
]
for job in jobs:
    try:
        print("started", flush=True)
        job()
        print("finished", flush=True)
    except KeyboardInterrupt:
        print("interrupted", nlp.solve(here["formulas"]()).success, flush=True)
"""


def test_ctrl_c_stops_a_solve():
    with subprocess.Popen([sys.executable, "-c", INTERRUPTED, __file__], stdout=subprocess.PIPE, text=True) as child:
        watchdog = threading.Timer(120, child.kill)
        watchdog.start()
        try:
            process, answers = psutil.Process(child.pid), []
            while child.stdout.readline() == "started\n":
                under_way = process.cpu_times().user + 0.4
                while process.cpu_times().user < under_way and child.poll() is None:
                    threading.Event().wait(0.02)
                child.send_signal(signal.SIGINT)
                answers.append(child.stdout.readline())
        finally:
            watchdog.cancel()
            child.kill()
    assert answers == ["interrupted True\n"] * 7
