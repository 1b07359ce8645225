"""Minimum degree takes the square of a node's degree in time. Nodes of high degree, such as the parameters of a group
of rows or the cameras of a bundle, are therefore ordered apart and last, where that makes little fill.
"""

cimport cython

from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.minimum_degree cimport minimum_degree

cdef enum:
    HUB = 64            # the least degree of a hub
    ABOVE_MEAN = 4      # and its least ratio to the mean
    WORTHWHILE = 16     # the hubs' squared degrees, over the edges, from which two orderings are quicker than one
    FEW = 32            # a component may touch so many hubs,
    PER_DEGREE = 4      # and so many times its greatest degree. With more, its fronts would be long.


@cython.final
cdef class Split:
    """The hubs, and the connected components of the rest."""
    cdef Arena arena
    cdef Graph graph
    cdef Graph touched      # by component, its hubs
    cdef int hubs, others
    cdef int* number        # by node, among the others; or for hub number k, -1 - k
    cdef int* component     # by node, from 1
    cdef int* queue
    cdef int* seen          # by hub

    def __cinit__(self, Graph graph, double least):
        cdef int i
        self.arena, self.graph = Arena(), graph
        self.number, self.component = self.arena.integers(graph.n), self.arena.integers(graph.n)
        for i in range(graph.n):
            if graph.start[i + 1] - graph.start[i] >= least:
                self.number[i] = -1 - self.hubs
                self.hubs += 1
            else:
                self.number[i] = self.others
                self.others += 1
        self.queue, self.seen = self.arena.integers(self.others), self.arena.integers(self.hubs)
        self.touched = Graph(self.others, graph.start[graph.n])

    cdef bint find_components(self) noexcept nogil:
        """False if one touches too many hubs."""
        cdef int root, i, j, head, size, count = 0
        cdef Py_ssize_t k, degree, used = 0
        for root in range(self.graph.n):
            if self.number[root] < 0 or self.component[root]:
                continue
            count += 1
            self.queue[0], self.component[root], head, size, degree = root, count, 0, 1, 0
            while head < size:
                i = self.queue[head]
                head += 1
                degree = max(degree, self.graph.start[i + 1] - self.graph.start[i])
                for k in range(self.graph.start[i], self.graph.start[i + 1]):
                    j = self.graph.index[k]
                    if self.number[j] < 0:
                        j = self.touched.index[used] = -1 - self.number[j]
                        used += self.seen[j] != count
                        self.seen[j] = count
                    elif not self.component[j]:
                        self.queue[size], self.component[j] = j, count
                        size += 1
            self.touched.start[count] = used
            if used - self.touched.start[count - 1] > FEW + PER_DEGREE * degree:
                return False
        return True

    cdef void list_others(self, Graph rest) noexcept nogil:
        cdef int i
        cdef Py_ssize_t k, used = 0
        for i in range(self.graph.n):
            if self.number[i] >= 0:
                for k in range(self.graph.start[i], self.graph.start[i + 1]):
                    rest.index[used] = self.number[self.graph.index[k]]
                    used += rest.index[used] >= 0
                rest.start[self.number[i] + 1], rest.weight[self.number[i]] = used, self.graph.weight[i]

    cdef double most_joins(self) noexcept nogil:
        cdef int c
        cdef double count, total = self.graph.start[self.graph.n]
        for c in range(self.others):
            count = max(self.touched.start[c + 1] - self.touched.start[c], 0)
            total += count * count
        return min(total, <double>self.hubs * self.hubs)

    cdef bint join_hubs(self, Graph joined, Watch watch) noexcept nogil:
        """As they are once the rest is eliminated. False if the watch said stop."""
        cdef int i, j, c, own
        cdef Py_ssize_t k, q, used = 0
        cdef int* visited = self.queue      # by component
        for c in range(self.others):
            visited[c] = 0
        for i in range(self.graph.n):
            own = self.number[i]
            if own >= 0:
                continue
            self.seen[-1 - own] = own
            for k in range(self.graph.start[i], self.graph.start[i + 1]):
                j = self.graph.index[k]
                c = self.component[j] - 1
                if c < 0:
                    used = self.join(joined, used, own, -1 - self.number[j])
                elif visited[c] != own:
                    visited[c] = own
                    for q in range(self.touched.start[c], self.touched.start[c + 1]):
                        used = self.join(joined, used, own, self.touched.index[q])
            joined.start[-own], joined.weight[-1 - own] = used, self.graph.weight[i]
            if not watch.poll(FEW * (self.graph.start[i + 1] - self.graph.start[i])):
                return False
        return True

    cdef inline Py_ssize_t join(self, Graph joined, Py_ssize_t used, int own, int hub) noexcept nogil:
        if self.seen[hub] == own:
            return used
        self.seen[hub], joined.index[used] = own, hub
        return used + 1


cdef int order_hubs_last(Graph graph, Watch watch, int* step) except -2:
    cdef double degree, squares = 0, edges = graph.start[graph.n]
    cdef double least = max(<double>HUB, ABOVE_MEAN * edges / max(graph.n, 1))
    cdef int i
    cdef bint apart = False
    cdef Split split
    for i in range(graph.n):
        degree = graph.start[i + 1] - graph.start[i]
        squares += degree * degree if degree >= least else 0
    if squares > WORTHWHILE * edges:
        split = Split(graph, least)
        with nogil:
            apart = split.find_components()
    return order_apart(split, watch, step) if apart else 0


cdef int order_apart(Split split, Watch watch, int* step) except -2:
    cdef Graph rest = Graph(split.others, split.graph.start[split.graph.n])
    cdef Graph joined = Graph(split.hubs, <Py_ssize_t>split.most_joins())
    cdef int* step_of_other = split.arena.integers(split.others)
    cdef int* step_of_hub = split.arena.integers(split.hubs)
    cdef double flops
    cdef int i, number
    with nogil:
        split.list_others(rest)
        if not split.join_hubs(joined, watch):
            return -1
    cdef int first = minimum_degree(rest, NULL, watch, step_of_other, &flops)
    cdef int second = minimum_degree(joined, NULL, watch, step_of_hub, &flops)
    if first < 0 or second < 0:
        return -1
    for i in range(split.graph.n):
        number = split.number[i]
        step[i] = step_of_other[number] if number >= 0 else first + step_of_hub[-1 - number]
    return first + second
