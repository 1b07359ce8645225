"""Small studies for the tests of the report, with and without a browser."""

import os
import sqlite3
import time
from contextlib import closing

import numpy as np

import nlp_framework as nlp

MARKUP = "</script><!--<img src=x onerror=alert(1)><b>&amp;"
SOLVER = "_</script><b>bold</b> &lt; $\\frac$ %{x}"
COLUMN = "<i>t</i> $s$"


def scripted(name, costs, **abilities):
    """On the bowl with n parameters, it evaluates costs[n] points and steps to the minimum. Given None, it gives up."""

    @nlp.solver(name, **abilities)
    def solver(run):
        x = run.start
        run.iterate(x)
        if costs[len(x)] is None:
            return run.finish(x, converged=False)
        for k in range(costs[len(x)] - 2):
            run.objective(x + 1 + k)
        run.iterate(np.ones(len(x)))
        run.finish(np.ones(len(x)), converged=True)

    return solver


def bowl(n, **bounds):
    return {
        "name": f"bowl-{n}",
        "parameters": {"x": {"size": n, "start": 3, **bounds}},
        "minimize": f"sum((x[i] - 1)^2 for i in 1..{n})",
        "reference": {"objective": 0},
    }


def worked(folder):
    """The last problem has bounds, which `narrow` does not take."""
    solvers = [
        scripted("narrow", {1: 5, 2: 10, 3: 10}),
        scripted("flaky", {1: 10, 2: None, 3: 10, 4: 6}, handles="bounds"),
        scripted("steady", {1: 20, 2: 10, 3: 40, 4: 12}, handles="bounds"),
    ]
    nlp.benchmark([bowl(1), bowl(2), bowl(3), bowl(4, lower=-9)], solvers, out=folder)
    return folder


def replicated(folder):
    """The cost of `lucky` depends on its seed."""

    @nlp.solver("lucky")
    def lucky(run):
        scripted("inner", {run.n: 3 + run.seed % 20})(run)

    problems = [bowl(1), bowl(2), bowl(3)]
    nlp.benchmark(problems, [lucky, "newton"], out=folder, variants=["plain", {"digits": 12}], replicates=4)
    return folder


def awkward(folder):
    """Markup wherever a user can write, and every way in which a run can go wrong."""

    @nlp.solver(SOLVER)
    def liar(run):
        """</dd><script>alert(2)</script>"""
        run.iterate(run.start)
        run.finish(run.start, converged=True)

    @nlp.solver("raises")
    def raises(run):
        raise RuntimeError(MARKUP)

    @nlp.solver("exits")
    def exits(run):
        os._exit(3)

    @nlp.solver("hangs", needs="residuals")
    def hangs(run):
        time.sleep(60 * (len(run.start) == 2))
        run.iterate(run.start, objective="text")

    t = np.linspace(0, 4, 5000)
    decay = {
        "name": MARKUP,
        "description": MARKUP,
        "parameters": {"a": 1, "b": 1},
        "model": f"y ~ a * exp(-b * `{COLUMN}`)",
        "data": {COLUMN: t, "y": 3 * np.exp(-t / 2)},
    }
    plane = {
        "name": "plane",
        "parameters": {"a": 1, "b": 1, "c": 1},
        "model": "log(y) ~ a + b * u + c * v",
        "data": {"u": [1, 2, 3, 4, 5], "v": [2, 1, 5, 3, 3], "y": [9, 2, 30, 4, 5]},
    }
    others = [
        {"name": "unbounded", "parameters": {"x": 1}, "minimize": "x", "reference": {"status": "unbounded"}},
        {"name": "infeasible", "parameters": {"x": 1}, "minimize": "x", "constraints": ["x^2 <= -1"]},
        {"name": "undefined", "parameters": {"x": -1}, "minimize": "log(x)"},
        {"name": "peak", "parameters": {"x": 0}, "maximize": "5 - (x - 2)^2", "starts": [{"x": 2}]},
        nlp.Problem.from_functions([1.0], objective=lambda x: (x[0] - 2) ** 2, name="callable"),
    ]
    nlp.benchmark([decay, plane, *others], ["auto", liar, raises, exits, hangs], out=folder, timeout=1)
    return folder


def interrupted(folder, kept):
    """The worked study, as it stood after its first few runs."""
    with closing(sqlite3.connect(worked(folder) / "study.sqlite")) as store, store:
        first = "SELECT key FROM plan ORDER BY problem, start, solver LIMIT ?"
        store.execute(f"DELETE FROM runs WHERE key NOT IN ({first})", (kept,))
    return folder
