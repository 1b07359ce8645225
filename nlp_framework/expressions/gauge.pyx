"""Running bounds over one piece of a looped problem: on its rounding errors, and on the reach of its switches."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from nlp_framework.expressions.graph cimport Node, is_switch
from nlp_framework.expressions.rounding cimport WALK_ROWS
from nlp_framework.expressions.runner cimport place_of, read_places
from nlp_framework.linalg.memory cimport array_data, new_array
from nlp_framework.linalg.simd cimport OP_COPY

from nlp_framework.expressions.columns import progression


cdef class Gauge:
    def __cinit__(self, piece):
        self.arena, self.piece, self.walk, self.rows = Arena(), piece, Walk(piece.graph, piece.roots), piece.rows
        self.targets, self.leaf_count = progression(piece.functions), piece.leaves
        read_places(self.targets, &self.functions)
        if piece.over_rows:
            self.feed, self.moving = Feed(piece.sources, WALK_ROWS), Feed(piece.sources[:piece.leaves], WALK_ROWS)
            self.columns = <const double**>self.arena.take(2 * self.feed.count * sizeof(double*))
            self.values = self.arena.reals(self.walk.count * WALK_ROWS)
            self.bounds = self.arena.reals(self.walk.count * WALK_ROWS)
            self.stride = WALK_ROWS
        else:
            read_places(piece.indices, &self.leaves)
            self.inputs = self.arena.reals(2 * self.leaf_count)
            self.values, self.bounds, self.stride = self.walk.values, self.walk.bounds, 1

    cdef int measure(self, const double* x, const double* moves, double unit, Py_ssize_t first) noexcept nogil:
        """Fill `values` and `bounds` for the rows from `first`, and return how many they are."""
        cdef int k, count = min(self.stride, self.rows - first)
        if self.feed is None:
            for k in range(self.leaf_count):
                self.inputs[k] = x[self.leaves.index[k]]
                self.inputs[self.leaf_count + k] = moves[self.leaves.index[k]] if moves != NULL else 0
            self.walk.run(self.inputs, self.inputs + self.leaf_count, unit, NULL, 0)
            return 1
        cdef const double** moved = self.columns + self.feed.count if moves != NULL else NULL
        self.feed.fetch(&x, first, count, self.columns)
        if moves != NULL:
            self.moving.fetch(&moves, first, count, moved)
        self.walk.run_rows(self.columns, moved, unit, count, self.values, self.bounds)
        return count

    cdef void add_noise(self, const double* x, double* noise) noexcept nogil:
        cdef Py_ssize_t first = 0
        cdef int i, k, count
        while first < self.rows:
            count = self.measure(x, NULL, DBL_EPSILON, first)
            for k in range(self.walk.root_count):
                for i in range(count):
                    noise[place_of(&self.functions, first + i + k)] += self.bounds[self.walk.roots[k] * self.stride + i]
            first += count

    def distances(self, x, sizes):
        """The switches' nodes; and by switch and row, its distance from zero and how far the sizes can move it."""
        cdef int i, k, a, b, count
        cdef Py_ssize_t at, first = 0
        cdef Node* nodes = self.walk.nodes
        cdef double* distance
        cdef double* reach
        cdef list switches = [k for k in range(self.walk.count) if is_switch(nodes, nodes + k)]
        distances = new_array((len(switches), self.rows), &distance)
        reaches = new_array((len(switches), self.rows), &reach)
        while first < self.rows:
            count, at = self.measure(array_data(x), array_data(sizes), 0, first), first
            for k in switches:
                a, b = nodes[k].a * self.stride, nodes[k].b * self.stride
                for i in range(count):
                    distance[at + i] = fabs(self.values[a + i] - (self.values[b + i] if nodes[k].op < OP_COPY else 0))
                    reach[at + i] = self.bounds[a + i] + (self.bounds[b + i] if nodes[k].op < OP_COPY else 0)
                at += self.rows
            first += count
        return [nodes[k].mark for k in switches], distances, reaches
