"""The compact form of the limited-memory BFGS matrix: section 3 of Byrd, Lu, Nocedal and Zhu (1995).

The products of the pairs are kept from one iteration to the next. A new pair costs one pass over the others, and a
parameter that reaches or leaves a bound costs O(m^2).
"""

from nlp_framework.linalg.dense cimport axpy, cholesky, copy, dot, fill, scale, solve_lower, solve_upper

cdef enum:
    BLOCK = 512     # parameters at a time: the few vectors that meet every pair stay in the L1 cache


cdef class Saddle:
    def __cinit__(self, int most):
        self.arena, self.ld = Arena(), most
        self.p, self.e = self.arena.reals(most * most), self.arena.reals(most * most)
        self.q = self.arena.reals(most * most)

    cdef bint factorise(self, int order) noexcept nogil:
        """P = R'R, E <- E R^-1, and the Cholesky factor of the Schur complement Q + E P^-1 E'."""
        cdef int i, j, ld = self.ld
        self.order = order
        if cholesky(order, self.p, ld) < order:
            return False
        for i in range(order):
            solve_lower(order, self.p, ld, self.e + i * ld)
            for j in range(i + 1):
                self.q[j * ld + i] += dot(order, self.e + i * ld, self.e + j * ld)
        return cholesky(order, self.q, ld) == order

    cdef void solve(self, double* v) noexcept nogil:
        cdef int i, order = self.order, ld = self.ld
        solve_lower(order, self.p, ld, v)
        for i in range(order):
            v[order + i] += dot(order, self.e + i * ld, v)
        solve_lower(order, self.q, ld, v + order)
        solve_upper(order, self.q, ld, v + order)
        scale(order, -1, v)
        for i in range(order):
            axpy(order, v[order + i], self.e + i * ld, v)
        solve_upper(order, self.p, ld, v)


cdef void shift(int order, double* matrix, int ld) noexcept nogil:
    """Drop the first row and column, which leaves a matrix of this order."""
    cdef int i
    for i in range(order):
        copy(order, matrix + (i + 1) * ld + 1, matrix + i * ld)


cdef void clear_border(int k, double* matrix, int ld) noexcept nogil:
    cdef int i
    for i in range(k + 1):
        matrix[i * ld + k] = matrix[k * ld + i] = 0


