"""Approximate minimum degree (Amestoy, Davis and Duff, 1996), on a graph whose nodes have weights.

An eliminated node becomes an element: the clique of its neighbours. A variable lists its elements, and then the
variables to which no element joins it. The lists' pool grows, where the paper's is compacted.
"""

cimport cython
from libc.stdlib cimport free, malloc, realloc
from libc.string cimport memcpy

from nlp_framework.linalg.assembly_tree cimport front_flops
from nlp_framework.linalg.memory cimport Arena

ctypedef struct Node:
    Py_ssize_t start        # of its list in the pool
    Py_ssize_t mark         # of an element: 0 once it is absorbed; else, less `stamp`, its weight outside the pivot's
    int length, elements
    bint held               # it is never a pivot, and in no list by degree
    int weight              # 0 unless it is a principal variable; negated while it is in the pivot's element
    int degree              # of a variable, the bound on its external degree; of an element, its weight
    int next, previous      # among those of its degree; or in the pivot's element, the next with its hash, and that


@cython.final
cdef class QuotientGraph:
    cdef Arena arena
    cdef Node* nodes
    cdef int* pool
    cdef int* first         # by degree
    cdef int* bucket        # by hash
    cdef int* step          # or, for a node that was merged into node j, -1 - j
    cdef Py_ssize_t used, capacity, stamp
    cdef int n, total, left, least, steps
    cdef int held           # the weight of those nodes
    cdef double work, flops

    def __cinit__(self, Graph graph):
        cdef int i
        self.arena, self.n, self.used = Arena(), graph.n, graph.start[graph.n]
        for i in range(self.n):
            self.total += graph.weight[i]
        self.left, self.stamp, self.capacity = self.total, 2, 2 * self.used + self.n + 1
        self.nodes = <Node*>self.arena.take(self.n * sizeof(Node))
        self.first, self.bucket = self.arena.integers(self.total + 1), self.arena.integers(2 * self.n + 1)
        self.pool = <int*>malloc(self.capacity * sizeof(int))
        if self.pool == NULL:
            raise MemoryError()

    def __dealloc__(self):
        free(self.pool)

    cdef void load(self, Graph graph, const int* held) noexcept nogil:
        cdef int i
        cdef Py_ssize_t k
        cdef Node* node
        memcpy(self.pool, graph.index, self.used * sizeof(int))
        for i in range(self.total + 1):
            self.first[i] = -1
        for i in range(self.n - 1, -1, -1):
            node = self.nodes + i
            node.start, node.length = graph.start[i], graph.start[i + 1] - graph.start[i]
            node.weight, node.mark, node.held = graph.weight[i], 1, held != NULL and held[i] != 0
            self.held += node.held * node.weight
            for k in range(graph.start[i], graph.start[i + 1]):
                node.degree += graph.weight[graph.index[k]]
            self.enlist(i)

    cdef inline void enlist(self, int i) noexcept nogil:
        cdef Node* node = self.nodes + i
        if node.held:
            return
        node.next, node.previous = self.first[node.degree], -1
        if node.next >= 0:
            self.nodes[node.next].previous = i
        self.first[node.degree] = i
        self.least = min(self.least, node.degree)

    cdef inline void delist(self, Node* node) noexcept nogil:
        if node.held:
            return
        if node.next >= 0:
            self.nodes[node.next].previous = node.previous
        if node.previous >= 0:
            self.nodes[node.previous].next = node.next
        else:
            self.first[node.degree] = node.next

    cdef bint eliminate_next(self) noexcept nogil:
        """False if memory ran out."""
        cdef int* grown
        if self.used + self.n > self.capacity:
            grown = <int*>realloc(self.pool, 2 * self.capacity * sizeof(int))
            if grown == NULL:
                return False
            self.pool, self.capacity = grown, 2 * self.capacity
        while self.first[self.least] < 0:
            self.least += 1
        cdef int p = self.first[self.least], before = self.left
        cdef Node* pivot = self.nodes + p
        self.delist(pivot)
        self.step[p] = self.steps
        self.steps += 1
        self.left -= pivot.weight
        pivot.weight = 0
        self.form_element(pivot)
        self.measure_elements(pivot)
        self.update_variables(pivot, p)
        self.stamp += self.total + 1
        self.merge_twins(pivot)
        self.finish_element(pivot)
        self.flops += front_flops(before - self.left, pivot.degree)
        return True

    cdef inline void form_element(self, Node* pivot) noexcept nogil:
        """The union of the pivot's variables and those of its elements, which it absorbs."""
        cdef int k, q, count, length = 0, weight = 0
        cdef int* own = self.pool + pivot.start
        cdef int* out = self.pool + self.used if pivot.elements else own
        cdef int* members
        cdef Node* node
        for k in range(pivot.elements + 1):
            if k < pivot.elements:
                node = self.nodes + own[k]
                members, count = self.pool + node.start, node.length if node.mark else 0
                node.mark = 0
            else:
                members, count = own + k, pivot.length - k
            for q in range(count):
                node = self.nodes + members[q]
                if node.weight > 0:
                    weight += node.weight
                    node.weight = -node.weight
                    self.delist(node)
                    out[length] = members[q]
                    length += 1
        pivot.start, pivot.length, pivot.degree = out - self.pool, length, weight

    cdef inline void measure_elements(self, Node* pivot) noexcept nogil:
        """The paper's Algorithm 2: the weight that each element has outside the pivot's."""
        cdef int k, q, weight
        cdef Py_ssize_t mark, stamp = self.stamp
        cdef Node* node
        cdef Node* element
        cdef int* own
        for k in range(pivot.length):
            node = self.nodes + self.pool[pivot.start + k]
            own, weight = self.pool + node.start, node.weight
            for q in range(node.elements):
                element = self.nodes + own[q]
                mark = element.mark
                if mark:
                    element.mark = (mark if mark >= stamp else stamp + element.degree) + weight

    cdef inline void update_variables(self, Node* pivot, int p) noexcept nogil:
        """Prune each member's list, and bound its degree outside the pivot's element."""
        cdef int k, q, i, j, length, elements, weight
        cdef Py_ssize_t outside, mark, stamp = self.stamp
        cdef unsigned int key
        cdef Node* nodes = self.nodes
        cdef Node* node
        cdef int* own
        for k in range(pivot.length):
            i = self.pool[pivot.start + k]
            node = nodes + i
            own, length, outside, key = self.pool + node.start, 0, 0, 0
            self.work += node.length
            for q in range(node.elements):
                j = own[q]
                mark = nodes[j].mark
                if mark > stamp:
                    outside += mark - stamp
                    key += j
                    own[length] = j
                    length += 1
                else:
                    nodes[j].mark = 0       # aggressive absorption
            elements = length
            for q in range(node.elements, node.length):
                j = own[q]
                weight = nodes[j].weight
                if weight > 0:
                    outside += weight
                    key += j
                    own[length] = j
                    length += 1
            if length == 0 and not node.held:       # mass elimination
                self.step[i] = self.step[p]
                self.left += node.weight
                pivot.degree += node.weight
                node.weight = 0
                continue
            # The list has lost the pivot or one of its elements, so there is room.
            own[length] = own[elements]
            own[elements] = p
            node.length, node.elements, node.degree = length + 1, elements + 1, min(node.degree, outside)
            node.previous = key % <unsigned int>(2 * pivot.length)
            node.next = self.bucket[node.previous] - 1
            self.bucket[node.previous] = i + 1

    cdef inline void merge_twins(self, Node* pivot) noexcept nogil:
        """Members with the same list become one supervariable."""
        cdef int k, i, j
        cdef Node* nodes = self.nodes
        cdef Node* node
        for k in range(pivot.length):
            node = nodes + self.pool[pivot.start + k]
            if node.weight == 0:
                continue
            i = self.bucket[node.previous] - 1
            self.bucket[node.previous] = 0
            while i >= 0:
                j = nodes[i].next if nodes[i].weight else -1
                while j >= 0:
                    if nodes[j].weight and self.are_twins(nodes + i, nodes + j):
                        nodes[i].weight += nodes[j].weight
                        nodes[j].weight = 0
                        self.step[j] = -1 - i
                    j = nodes[j].next
                i = nodes[i].next

    cdef inline bint are_twins(self, Node* a, Node* b) noexcept nogil:
        cdef int q
        if a.length != b.length or a.elements != b.elements or a.held != b.held:
            return False
        self.stamp += 1
        for q in range(a.length):
            self.nodes[self.pool[a.start + q]].mark = self.stamp - 1
        for q in range(b.length):
            if self.nodes[self.pool[b.start + q]].mark != self.stamp - 1:
                return False
        return True

    cdef inline void finish_element(self, Node* pivot) noexcept nogil:
        cdef int k, i, length = 0
        cdef int* members = self.pool + pivot.start
        cdef Node* node
        for k in range(pivot.length):
            i = members[k]
            node = self.nodes + i
            if node.weight:
                node.weight = -node.weight
                node.degree = min(node.degree + pivot.degree, self.left) - node.weight      # the paper's (4)
                self.enlist(i)
                members[length] = i
                length += 1
        pivot.length = length
        if pivot.start == self.used:
            self.used += length

    cdef void place_merged(self) noexcept nogil:
        cdef int i, j, following, step
        for i in range(self.n):
            j = i
            while self.step[j] < 0:
                j = -1 - self.step[j]
            step, j = self.step[j], i
            while self.step[j] < 0:
                following = -1 - self.step[j]
                self.step[j] = step
                j = following


cdef int minimum_degree(Graph graph, const int* held, Watch watch, int* step, double* flops) except -2:
    cdef QuotientGraph quotient = QuotientGraph(graph)
    cdef bint fits = True
    quotient.step = step
    with nogil:
        quotient.load(graph, held)
        while quotient.left > quotient.held and fits:
            quotient.work = 1
            fits = quotient.eliminate_next()
            if not watch.poll(quotient.work):
                return -1
    if not fits:
        raise MemoryError()
    quotient.place_merged()
    flops[0] = quotient.flops
    return quotient.steps
