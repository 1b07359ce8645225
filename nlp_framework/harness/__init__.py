"""Compares solvers: suites, worker processes, the store, the judging and the report."""
