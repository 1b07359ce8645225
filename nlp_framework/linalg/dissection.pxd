from nlp_framework.linalg.graph cimport Graph
from nlp_framework.linalg.watch cimport Watch


# Gives each node the number of its separator, from 1 for the outermost, or leaves it 0. Returns how many separators
# there are, or -1 if the watch said stop.
cdef int dissect(Graph graph, Watch watch, int* separator) except -2
