"""Nested dissection by level sets (George and Liu, 1978), down to parts that minimum degree orders well.

They cut at the middle level. Here it is the level that is smallest for the product of the two sides.
"""

cimport cython
from libc.math cimport INFINITY

from nlp_framework.linalg.memory cimport Arena

cdef enum:
    SMALLEST_PART = 800     # nodes: a smaller part gains nothing by a cut
    MOST_PARTS = 128        # below this share of the graph, a better order saves too little of the work
    LOPSIDED = 16           # a cut must leave this share on each side, which bounds the depth
    UNSEEN = -1
    CUT = -2


@cython.final
cdef class Dissection:
    cdef Arena arena
    cdef Graph graph
    cdef int* level         # by node
    cdef int* queue         # the nodes of a part, by levels
    cdef int* width         # by level, the weight of the nodes that lead on to the next, other than to a leaf
    cdef int* weight        # by level
    cdef int* separator
    cdef int size, levels, count

    def __cinit__(self, Graph graph):
        self.arena, self.graph = Arena(), graph
        self.level, self.queue = self.arena.integers(graph.n), self.arena.integers(graph.n + 1)
        self.width, self.weight = self.arena.integers(graph.n), self.arena.integers(graph.n)

    cdef void search(self, int root) noexcept nogil:
        """Breadth first, through the root's part."""
        cdef const Py_ssize_t* start = self.graph.start
        cdef const int* index = self.graph.index
        cdef int* level = self.level
        cdef int* queue = self.queue
        cdef int i, j, own = -1, head = 0, size = 1
        cdef Py_ssize_t k
        cdef bint touches
        queue[0], level[root] = root, 0
        while head < size:
            i, touches = queue[head], False
            head += 1
            if level[i] != own:
                own = level[i]
                self.width[own] = self.weight[own] = 0
            for k in range(start[i], start[i + 1]):
                j = index[k]
                if level[j] == UNSEEN:
                    level[j], queue[size] = own + 1, j
                    size += 1
                touches |= (level[j] > own) & (start[j + 1] - start[j] > 1)
            self.weight[own] += self.graph.weight[i]
            self.width[own] += self.graph.weight[i] * touches
        self.size, self.levels = size, own + 1

    cdef void forget(self) noexcept nogil:
        cdef int k
        for k in range(self.size):
            if self.level[self.queue[k]] != CUT:
                self.level[self.queue[k]] = UNSEEN

    cdef int best_level(self) noexcept nogil:
        """Or -1 if no level has enough on both sides."""
        cdef int level, best = -1
        cdef double ratio, before, total = 0, passed = 0, least = INFINITY
        for level in range(self.levels):
            total += self.weight[level]
        for level in range(self.levels - 1):
            passed += self.weight[level]
            before = passed - self.width[level]
            ratio = self.width[level] / (before * (total - passed))
            if 0 < ratio < least and LOPSIDED * min(before, total - passed) >= total:
                best, least = level, ratio
        return best

    cdef void cut(self, int level) noexcept nogil:
        cdef int i, j, q
        cdef Py_ssize_t k
        self.count += 1
        for q in range(self.size):
            i = self.queue[q]
            if self.level[i] != level:
                continue
            for k in range(self.graph.start[i], self.graph.start[i + 1]):
                j = self.graph.index[k]
                if self.level[j] > level and self.graph.start[j + 1] - self.graph.start[j] > 1:
                    self.level[i], self.separator[i] = CUT, self.count
                    break
        self.forget()

    cdef bint run(self, Watch watch) noexcept nogil:
        """A part that is not cut keeps its levels, so that no other of its nodes starts a search."""
        cdef int i, level, smallest = max(<int>SMALLEST_PART, self.graph.n // MOST_PARTS)
        for i in range(self.graph.n):
            self.level[i] = UNSEEN
        for i in range(self.graph.n):
            while self.level[i] == UNSEEN:
                self.search(i)
                if self.size > smallest:
                    self.forget()
                    self.search(self.queue[self.size - 1])      # from a node that is nearly peripheral
                    level = self.best_level()
                    if level >= 0:
                        self.cut(level)
                if not watch.poll(self.size):
                    return False
        return True


cdef int dissect(Graph graph, Watch watch, int* separator) except -2:
    cdef Dissection dissection = Dissection(graph)
    cdef bint complete
    dissection.separator = separator
    with nogil:
        complete = dissection.run(watch)
    return dissection.count if complete else -1