cdef class CompactForm(Corrections):
    def __cinit__(self, int n, int most):
        self.middle, self.reduced = Saddle(most), Saddle(most)
        self.held = <char*>self.arena.take(n)
        self.ss, self.held_ss = self.arena.reals(most * most), self.arena.reals(most * most)
        self.sy, self.split_sy = self.arena.reals(most * most), self.arena.reals(most * most)
        self.free_yy = self.arena.reals(most * most)
        self.block, self.row = self.arena.reals(min(n, BLOCK)), self.arena.reals(2 * most)

    cdef void forget(self) noexcept nogil:
        cdef int j
        self.count = self.known = 0
        for j in range(self.n):
            self.held[j] = False

    cdef void drop_oldest(self) noexcept nogil:
        Corrections.drop_oldest(self)
        self.known = max(self.known - 1, 0)
        shift(self.known, self.ss, self.most)
        shift(self.known, self.held_ss, self.most)
        shift(self.known, self.free_yy, self.most)
        shift(self.known, self.sy, self.most)
        shift(self.known, self.split_sy, self.most)

    cdef void change_units(self, const double* ratio) noexcept nogil:
        Corrections.change_units(self, ratio)
        self.known = 0

    cdef void multiply_transposed(self, const double* v, double* out) noexcept nogil:
        cdef int k, size, first = 0, count = self.count
        for k in range(self.known, count):
            clear_border(k, self.ss, self.most)
            clear_border(k, self.held_ss, self.most)
            clear_border(k, self.free_yy, self.most)
            clear_border(k, self.sy, self.most)
            clear_border(k, self.split_sy, self.most)
        fill(2 * count, 0, out)
        while first < self.n:
            size = min(self.n - first, BLOCK)
            for k in range(count):
                out[k] += dot(size, self.y[k] + first, v + first)
                out[count + k] += dot(size, self.s[k] + first, v + first)
            for k in range(self.known, count):
                self.add_products(k, first, size)
            first += size
        scale(count, self.theta, out + count)
        self.known = count

    cdef void add_products(self, int k, int first, int size) noexcept nogil:
        """Those of pair k with itself and the older ones, over one block of parameters."""
        cdef int i, j, ld = self.most
        cdef const double* s = self.s[k] + first
        cdef const double* y = self.y[k] + first
        cdef const char* held = self.held + first
        cdef double* free_y = self.block
        for j in range(size):
            free_y[j] = 0 if held[j] else y[j]
            if held[j] and s[j] != 0:   # rare: it has just come to its bound
                for i in range(k + 1):
                    self.held_ss[i * ld + k] += s[j] * self.s[i][first + j]
                for i in range(k):
                    self.split_sy[k * ld + i] += s[j] * self.y[i][first + j]
        for i in range(k + 1):
            self.ss[i * ld + k] += dot(size, self.s[i] + first, s)
            self.split_sy[i * ld + k] -= dot(size, self.s[i] + first, free_y)
            self.free_yy[i * ld + k] += dot(size, self.y[i] + first, free_y)
            self.sy[k * ld + i] += dot(size, self.y[i] + first, s)

    cdef void add_product(self, const double* v, double* out) noexcept nogil:
        cdef int k, size, first = 0
        while first < self.n:
            size = min(self.n - first, BLOCK)
            for k in range(self.count):
                axpy(size, v[k], self.y[k] + first, out + first)
                axpy(size, self.theta * v[self.count + k], self.s[k] + first, out + first)
            first += size

    cdef const double* row_of(self, int j) noexcept nogil:
        cdef int k
        for k in range(self.count):
            self.row[k], self.row[self.count + k] = self.y[k][j], self.theta * self.s[k][j]
        return self.row

    cdef void hold(self, int j, bint held) noexcept nogil:
        cdef int i, known = self.known, ld = self.most
        cdef double sign = 1 if held else -1
        cdef double* y = self.row
        cdef double* s = self.row + known
        if self.held[j] == held:
            return
        self.held[j] = held
        for i in range(known):
            y[i], s[i] = self.y[i][j], self.s[i][j]
        for i in range(known):
            axpy(known - i, sign * s[i], s + i, self.held_ss + i * ld + i)
            axpy(known - i, -sign * y[i], y + i, self.free_yy + i * ld + i)
            axpy(known, sign * s[i], y, self.split_sy + i * ld)

    cdef bint factorise_middle(self) noexcept nogil:
        """M^-1 = [-D L'; L theta S'S], from (3.4)."""
        cdef int i, j, ld = self.most
        for i in range(self.count):
            for j in range(self.count):
                self.middle.p[i * ld + j] = self.curvature[i] if i == j else 0
                self.middle.e[i * ld + j] = self.sy[i * ld + j] if j < i else 0
                self.middle.q[i * ld + j] = self.theta * self.ss[i * ld + j]
        return self.middle.factorise(self.count)

    cdef bint factorise_reduced(self) noexcept nogil:
        """The differences in M^-1 - W'ZZ'W / theta are the held parts of the products, so nothing cancels."""
        cdef int i, j, ld = self.most
        for i in range(self.count):
            for j in range(self.count):
                self.reduced.p[i * ld + j] = self.free_yy[i * ld + j] / self.theta + (
                    self.curvature[i] if i == j else 0)
                self.reduced.e[i * ld + j] = self.split_sy[i * ld + j]
                self.reduced.q[i * ld + j] = self.theta * self.held_ss[i * ld + j]
        return self.reduced.factorise(self.count)
