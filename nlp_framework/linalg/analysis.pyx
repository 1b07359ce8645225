"""The analysis of a sparse symmetric matrix: its graph, an order of elimination, and the tree of fronts."""

cimport cython

from nlp_framework.linalg.assembly_tree cimport AssemblyTree, assembly_tree
from nlp_framework.linalg.graph cimport Graph, graph_of
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.minimum_degree cimport minimum_degree
from nlp_framework.linalg.sparse cimport Pattern
from nlp_framework.linalg.watch cimport Watch

import numpy as np


@cython.final
cdef class Analysis:
    def __init__(self, Pattern lower not None, hollow=None, Watch watch=None):
        cdef const unsigned char[::1] flags
        cdef const unsigned char* marked = NULL
        check_triangle(lower)
        self.n = lower.rows
        if hollow is not None:
            hollow = np.ascontiguousarray(hollow, bool)
            if hollow.shape != (self.n,):
                raise ValueError(f"hollow has shape {hollow.shape}, but the matrix has {self.n} rows")
            flags = hollow.view(np.uint8)
            marked = &flags[0] if self.n else NULL
        cdef AssemblyTree tree = analyse(lower, marked, Watch() if watch is None else watch)
        if tree is not None:
            self.tree, self.complete, self.flops, self.entries = tree, True, tree.flops, tree.numbers


cdef int check_triangle(Pattern lower) except -1:
    cdef int i
    if lower.rows != lower.columns:
        raise ValueError(f"a symmetric matrix must be square, not {lower.rows} by {lower.columns}")
    for i in range(lower.rows):
        if lower.start[i] == lower.start[i + 1] or lower.index[lower.start[i + 1] - 1] != i:
            raise ValueError(f"row {i} of the lower triangle must end with its diagonal entry")
    return 0


cdef AssemblyTree analyse(Pattern lower, const unsigned char* hollow, Watch watch):
    cdef Arena arena = Arena()
    cdef int* step = arena.integers(lower.rows)
    cdef Graph graph = graph_of(lower, hollow, step)
    cdef int* step_of_node = arena.integers(graph.n)
    cdef int i, steps = minimum_degree(graph, watch, step_of_node)
    cdef bint any_dense = False
    if steps < 0:
        return None
    graph = None
    for i in range(lower.rows):
        any_dense |= step[i] < 0
        step[i] = steps if step[i] < 0 else step_of_node[step[i]]
    return assembly_tree(lower, hollow, step, steps + any_dense, watch)
