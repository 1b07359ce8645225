"""Checks a call's arguments, and keeps compiled solvers' sessions with their problem so that the next call is cheap."""

from nlp_framework.errors import PluginError, UnsupportedProblem
from nlp_framework.registry.options import parse_solver
from nlp_framework.registry.plugins import registry
from nlp_framework.registry.solver import Solver
from nlp_framework.threads import thread_count

cdef enum:
    MOST_KEPT = 8
    LARGEST_KEPT = 128      # parameters: a larger workspace is cheap to make beside its solve, and dear to keep
    THREADED_ROWS = 30_000

cdef dict by_name = registry.by_name


def resolve(solver, options):
    """The `Solver` for a name, "name[option=value]" or a Solver, and all the options given for it."""
    if isinstance(solver, Solver):
        return solver, options
    if not isinstance(solver, str):
        raise PluginError(f"Expected a solver's name, or a function decorated with @nlp.solver, not {solver!r:.60}.")
    found = by_name.get(solver)
    if found is not None:
        return found, options
    name, written = parse_solver(solver)
    return registry.solver(name), written | options


cpdef Session new_session(problem, solver, dict options):
    solver, options = resolve(solver, options)
    own, common = solver.check_options(options)
    objection = solver.objection(problem)
    if objection is not None:
        able = [name for name, other in by_name.items() if name == other.name and other.objection(problem) is None]
        raise UnsupportedProblem(f"The solver '{solver.name}' cannot take '{problem.name}': {objection}. "
                                 f"These can: {', '.join(able)}.")
    return Session(problem, solver, own, common)


cpdef Outcome run_solver(problem, solver, start, threads, dict options):
    cdef Session session = None
    cdef dict kept = problem._sessions
    key = (solver, repr(options)) if options else solver
    if kept and type(solver) is str:
        # Taken out while it runs, so another thread, or a solve inside a callback, makes its own.
        session = kept.pop(key, None)
        if session is not None and by_name.get(session.solver.name) is not session.solver:
            session = None
    if session is None:
        session = new_session(problem, solver, options)
    cdef Outcome outcome = session.solve(
        problem.start if start is None else problem._vector(start),
        1 if threads is None and session.run.evaluator.row_count < THREADED_ROWS else thread_count(threads))
    if kept is None:
        # Most problems are solved once. Keeping a session would tie them in a cycle for the collector.
        problem._sessions = {}
    elif session.method is not None and type(solver) is str and session.run.n <= LARGEST_KEPT and (
            not options or all([type(value) in (int, float, str, bool) for value in options.values()])):
        if len(kept) >= MOST_KEPT:
            kept.clear()
        kept[key] = session
    return outcome
