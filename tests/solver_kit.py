"""What the tests of the solvers share: their names, and problems whose callables record where they are called."""

from functools import cache

import numpy as np

import nlp_framework as nlp

LEAST_SQUARES = ["gauss-newton", "hartley", "dls", "mdls", "levmar"]
GENERAL = ["trust-region", "newton", "newton-ridge", "quasi-newton", "dogleg", "conjugate-gradient"]
CONSTRAINED = ["sqp", "sqp-watchdog"]
SOLVERS = [*LEAST_SQUARES, *GENERAL, *CONSTRAINED, "interior-point", "auto"]
VARIANTS = [
    *SOLVERS,
    *("dls[W=I]", "dls[search=minimum]", "trust-region[hescal=1]", "newton[hescal=3]"),
    *(f"quasi-newton[update={update}]" for update in ("ddfp", "bfgs", "dfp")),
    *("dogleg[update=ddfp]", "dogleg[hessian=gauss-newton]", "dogleg[hescal=2]"),
    *(f"conjugate-gradient[update={update}]" for update in ("fr", "pr", "cd")),
    *("sqp[hessian=exact]", "sqp[hessian=gauss-newton]", "sqp-watchdog[version=1]"),
]

load = cache(nlp.load)


def catalog(name):
    return [load(entry) for entry in nlp.problems() if entry.startswith(f"{name}/")]


def formulas(parameters, *constraints, **objective):
    return nlp.Problem.from_dict({"parameters": parameters, "constraints": list(constraints), **objective})


def recorded(function, points):
    def call(x):
        points.append(x.copy())
        return function(x)

    return call


def path(problem, solver, **options):
    """The result, and the iterates that the callback saw, the start included."""
    iterates = []
    result = nlp.solve(problem, solver, callback=lambda iterate: iterates.append(iterate.x), **options)
    return result, np.array(iterates)


def column(result, name):
    return np.array([row.get(name, np.nan) for row in result.history], dtype=float)


def linear_fit(matrix, target, start, points=None, **limits):
    """|matrix x - target|^2, with all its derivatives."""
    return nlp.Problem.from_functions(
        start,
        residuals=recorded(lambda x: matrix @ x - target, [] if points is None else points),
        jacobian=lambda x: matrix,
        hessian=lambda x: 2 * matrix.T @ matrix,
        **limits,
    )


def reaches_reference(problem, result, local_too=False):
    """Feasible to 1e-6, and with an objective within 1e-6 of the reference's (relative, above 1)."""
    known = [problem.reference.objective, *(problem.reference.local_minima if local_too else ())]
    return result.violation <= 1e-6 and (
        any(abs(result.objective - value) <= 1e-6 * max(1, abs(value)) for value in known)
        or (result.objective > known[0] if problem.maximize else result.objective < known[0])
    )
