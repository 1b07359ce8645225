from nlp_framework.linalg.graph cimport Graph
from nlp_framework.linalg.watch cimport Watch


# Gives each node its step. Returns the number of steps; or 0 if this way does not serve, or -1 if the watch said stop.
cdef int order_hubs_last(Graph graph, Watch watch, int* step) except -2
