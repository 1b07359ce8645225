"""The graph of a symmetric matrix, without its dense rows, and with each hollow row joined to a partner.

A pair is eliminated in one front, where it can be a 2 by 2 pivot (Duff and Pralet, 2005). They match by the size of the
entries. Here only the structure is known.
"""

cimport cython
from libc.limits cimport INT_MIN
from libc.math cimport sqrt

cdef enum:
    DENSE = 10          # times the root of the order: the degree from which minimum degree takes quadratic time
    SHORT = 32          # the longest row or column whose cycles are counted, which takes the square of its length
    LOPSIDED = 4        # a long row takes no partner so much shorter: that will be eliminated before it anyway
    TALL = 2            # with more rows than this for each column, the rows of A go first unaided
    FREE = -1
    ASIDE = -2

cdef enum:
    PLAIN
    HOLLOW
    SOFT        # a row of A in [H A'; A -E] that is not hollow: its E or its neighbours' H may still be small


@cython.final
cdef class Graph:
    def __cinit__(self, int n, Py_ssize_t size):
        self.arena, self.n = Arena(), n
        self.start = <Py_ssize_t*>self.arena.take((n + 2) * sizeof(Py_ssize_t))
        self.index, self.weight = self.arena.integers(size + 1), self.arena.integers(n)


cdef inline int degree(Graph graph, int i) noexcept nogil:
    return graph.start[i + 1] - graph.start[i]


cdef Graph graph_of(Pattern lower, const unsigned char* hollow, int* node):
    cdef int i, first, count = 0, n = lower.rows
    cdef Graph rows = Graph(n, 2 * <Py_ssize_t>(lower.size - n))
    cdef Arena arena = Arena()
    cdef int* partner = arena.integers(n)
    cdef int* work = arena.integers(n)
    cdef unsigned char* kind = <unsigned char*>arena.take(n)
    # Where most rows are long, none is an exception.
    cdef double longest = max(DENSE * sqrt(n), 2 * (2.0 * lower.size / max(n, 1)))
    with nogil:
        mirror(lower, rows)
        for i in range(n):
            partner[i] = ASIDE if degree(rows, i) > longest else FREE
        first = trailing_block(lower)
        if n - first > TALL * first:
            first = n
        for i in range(n):
            kind[i] = HOLLOW if hollow and hollow[i] else SOFT if i >= first else PLAIN
        match(rows, kind, partner, work)
        for i in range(n):
            if partner[i] == ASIDE:
                node[i] = -1
            elif 0 <= partner[i] < i:
                node[i] = node[partner[i]]
            else:
                node[i] = count
                count += 1
    if count == n:
        return rows
    cdef Graph graph = Graph(count, rows.start[n])
    with nogil:
        compress(rows, partner, node, graph, work)
    return graph


cdef void mirror(Pattern lower, Graph graph) noexcept nogil:
    """Both triangles, without the diagonal, which is the last entry of each row."""
    cdef int i, j, k
    cdef Py_ssize_t* place = graph.start + 1
    for i in range(graph.n):
        graph.weight[i] = 1
        place[i + 1] += lower.start[i + 1] - lower.start[i] - 1
        for k in range(lower.start[i], lower.start[i + 1] - 1):
            place[lower.index[k] + 1] += 1
    for i in range(graph.n):
        place[i + 1] += place[i]
    for i in range(graph.n):
        for k in range(lower.start[i], lower.start[i + 1] - 1):
            j = lower.index[k]
            graph.index[place[i]] = j
            graph.index[place[j]] = i
            place[i] += 1
            place[j] += 1


cdef int trailing_block(Pattern lower) noexcept nogil:
    """The first row of the largest diagonal block at the end."""
    cdef int first = lower.rows, reach = -1
    while first > 0:
        if lower.start[first] - lower.start[first - 1] > 1:
            reach = max(reach, lower.index[lower.start[first] - 2])
        if reach >= first - 1:
            break
        first -= 1
    return first


