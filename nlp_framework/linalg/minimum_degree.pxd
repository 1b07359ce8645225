from nlp_framework.linalg.graph cimport Graph
from nlp_framework.linalg.watch cimport Watch


# Gives each node the step at which it is eliminated. Returns the number of steps, or -1 if the watch said stop.
cdef int minimum_degree(Graph graph, Watch watch, int* step) except -2
