"""Checks a call's arguments, and keeps compiled solvers' sessions with their problem so that the next call is cheap."""

from nlp_framework.core.stops cimport MAX_SECONDS
from nlp_framework.linalg.dense cimport all_finite
from nlp_framework.linalg.memory cimport read_array

import numpy as np

from nlp_framework.errors import PluginError, UnsupportedProblem
from nlp_framework.problem.survey import PatternChanged, persist
from nlp_framework.registry.options import parse_solver
from nlp_framework.registry.plugins import registry
from nlp_framework.registry.solver import Solver
from nlp_framework.solving.warm_start import WarmStart
from nlp_framework.threads import thread_count

cdef enum:
    MOST_KEPT = 16
    LARGEST_KEPT = 128      # parameters: a larger workspace is cheap to make beside its solve, and dear to keep
    THREADED_ROWS = 30_000

cdef dict by_name = registry.by_name
cdef object ndarray = np.ndarray, DOUBLE = np.dtype(float)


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
    """A solve begins again if its callables outgrow the patterns that it was set up for."""
    try:
        return solve_once(problem, solver, start, threads, options)
    except PatternChanged:
        pass
    return persist(solve_once, problem, solver, start, threads, options)


cpdef Outcome solve_once(problem, solver, start, threads, dict options):
    """Solve with a session that is kept with the problem, or with its family: see Problem._family."""
    cdef Session session
    cdef Outcome outcome
    cdef dict kept
    key, family = key_for(solver, options), problem._family
    if family is None:
        kept = problem._sessions
        if kept is None:
            # Most problems are solved once. Keeping a session would tie them in a cycle for the collector.
            problem._sessions = {}
        session = take(kept, key) or new_session(problem, solver, options)
        outcome = solve(session, problem, start, threads)
    else:
        kept, key = family[0], key and (key, family[1])
        session = take(kept, key)
        if session is None:
            session = new_session(problem, solver, options)
        else:
            session.run.problem = problem
            session.run.evaluator.adopt(problem)
        outcome = solve(session, problem, start, threads)
        if session.method is not None:
            session.run.problem = None
            session.run.evaluator.adopt(None)
    keep(kept, key, session)
    return outcome


cdef inline Outcome solve(Session session, problem, start, threads):
    session.run.first_multipliers = NULL
    if type(start) is WarmStart:
        session.run.first_multipliers, start = session.keep_multipliers(start.multipliers), start.x
    if not takes_as_it_is(session, problem.start if start is None else start):
        read_array(problem.start if start is None else problem._vector(start), 1, session.run.n, session.start)
    return session.solve(
        1 if threads is None and session.run.evaluator.row_count < THREADED_ROWS else thread_count(threads))


cdef inline bint takes_as_it_is(Session session, start) except -1:
    """Copy a start that is a vector of finite doubles. Reading any other takes longer than a small solve."""
    if type(start) is not ndarray or start.ndim != 1 or start.dtype is not DOUBLE or len(start) != session.run.n:
        return False
    read_array(start, 1, session.run.n, session.start)
    return all_finite(session.run.n, session.start)


cdef inline object key_for(solver, dict options):
    """None for a call whose session is not to be kept."""
    if type(solver) is not str:
        if not isinstance(solver, Solver) or by_name.get(solver.name) is not solver:
            return None
        solver = solver.name
    if not options:
        return solver
    for value in options.values():
        if type(value) not in (int, float, str, bool):
            return None
    return solver, repr(options)


cdef inline Session take(dict kept, key):
    # Taken out while it runs, so another thread, or a solve inside a callback, makes its own.
    cdef Session session = kept.pop(key, None) if kept else None
    return session if session is not None and by_name.get(session.solver.name) is session.solver else None


cdef inline int keep(dict kept, key, Session session) except -1:
    if kept is not None and key is not None and session.method is not None and session.run.n <= LARGEST_KEPT and (
            session.run.stop != MAX_SECONDS):   # the limit may have cut its set-up short
        if len(kept) >= MOST_KEPT:
            kept.clear()
        kept[key] = session
    return 0
