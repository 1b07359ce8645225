from nlp_framework.linalg.graph cimport Graph
from nlp_framework.linalg.watch cimport Watch


# Gives a step of elimination to each node that is not `held`, which may be NULL, and estimates the work of those steps.
# Returns their number, or -1 if the watch said stop.
cdef int minimum_degree(Graph graph, const int* held, Watch watch, int* step, double* flops) except -2
