"""Print a digest of every built-in solver's result on every catalog problem, one line each.

A restructuring that should change no result is checked by running this before and after it, and comparing the output.
"""

import hashlib
import json

import nlp_framework as nlp

MOST_ITERATIONS = 500
MOST_PARAMETERS_AS_CALLABLES = 4


def as_callables(problem: nlp.Problem) -> nlp.Problem:
    """With differenced derivatives, and without its constraints."""
    function = {"residuals": problem.residuals} if problem.least_squares else {"objective": problem.objective}
    bounds = list(zip(problem.lower, problem.upper, strict=True))
    return nlp.Problem.from_functions(problem.start, bounds=bounds, name=f"{problem.name} as callables", **function)


def digest(problem: nlp.Problem, solver: nlp.Solver) -> str:
    try:
        saved = nlp.solve(problem, solver, max_iterations=MOST_ITERATIONS).to_dict()
    except (nlp.UnsupportedProblem, nlp.ProblemError) as error:
        return type(error).__name__
    del saved["seconds"]
    return f"{saved['status']} {hashlib.sha256(json.dumps(saved).encode()).hexdigest()[:16]}"


def main() -> None:
    solvers = [solver for solver in nlp.solvers() if solver.function.__module__.startswith("nlp_solvers")]
    for name in nlp.problems():
        problem = nlp.load(name)
        forms = [problem]
        if problem.n <= MOST_PARAMETERS_AS_CALLABLES and not problem.constraint_names and not problem.maximize:
            forms.append(as_callables(problem))
        for form in forms:
            for solver in solvers:
                print(name, form.name, solver.name, digest(form, solver))


if __name__ == "__main__":
    main()
