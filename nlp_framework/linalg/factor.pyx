"""A Cholesky factor that follows a working set, at O(n) a rotation."""

from libc.math cimport INFINITY, fabs

from nlp_framework.linalg.dense cimport copy, fill, givens, rotate, set_diagonal


cdef class Factor(Follower):
    def __cinit__(self, int n):
        self.arena, self.qr, self.n = Arena(), StreamingQR(n), n
        self.r, self.work = self.arena.reals(<Py_ssize_t>n * n), self.arena.reals(2 * n)
        self.reset(1)

    cdef void turn(self, int k, double c, double s) noexcept nogil:
        cdef int i, n = self.n
        cdef double* r = self.r + k
        for i in range(k + 1):
            r[i * n], r[i * n + 1] = c * r[i * n] + s * r[i * n + 1], s * r[i * n] - c * r[i * n + 1]
        r += k * n
        cdef double below = s * r[n + 1]
        r[n + 1] *= -c
        r[0] = givens(r[0], below, &c, &s)
        rotate(n - 1 - k, c, s, r + 1, r + n + 1)

    cdef void reset(self, double value) noexcept nogil:
        set_diagonal(self.n, self.r, self.n, value)
        self.idle = True

    cdef void load(self, WorkingSet working, const double* rows, int ld, bint triangular) noexcept nogil:
        cdef int i, n = self.n
        self.reset(0)
        self.idle = False
        self.qr.begin(n, self.r, n)
        for i in range(n):
            if not working.watch.poll(<double>n * n):
                break
            copy(n, rows + i * ld, self.work)
            if triangular:
                fill(i, 0, self.work)
            working.reduce(self.work, n, self.work + n)
            self.qr.add(self.work + n)
        self.qr.finish()

    cdef void export(self, WorkingSet working, double* rows) noexcept nogil:
        cdef int i, j, n = self.n
        for i in range(n):
            if not working.watch.poll(<double>n * n):
                break
            working.expand(self.r + i * n, n, rows + i * n)
            for j in range(n):
                rows[i * n + j] = rows[i * n + j] / working.unit[j] / working.unit[j]

    cdef double spread(self, int count) noexcept nogil:
        cdef double largest = 0, smallest = INFINITY, entry
        cdef int k
        for k in range(count):
            entry = fabs(self.r[k * (self.n + 1)])
            if not 0 < entry < INFINITY:
                return INFINITY
            largest, smallest = max(largest, entry), min(smallest, entry)
        return largest / smallest
