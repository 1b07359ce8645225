from nlp_framework.core.run cimport Run
from nlp_framework.linalg.qp cimport QP

# Move run.x0 to the nearest point that meets the bounds and the linear constraints, or stop the run as infeasible.
# `qp` has the linear rows first. Its units are set here; a violation up to `tolerance` is forgiven.
cdef bint make_feasible(Run run, QP qp, double tolerance) noexcept nogil
cdef QP linear_qp(Run run, int rows)