cdef void match(Graph graph, const unsigned char* kind, int* partner, int* shared) noexcept nogil:
    """Greedily: the hollow rows that have no choice, then the other hollow rows, then the soft ones.

    A soft row takes only a partner of no greater degree, which minimum degree might otherwise eliminate before it.
    """
    cdef int i, j, turn
    for turn in range(2):
        for i in range(graph.n):
            if kind[i] == HOLLOW and partner[i] == FREE and (turn or degree(graph, i) == 1):
                j = best_partner(graph, kind, partner, shared, i)
                if j < 0:
                    j = release_partner(graph, kind, partner, i)
                if j >= 0 and degree(graph, i) <= SHORT + LOPSIDED * degree(graph, j):
                    partner[i], partner[j] = j, i
    for i in range(graph.n):
        if kind[i] == SOFT and partner[i] == FREE and has_lesser_neighbour(graph, partner, i):
            j = best_partner(graph, kind, partner, shared, i)
            if degree(graph, j) <= degree(graph, i):
                partner[i], partner[j] = j, i


cdef inline bint has_lesser_neighbour(Graph graph, const int* partner, int i) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(graph.start[i], graph.start[i + 1]):
        if partner[graph.index[k]] == FREE and degree(graph, graph.index[k]) <= degree(graph, i):
            return True
    return False


cdef int best_partner(Graph graph, const unsigned char* kind, const int* partner, int* shared, int i) noexcept nogil:
    """The free neighbour on most cycles of length four through row i, as the centre of a stencil is; or -1."""
    cdef int j, cycles, score, best = -1, best_score = INT_MIN
    cdef Py_ssize_t k, q
    cdef bint counted = 1 < degree(graph, i) <= SHORT
    if counted:
        count_shared(graph, i, 1, shared)
    for k in range(graph.start[i], graph.start[i + 1]):
        j = graph.index[k]
        if partner[j] != FREE:
            continue
        cycles = 0
        if counted and degree(graph, j) <= SHORT:
            for q in range(graph.start[j], graph.start[j + 1]):
                if kind[graph.index[q]] != PLAIN and graph.index[q] != i:
                    cycles += shared[graph.index[q]] - 1
        score = cycles * SHORT - degree(graph, j)
        if score > best_score:
            best, best_score = j, score
    if counted:
        count_shared(graph, i, -1, shared)
    return best


cdef inline void count_shared(Graph graph, int i, int step, int* shared) noexcept nogil:
    cdef Py_ssize_t k, q
    cdef int j
    for k in range(graph.start[i], graph.start[i + 1]):
        j = graph.index[k]
        if degree(graph, j) <= SHORT:
            for q in range(graph.start[j], graph.start[j + 1]):
                shared[graph.index[q]] += step


cdef int release_partner(Graph graph, const unsigned char* kind, int* partner, int i) noexcept nogil:
    """A neighbour of row i whose own partner could move to another, and has; or -1."""
    cdef Py_ssize_t k, q
    cdef int rival, other
    for k in range(graph.start[i], graph.start[i + 1]):
        rival = partner[graph.index[k]]
        if rival >= 0 and kind[rival] == HOLLOW and degree(graph, rival) <= SHORT:
            for q in range(graph.start[rival], graph.start[rival + 1]):
                other = graph.index[q]
                if partner[other] == FREE and other != i:
                    partner[rival], partner[other] = other, rival
                    return graph.index[k]
    return -1


cdef void compress(Graph rows, const int* partner, const int* node, Graph graph, int* seen) noexcept nogil:
    cdef int i, j, row, own
    cdef Py_ssize_t k, size = 0
    for i in range(rows.n):
        if partner[i] == ASIDE or 0 <= partner[i] < i:
            continue
        own, row = node[i], i
        seen[own] = own + 1
        while row >= 0:
            graph.weight[own] += 1
            for k in range(rows.start[row], rows.start[row + 1]):
                j = node[rows.index[k]]
                if j >= 0:
                    graph.index[size] = j
                    size += seen[j] != own + 1
                    seen[j] = own + 1
            row = partner[i] if row == i else -1
        graph.start[own + 1] = size
