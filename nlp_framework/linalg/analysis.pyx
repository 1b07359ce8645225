"""The analysis of a sparse symmetric matrix: its graph, an order of elimination, and the tree of fronts."""

cimport cython

from nlp_framework.linalg.assembly_tree cimport AssemblyTree, assembly_tree
from nlp_framework.linalg.dissection cimport dissect
from nlp_framework.linalg.graph cimport Graph, graph_of
from nlp_framework.linalg.hubs cimport order_hubs_last
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.minimum_degree cimport minimum_degree
from nlp_framework.linalg.sparse cimport Pattern
from nlp_framework.linalg.watch cimport Watch

import numpy as np

cdef double EXPENSIVE = 1000        # flops for each entry, from which dissection repays its time in ten factorisations


@cython.final
cdef class Analysis:
    def __cinit__(self, Pattern lower not None, hollow=None, Watch watch=None):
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
        self.complete = tree is not None
        if tree is None:
            tree = AssemblyTree(lower)
        self.tree, self.flops, self.entries = tree, tree.flops, tree.numbers


cdef int check_triangle(Pattern lower) except -1:
    cdef int i
    if lower.rows != lower.columns:
        raise ValueError(f"a symmetric matrix must be square, not {lower.rows} by {lower.columns}")
    for i in range(lower.rows):
        if lower.start[i] == lower.start[i + 1] or lower.index[lower.start[i + 1] - 1] != i:
            raise ValueError(f"row {i} of the lower triangle must end with its diagonal entry")
    return 0


cdef AssemblyTree analyse(Pattern lower, const unsigned char* hollow, Watch watch):
    """By minimum degree; or where the factor would be expensive, by nested dissection if that is cheaper."""
    cdef Arena arena = Arena()
    cdef int* node = arena.integers(lower.rows)
    cdef Graph graph = graph_of(lower, hollow, node)
    cdef int* step = arena.integers(graph.n)
    cdef AssemblyTree tree
    cdef double flops = 0
    cdef int steps = order_hubs_last(graph, watch, step) or minimum_degree(graph, NULL, watch, step, &flops)
    if steps > 1 and flops > EXPENSIVE * lower.size:
        tree = dissected_tree(lower, hollow, graph, node, watch)
        if tree is None or tree.flops < flops:
            return tree
    graph = None
    return tree_of(lower, hollow, node, step, steps, watch) if steps >= 0 else None


cdef AssemblyTree dissected_tree(Pattern lower, const unsigned char* hollow, Graph graph, const int* node, Watch watch):
    cdef Arena arena = Arena()
    cdef int* separator = arena.integers(graph.n)
    cdef int* step = arena.integers(graph.n)
    cdef double flops
    cdef int i, separators = dissect(graph, watch, separator)
    cdef int steps = minimum_degree(graph, separator, watch, step, &flops) if separators >= 0 else -1
    if steps < 0:
        return None
    for i in range(graph.n):
        if separator[i]:
            step[i] = steps + separators - separator[i]
    return tree_of(lower, hollow, node, step, steps + separators, watch)


cdef AssemblyTree tree_of(Pattern lower, const unsigned char* hollow, const int* node, const int* step, int steps,
                          Watch watch):
    """The dense rows take one more step."""
    cdef Arena arena = Arena()
    cdef int* step_of_row = arena.integers(lower.rows)
    cdef int i
    cdef bint any_dense = False
    for i in range(lower.rows):
        any_dense |= node[i] < 0
        step_of_row[i] = steps if node[i] < 0 else step[node[i]]
    return assembly_tree(lower, hollow, step_of_row, steps + any_dense, watch)
