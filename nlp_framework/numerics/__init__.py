"""The parts that solvers share: the active set, models, searches, updates and the SQP subproblem."""
