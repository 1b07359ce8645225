"""The TQ factorisation of a working set, updated by plane rotations (Gill, Murray, Saunders and Wright 1984)."""

from libc.math cimport copysign, fabs

from nlp_framework.linalg.dense cimport (
    axpy, copy, dot, fill, givens, multiply, norm, rotate, solve_lower, solve_upper,
)
from nlp_framework.linalg.small cimport SMALL, small_combine


cdef class Follower:
    cdef void turn(self, int k, double c, double s) noexcept nogil:
        pass

    cdef void shrink(self, int free) noexcept nogil:
        pass

    cdef void grow(self, int free) noexcept nogil:
        pass


cdef inline bint may_rotate(WorkingSet working) noexcept nogil:
    """A change of members costs O(n^2), and many can come at once. Once the run must stop, only the lists are kept."""
    return not working.m and working.follower.idle or working.watch.poll(<double>working.n * working.n)


cdef class WorkingSet:
    def __cinit__(self, int n, int m, *_rest):
        self.arena = Arena()
        self.n, self.m, self.singular = n, m, 1e-10
        self.follower, self.watch = Follower(), Watch()
        self.follower.idle = True
        self.unit, self.work = self.arena.reals(n), self.arena.reals(n)
        self.side = self.arena.integers(n + m)
        self.member, self.position = self.arena.integers(n), self.arena.integers(n)
        if m:
            self.basis, self.triangle = self.arena.reals(<Py_ssize_t>n * n), self.arena.reals(<Py_ssize_t>n * n)
        fill(n, 1, self.unit)
        self.clear()

    cdef void clear(self) noexcept nogil:
        cdef int j, n = self.n
        self.free = n
        for j in range(n + self.m):
            self.side[j] = NOT_HELD
        for j in range(n):
            self.member[j] = self.position[j] = j
        if self.m:
            fill(n * n, 0, self.basis)
            for j in range(n):
                self.basis[j * n + j] = self.unit[j]

    cdef void rescale(self, const double* unit) noexcept nogil:
        """Change the units and keep the members. The follower is not told: its owner must load it again."""
        cdef int k, held, side, j, n = self.n, first = self.free
        copy(n, unit, self.unit)
        if not self.m:
            return
        cdef bint idle = self.follower.idle
        self.follower.idle = True
        fill(n * n, 0, self.basis)
        for j in range(n):
            self.basis[j * n + j] = unit[j]
        self.free = n
        for k in range(n - 1, first - 1, -1):
            held = self.member[k]
            side, self.side[held] = self.side[held], NOT_HELD
            self.add(held, side)
        self.follower.idle = idle

    cdef bint add(self, int constraint, int side) noexcept nogil:
        cdef int k, n = self.n, last = self.free - 1
        cdef double c, s
        cdef double* w
        cdef bint going = may_rotate(self)
        if last < 0 or self.m and not going:
            return False
        if self.m:
            w = self.triangle + last * n
            self.normal(constraint, w)
            if not norm(self.free, w) > self.singular * norm(n, w):
                return False
            for k in range(last):
                if w[k] == 0:
                    continue
                if w[k + 1] == 0:   # a mere exchange, as for most bounds and sparse rows, needs no root
                    c, s, w[k + 1] = -w[k + 1], copysign(1, w[k]), fabs(w[k])
                else:
                    w[k + 1] = givens(-w[k + 1], w[k], &c, &s)
                w[k] = 0
                rotate(n, c, s, self.basis + k * n, self.basis + (k + 1) * n)
                if not self.follower.idle:
                    self.follower.turn(k, c, s)
            self.member[last] = constraint
        else:
            self.exchange(self.position[constraint], last)
        self.side[constraint], self.free = side, last
        if going and not self.follower.idle:
            self.follower.shrink(last)
        return True

    cdef void drop(self, int position) noexcept nogil:
        cdef int i, k, n = self.n
        cdef double c, s
        cdef double* t = self.triangle
        cdef bint going = may_rotate(self)
        self.side[self.member[position]] = NOT_HELD
        if self.m and not going:
            self.member[position] = self.member[self.free]
        elif self.m:
            for k in range(position - 1, self.free - 1, -1):
                t[k * n + k + 1] = givens(-t[k * n + k + 1], t[k * n + k], &c, &s)
                for i in range(self.free, k):
                    rotate(1, c, s, t + i * n + k, t + i * n + k + 1)
                copy(n - 1 - k, t + k * n + k + 1, t + (k + 1) * n + k + 1)
                self.member[k + 1] = self.member[k]
                rotate(n, c, s, self.basis + k * n, self.basis + (k + 1) * n)
                if not self.follower.idle:
                    self.follower.turn(k, c, s)
        else:
            self.exchange(position, self.free)
        self.free += 1
        if going and not self.follower.idle:
            self.follower.grow(self.free)

    cdef void exchange(self, int position, int target) noexcept nogil:
        """Move a parameter in the ordering: at once, or a place at a time if a matrix has to follow."""
        cdef int other
        cdef bint followed = not self.follower.idle and self.watch.poll(0)
        while position != target:
            other = position + (1 if target > position else -1) if followed else target
            self.member[position], self.member[other] = self.member[other], self.member[position]
            self.position[self.member[position]], self.position[self.member[other]] = position, other
            if followed:
                self.follower.turn(min(position, other), 0, 1)
            position = other

    cdef void reduce(self, const double* gradient, int count, double* out) noexcept nogil:
        cdef int k
        if self.m:
            multiply(count, self.n, self.basis, self.n, gradient, out)
        else:
            for k in range(count):
                out[k] = gradient[self.member[k]] * self.unit[self.member[k]]

    cdef void coordinates(self, const double* step, double* out) noexcept nogil:
        cdef int j
        for j in range(self.n):
            self.work[j] = step[j] / self.unit[j] / self.unit[j]
        self.reduce(self.work, self.n, out)

    cdef void expand(self, const double* coordinates, int count, double* step) noexcept nogil:
        cdef int k, n = self.n
        if not self.m:
            for k in range(n):
                step[self.member[k]] = coordinates[k] * self.unit[self.member[k]] if k < count else 0
            return
        if n <= SMALL:
            small_combine(n, count, self.basis, n, coordinates, step)
        else:
            fill(n, 0, step)
            for k in range(count):
                axpy(n, coordinates[k], self.basis + k * n, step)
        if count <= self.free:
            for k in range(self.free, n):
                if self.member[k] < n:
                    step[self.member[k]] = 0    # exactly, not to rounding

    cdef void normal(self, int constraint, double* out) noexcept nogil:
        cdef int k, n = self.n
        if constraint >= n:
            self.reduce(self.rows + <Py_ssize_t>(constraint - n) * n, n, out)
        elif self.m:
            for k in range(n):
                out[k] = self.basis[k * n + constraint]
        else:
            fill(n, 0, out)
            out[self.position[constraint]] = self.unit[constraint]

    cdef void reduce_matrix(self, const double* matrix, double* out, double* scratch) noexcept nogil:
        cdef int i, j, n = self.n, free = self.free
        cdef const double* row
        cdef double unit
        for i in range(free):
            if self.m and not self.watch.poll(<double>n * n):
                return
            if self.m:
                multiply(n, n, matrix, n, self.basis + i * n, scratch)
                for j in range(i + 1):
                    out[i * n + j] = out[j * n + i] = dot(n, self.basis + j * n, scratch)
            else:
                row, unit = matrix + self.member[i] * n, self.unit[self.member[i]]
                for j in range(free):
                    out[i * n + j] = row[self.member[j]] * self.unit[self.member[j]] * unit

    cdef void solve_multipliers(self, double* values) noexcept nogil:
        cdef int k
        if self.m:
            solve_lower(self.n - self.free, self.triangle + self.free * (self.n + 1), self.n, values + self.free)
        else:
            for k in range(self.free, self.n):
                values[k] /= self.unit[self.member[k]]

    cdef void solve_changes(self, double* values) noexcept nogil:
        if self.m:
            solve_upper(self.n - self.free, self.triangle + self.free * (self.n + 1), self.n, values + self.free)
        else:
            self.solve_multipliers(values)

    cdef double length(self, int constraint) noexcept nogil:
        cdef int j, n = self.n
        if constraint < n:
            return self.unit[constraint]
        for j in range(n):
            self.work[j] = self.rows[<Py_ssize_t>(constraint - n) * n + j] * self.unit[j]
        return norm(n, self.work)
