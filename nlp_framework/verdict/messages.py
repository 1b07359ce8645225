"""What a result says: what was found, and what to try."""

from typing import Any

from nlp_framework.core.stops import STOPS, Stop, Verdict
from nlp_framework.verdict.judge import Reason

_RESTART = "try another start"
_DERIVATIVES = "run nlp.check_derivatives"
_CARRY_ON = "carry on from this point"
_AUTO = "try the solver 'auto'"

# What ended the run, and what to try. The first advice is the solver's own option, which `auto` does not have.
_ENDINGS: dict[int, tuple[str, str, tuple[str, ...]]] = {
    Stop.RUNNING: ("The solver returned without iterating until run.iterate(x) was False or calling finish.", "", ()),
    Stop.OPTIMAL: ("", "lower optimality_tolerance", (_AUTO, _RESTART)),
    Stop.FINISHED: ("The solver claimed convergence.", "tighten its tolerances", (_AUTO,)),
    Stop.ACCURACY_NOT_ACHIEVED: (
        "The merit function cannot be lowered further.",
        "raise optimality_tolerance, or set function_precision to the precision that the functions really have",
        (_AUTO,),
    ),
    Stop.NO_PROGRESS: ("No step lowers the objective.", "", (_AUTO, _RESTART, _DERIVATIVES)),
    Stop.CANNOT_IMPROVE: (
        "The line search found no sufficient decrease.",
        "raise step_limit if the parameters differ in scale",
        (_AUTO, _RESTART, _DERIVATIVES),
    ),
    Stop.GAVE_UP: ("The solver gave up.", "", (_AUTO, _RESTART, _DERIVATIVES)),
    Stop.MAX_ITERATIONS: ("The iterations ran out.", "", ("raise max_iterations", _CARRY_ON, _AUTO)),
    Stop.MINOR_LIMIT: ("A quadratic subproblem was not solved.", "raise minor_iterations", (_AUTO, _RESTART)),
    Stop.MAX_EVALUATIONS: ("The evaluations ran out.", "", ("raise max_evaluations", _CARRY_ON)),
    Stop.MAX_SECONDS: ("The time ran out.", "", ("raise max_seconds", _CARRY_ON)),
    Stop.INFEASIBLE_LINEAR: ("The solver found no point within the linear constraints.", "", (_AUTO, _RESTART)),
    Stop.INFEASIBLE_NONLINEAR: ("The solver could not lessen the violation.", "", (_AUTO, _RESTART)),
    Stop.UNBOUNDED: ("The solver took the problem for unbounded, but no path shows that.", "", (_AUTO, _CARRY_ON)),
    Stop.UNDEFINED_START: ("The problem cannot be evaluated at the start.", "", (_RESTART,)),
    Stop.UNDEFINED: (
        "The solver reached a point where the functions or their derivatives are not finite.",
        "",
        ("add bounds that keep it where they are defined", _AUTO),
    ),
    Stop.OVERFLOW: (
        "The subproblem overflowed.",
        "raise the feasibility tolerances",
        ("remove constraints that nearly depend on others", "rescale the problem"),
    ),
    Stop.CALLBACK: ("The callback stopped the run.", "", (_CARRY_ON,)),
    Stop.EXCEPTION: ("An exception ended the run.", "", ()),
}

_WITNESSES = {
    Stop.INFEASIBLE_LINEAR: "No point meets the bounds and linear constraints. Look for constraints that contradict "
    "each other, and check that the feasibility tolerance is no finer than the data.",
    Stop.INFEASIBLE_NONLINEAR: "No point was found that meets the nonlinear constraints, and none nearby has a lower "
    "violation. Check the constraints; if you are sure that they can be met, try another start.",
    Stop.UNBOUNDED: "The objective improves without limit, along feasible points that go ever further out or into a "
    "pole. Check its sign, or add the missing bounds.",
}

_FINDINGS: dict[int, tuple[str, tuple[str, ...]]] = {
    Reason.SLOPE_REMAINS: ("The point does not pass the optimality check.", ()),
    Reason.LOWER_POINT: (
        "The point is not a minimum: a better one was found, as happens at a saddle, a plateau or a kink.",
        (_AUTO, _RESTART, _DERIVATIVES),
    ),
    Reason.TOO_ROUGH: (
        "The objective's noise, about {noise:.1g}, is too large to show whether this is a minimum.",
        ("compute it more accurately", "remove any large offset from it and from the parameters"),
    ),
    Reason.UNSETTLED_KINK: (
        "The point lies on a kink, and the check could not rule out a way down along it.",
        ("write the problem as formulas", "replace abs, min and max by further parameters and constraints"),
    ),
    Reason.FEASIBLE_ELSEWHERE: ("The point is not feasible, though other points are.", (_AUTO, _RESTART)),
    Reason.UNPROVEN: ("The point is not feasible, and nothing shows that no point is.", ()),
}


def explain(outcome: Any, worst: str) -> str:
    """`worst` is the sentence on the most violated constraint, if there is one."""
    if outcome.verdict <= Verdict.ACCEPTABLE:
        return _success(outcome)
    if outcome.verdict in (Verdict.INFEASIBLE, Verdict.IS_UNBOUNDED):
        return f"{_WITNESSES[outcome.stop]} {worst}".strip()
    ending, own, advice = _ending(outcome.stop)
    found, better = _FINDINGS.get(outcome.reason, ("", ())) if outcome.verdict == Verdict.STALLED else ("", ())
    if better:
        ending, own, advice = "", "", better
    sentences = [found.format(noise=outcome.noise), ending, worst, _advice(outcome, own, advice)]
    return " ".join(filter(None, sentences))


def _success(outcome: Any) -> str:
    where = " at a kink" if outcome.at_kink else ""
    if outcome.reason == Reason.NOISE_LIMITED:
        return (
            f"The point is a minimum{where} as far as the objective's noise allows: a point that is better by less "
            f"than a few times {outcome.noise:.1g} could not be told from it."
        )
    if outcome.verdict == Verdict.CONVERGED:
        return f"Converged to a point{where} that passes the optimality check."
    advice = ""
    if outcome.stop == Stop.ACCURACY_NOT_ACHIEVED:
        ending, own, _ = _ending(outcome.stop)
        advice = f" {ending} {_advice(outcome, own, ())}"
    return f"The point is optimal{where}, but short of the accuracy asked for.{advice}".strip()


def _ending(stop: int) -> tuple[str, str, tuple[str, ...]]:
    if Stop.ABSCONV <= stop <= Stop.GCONV2:
        return f"The rule '{STOPS[stop]}' ended the run too early.", "", ("tighten or drop it",)
    return _ENDINGS.get(stop, ("", "", (_AUTO, _RESTART, _DERIVATIVES)))


def _advice(outcome: Any, own: str, others: tuple[str, ...]) -> str:
    shape = outcome.problem.shape
    useless = {"", *([own, _AUTO] if outcome.solver.name == "auto" else [])}
    if "callables" not in (shape.gradient, shape.hessian):
        useless.add(_DERIVATIVES)
    advice = [item for item in (own, *others) if item not in useless]
    if not advice:
        return ""
    text = "; or ".join(advice) if any(", " in item for item in advice) else ", or ".join(advice)
    return f"{text[0].upper()}{text[1:]}."
