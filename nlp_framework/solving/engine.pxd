from nlp_framework.solving.session cimport Outcome, Session

cpdef Session new_session(problem, solver, dict options)
cpdef Outcome run_solver(problem, solver, start, threads, dict options)
