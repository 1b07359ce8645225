"""A sum of squares' sparse derivatives at one point, outside a solve."""

from libc.math cimport INFINITY

from nlp_framework.core.evaluator cimport GRADIENT
from nlp_framework.core.run cimport Run
from nlp_framework.linalg.memory cimport new_array, read_array, to_array
from nlp_framework.linalg.sparse cimport Pattern
from nlp_framework.linalg.watch cimport now

import numpy as np

from nlp_framework.core.python_run import open_run
from nlp_framework.linalg.sparse_covariance import Entries


def jacobians_at(problem, x):
    """Those of the residuals and of the constraints, linear ones first. None if either is not finite."""
    cdef Run run = open_run(problem)
    cdef Pattern pattern = run.residual_pattern(), linear = run.domain.linear_pattern, curved = run.domain.pattern
    cdef double* entries
    values = new_array(pattern.size, &entries)
    read_array(x, 1, run.n, run.current.x)
    run.evaluator.sharpen()
    run.watch.rewind(now(), INFINITY)
    if not (run.evaluator.sparse_residuals(run.current.x, NULL, entries)
            and run.evaluator.derivatives(run.current.x, GRADIENT)):
        if run.watch.error is not None:
            raise run.watch.error
        return None
    (upper_rows, upper_columns), (lower_rows, lower_columns) = linear.coordinates(), curved.coordinates()
    normals = Entries(
        linear.rows + curved.rows, np.append(upper_rows, linear.rows + lower_rows),
        np.append(upper_columns, lower_columns),
        np.append(to_array(linear.size, run.domain.coefficients), to_array(curved.size, run.evaluator.entries)))
    return Entries(pattern.rows, *pattern.coordinates(), values), normals
