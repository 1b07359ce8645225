"""The checks. Each returns if the solver passes, and raises `Failed` with what it did wrong if not."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from nlp_framework.conformance.cases import SOLUTION, START, Case
from nlp_framework.conformance.large_checks import solves_large
from nlp_framework.conformance.report import Failed, Skipped
from nlp_framework.conformance.subject import NEAR, Subject, describe, expect_solution
from nlp_framework.registry.solver import KINDS, Solver
from nlp_framework.solving.result import Result, plain


def checks_for(solver: Solver) -> Iterator[tuple[str, Callable[[Subject], str | None]]]:
    kinds = [kind for kind in KINDS if kind in solver.handles]
    yield "solves-unconstrained", partial(solves, kinds=[])
    for kind in kinds:
        yield f"solves-{kind}", partial(solves, kinds=[kind])
    if len(kinds) > 1:
        yield "solves-combined", partial(solves, kinds=kinds)
    if "bounds" in kinds:
        yield "stays-within-bounds", stays_within_bounds
    yield "obeys-max-iterations", obeys_max_iterations
    yield "obeys-max-evaluations", obeys_max_evaluations
    yield "obeys-max-seconds", obeys_max_seconds
    yield "obeys-callback", obeys_callback
    yield "survives-nan", survives_nan
    yield "repeats-exactly", repeats_exactly
    for kind in ["unconstrained", *kinds] if solver.storage == "sparse" else ():
        for form in ("formulas", "callables"):
            yield f"large-{kind}-{form}", partial(solves_large, kinds=[kind] if kind in kinds else [], form=form)


def solves(subject: Subject, kinds: list[str]) -> None:
    for case in subject.cases(*kinds):
        for form, problem in (("formulas", case.as_formulas()), ("callables", case.as_callables())):
            expect_solution(subject.solve(problem), SOLUTION, f"{describe(case)}, given as {form}")


def stays_within_bounds(subject: Subject) -> None:
    starts = {"inside the bounds": START, "on a bound": [3, -1, 0, 1.5, 0], "outside the bounds": [0, -2, 1, 1.5, 0]}
    for kinds in dict.fromkeys([("bounds",), tuple(subject.kinds)]):
        for where, start in [*starts.items(), ("with a parameter fixed", START)]:
            for case in subject.cases(*kinds):
                case.start = np.array(start, dtype=float)
                if "fixed" in where:
                    case.start[2] = case.lower[2] = case.upper[2] = SOLUTION[2]
                result = subject.solve(case.as_callables(), max_iterations=100)
                for verb, x in [*(("evaluated", x) for _, x in case.calls), ("ended at", result.x)]:
                    for j in np.flatnonzero((x < case.lower) | (x > case.upper)):
                        raise Failed(
                            f"On {describe(case)}, starting {where}, it {verb} x[{j + 1}] = {x[j]}, outside "
                            f"[{case.lower[j]:g}, {case.upper[j]:g}]. Clip each point to run.lower and run.upper."
                        )


def _expect_stop(case: Case, result: Result, setting: str, stop: str, advice: str) -> None:
    if result.stop != stop and not (result.success and result.stop != "finished"):
        raise Failed(f"On {describe(case)} and {setting}, it ended by '{result.stop}', not '{stop}'. {advice}")


def _expect_no_more_work(case: Case, result: Result, setting: str) -> None:
    """It may finish with the last iterate: its derivatives, or a value that has dropped out of the cache."""
    last = result.history[-1]
    extra = max(result.evaluations.function - last["evaluations"], result.evaluations.gradient - last["gradients"])
    if extra > 1:
        raise Failed(
            f"On {describe(case)} and {setting}, it evaluated {extra} more points after the run had stopped. "
            "Leave the loop once run.iterate(x) or run.record(x) is False."
        )


def obeys_max_iterations(subject: Subject) -> None:
    for case in subject.extremes():
        for limit in (0, 1, 2):
            setting = f"max_iterations={limit}"
            result = subject.solve(case.as_callables(), max_iterations=limit)
            if result.iterations > limit:
                raise Failed(f"On {describe(case)} and {setting}, it took {result.iterations} iterations.")
            if result.stop == "max_iterations":
                _expect_no_more_work(case, result, setting)
            elif not result.iterations and limit == 1:
                # It reports only its last point, so the limit can show only in the work done.
                unlimited = subject.solve(case.as_callables())
                if result.evaluations.function >= unlimited.evaluations.function:
                    raise Failed(
                        f"On {describe(case)}, {setting} saved no evaluations. Call run.record(x) at each iterate, "
                        "or give run.max_iterations to the library."
                    )


def obeys_max_evaluations(subject: Subject) -> None:
    for case in subject.extremes():
        needed = subject.solve(case.as_callables()).evaluations.function
        for limit in sorted({1, 2, 3, needed // 2} & set(range(1, needed))):
            case.calls.clear()
            result = subject.solve(case.as_callables(), max_evaluations=limit)
            points = len({x.tobytes() for order, x in case.calls if order == "value"})
            if points - result.check_evaluations.function > limit:
                raise Failed(f"On {describe(case)} and max_evaluations={limit}, it evaluated {points} points.")
            _expect_stop(case, result, f"max_evaluations={limit}", "max_evaluations", "Let nlp.RunStopped through.")


def obeys_max_seconds(subject: Subject) -> None:
    seconds = 0.02
    for case in subject.cases(*subject.kinds)[:1]:
        late: list[int] = []

        def dawdle(order: str, x: np.ndarray, case: Case = case, late: list[int] = late) -> None:
            if not late and (x != case.calls[0][1]).any():
                time.sleep(1.5 * seconds)
                late.append(len(case.calls))

        subject.solve(case.as_callables(), max_iterations=1)  # leaves imports out of the time
        case.calls.clear()
        result = subject.solve(case.as_callables(dawdle), max_seconds=seconds)
        points = len({x.tobytes() for _, x in case.calls[late[0] :]}) if late else 0
        if points > 2:  # the one in hand, and the one that the framework reports
            raise Failed(f"On {describe(case)}, it evaluated {points} points after max_seconds had passed.")
        if late:
            _expect_stop(case, result, f"max_seconds={seconds}", "max_seconds", "Let nlp.RunStopped through.")


def obeys_callback(subject: Subject) -> None:
    for case in subject.extremes():
        result = subject.solve(case.as_callables(), callback=lambda iterate: iterate.iteration >= 1)
        if not result.iterations:
            raise Skipped("It records no steps, so it has no history and no callback can stop it. Call run.record(x).")
        _expect_stop(case, result, "a callback that stops it", "callback", "Return once run.iterate(x) is False.")
        _expect_no_more_work(case, result, "a callback that stops it")


class _Trap:
    """Makes the functions NaN wherever the solver first steps, so that none can miss it."""

    def __init__(self, orders: tuple[str, ...], everywhere: bool) -> None:
        self.orders, self.everywhere = orders, everywhere
        self.first: np.ndarray | None = None
        self.centre: np.ndarray | None = None

    def __call__(self, order: str, x: np.ndarray) -> bool:
        if self.first is None:
            self.first = x.copy()
        if self.centre is None and order in self.orders and np.abs(x - self.first).max() > 1e-2:
            self.centre = x.copy()
        return order in self.orders and self.holds(x)

    def holds(self, x: np.ndarray) -> bool:
        if self.first is None or self.centre is None:
            return False
        if self.everywhere:
            return bool(np.abs(x - self.first).max() > 1e-2)
        return bool(np.abs(x - self.centre).max() < min(1e-2, np.abs(self.centre - self.first).max() / 2))


def survives_nan(subject: Subject) -> None:
    """It need not find a way round. It must end, at a point where the problem is defined, and claim no more."""
    both = ("value", "derivative")
    traps = {
        "NaN at its first step": (both, False),
        "NaN derivatives at its first step": (("derivative",), False),
        "NaN everywhere but near the start": (both, True),
    }
    for what, (orders, everywhere) in traps.items():
        for case in subject.extremes():
            trap = _Trap(orders, everywhere)
            result = subject.solve(case.as_callables(trap), max_iterations=50, max_evaluations=1000)
            if not np.isfinite(result.x).all() or ("value" in orders and trap.holds(result.x)):
                raise Failed(
                    f"On {describe(case)} and {what}, it ended where the objective is NaN. "
                    "Shorten the step, or finish at the last good point."
                )
            if result.success and np.abs(result.x - SOLUTION).max() > NEAR:
                raise Failed(f"On {describe(case)} and {what}, it succeeded at a point that is not the solution.")


def repeats_exactly(subject: Subject) -> None:
    for case in subject.extremes():
        for problem in (case.as_formulas(), case.as_callables()):
            runs = []
            for start in (START, START + 0.125, START):  # the third solve inherits the second's Method
                case.calls.clear()
                result = subject.solve(problem, start=start, max_iterations=50)
                trace = [(order, x.tobytes()) for order, x in case.calls]
                objectives = plain([row["objective"] for row in result.history])
                runs.append((result.x.tobytes(), result.stop, result.evaluations, objectives, trace))
            if runs[0] != runs[2]:
                raise Failed(
                    f"On {describe(case)}, two solves from the same start differ. Seed random numbers inside the "
                    "solver, keep nothing between solves, and have a Method reset its state in minimize()."
                )
