"""Newton's step along the active constraints, and the fall that it promises: the yardstick of the optimality check.

The decrement g' H^-1 g / 2 is the same in any units of the parameters. Directions without clear upward curvature have
no Newton step, and are probed instead.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from nlp_framework.core.evaluator cimport GRADIENT
from nlp_framework.linalg.dense cimport (
    axpy, cholesky, copy, dot, eigen, eigen_work, fill, max_abs, scale, solve_lower, solve_upper,
)

cdef enum:
    MOST_DENSE = 200            # parameters; beyond, the check keeps to O(n) memory unless there are rows
    MOST_PRODUCTS = 200
    MOST_EXPLORED = 24


cdef class NewtonStep:
    def __cinit__(self, Probe probe):
        cdef int k, n = probe.domain.n
        self.arena, self.probe, self.domain, self.evaluator = Arena(), probe, probe.domain, probe.evaluator
        self.working, self.point, self.multipliers = probe.working, probe.point, probe.multipliers
        self.dense = n <= MOST_DENSE or self.working.m > 0
        self.step = self.arena.reals(n)
        for k in range(5):
            self.vectors[k] = self.arena.reals(n)
        if self.dense:
            self.hessian, self.reduced = self.arena.reals(n * n), self.arena.reals(n * n)
            self.work, self.influence = self.arena.reals(eigen_work(n)), self.arena.reals(n)

    cdef bint compute(self, double noise) noexcept nogil:
        self.decrement = self.stiffness = self.coupling = self.steepness = self.rounding = 0
        self.doubtful = False
        fill(self.domain.n, 0, self.step)
        if self.working.free == 0:
            return True
        self.working.reduce(self.point.g, self.working.free, self.vectors[0])
        self.steepness = max_abs(self.working.free, self.vectors[0])
        return self.by_factorisation(noise) if self.dense else self.by_conjugate_gradients(noise)

    cdef bint is_inert(self, int j) noexcept nogil:
        """Whether a free parameter hardly affects the objective here."""
        return self.influence[j] <= 1e-8 * fabs(self.point.f)

    cdef double probe_noise(self) noexcept nogil:
        """The rounding of an objective whose terms may cancel. A sum of squares has none of that."""
        if self.evaluator.residual_count:
            return 0
        return 16 * min(DBL_EPSILON * self.stiffness, self.rounding / DBL_EPSILON)

    cdef void try_steep_axes(self, double slope, double noise) noexcept nogil:
        """Probe along each free direction that is steeper than this."""
        cdef int k, free = self.working.free
        cdef double* g = self.vectors[0]
        cdef double* axis = self.vectors[1]
        self.working.reduce(self.point.g, free, g)
        for k in range(free):
            if fabs(g[k]) > slope:
                fill(free, 0, axis)
                axis[k] = -1 if g[k] > 0 else 1
                self.working.expand(axis, free, self.vectors[4])
                self.probe.search(self.vectors[4], 4.0 ** -7, 1, noise)

    cdef bint by_factorisation(self, double noise) noexcept nogil:
        cdef int i, j, n = self.domain.n, free = self.working.free
        cdef double* g = self.vectors[0]
        cdef double* d = self.vectors[1]
        cdef double* h = self.hessian
        cdef double* size = self.working.unit
        cdef double floor = 1e-13 if self.evaluator.exact_hessian else 1e-7
        if not self.evaluator.hessian(self.point.x, 1, self.multipliers + n + self.domain.linear, h):
            if self.evaluator.halted():
                return False
            # An infinite curvature, as of x^1.5 at 0, says nothing: leave those directions to the probe.
            for i in range(n * n):
                if not fabs(h[i]) < 1e300:
                    h[i] = 0
        for j in range(n):
            for i in range(j + 1 if self.point.nonlinear else 0):
                self.coupling = max(self.coupling, fabs(h[j * n + i]) * size[i] * size[j])
            if self.working.side[j] == 0:
                self.influence[j] = fabs(h[j * n + j]) * size[j] * size[j] / 2
                self.stiffness += self.influence[j]
                self.rounding += fabs(h[j * n + j]) * (2 * DBL_EPSILON * self.point.x[j]) ** 2
        noise += self.rounding
        self.working.reduce_matrix(h, self.reduced, d)
        if self.evaluator.halted():
            return False
        # Scale the diagonal to 1, but do not blow up a curvature that is mere rounding.
        for i in range(free):
            d[i] = sqrt(max(fabs(self.reduced[i * n + i]), noise, 1e-8 * self.stiffness if self.working.m else 0.0,
                            1e-8 * max_abs(free, self.reduced + i * n), 1e-290))
        for i in range(free):
            g[i] /= d[i]
            for j in range(free):
                self.reduced[i * n + j] = self.reduced[i * n + j] / d[i] / d[j]
        for i in range(free):
            copy(free, self.reduced + i * n, h + i * n)
        self.doubtful = cholesky(free, h, n) < free
        for i in range(free):
            self.doubtful |= not h[i * n + i] ** 2 > 100 * floor
        if self.doubtful:
            self.by_eigenvectors(floor, noise)
            return True
        solve_lower(free, h, n, g)
        self.decrement = dot(free, g, g) / 2
        solve_upper(free, h, n, g)
        for i in range(free):
            g[i] /= -d[i]
        self.working.expand(g, free, self.step)
        return True

    cdef void by_eigenvectors(self, double floor, double noise) noexcept nogil:
        cdef int i, k, explored = 0, lowest = 0, n = self.domain.n, free = self.working.free
        cdef double* g = self.vectors[0]
        cdef double* d = self.vectors[1]
        cdef double* values = self.vectors[2]
        cdef double* newton = self.vectors[3]
        cdef double* downhill = self.hessian
        cdef double* mixed = self.hessian + (n if free > 1 else 0)
        cdef double* vector
        cdef double slope
        eigen(free, self.reduced, n, values, self.work)
        floor *= max(1.0, max_abs(free, values))
        fill(free, 0, newton)
        fill(free, 0, downhill)
        fill(free, 0, mixed)
        for k in range(free):
            if values[k] < values[lowest]:
                lowest = k
        for k in range(free):
            vector = self.reduced + k * n
            slope = dot(free, vector, g)
            for i in range(free):
                vector[i] /= d[i]
            if values[k] > floor:
                self.decrement += slope * slope / (2 * values[k])
                axpy(free, -slope / values[k], vector, newton)
                continue
            axpy(free, -slope, vector, downhill)
            axpy(free, (1 + k / 16.0) / max_abs(free, vector), vector, mixed)
            if explored < MOST_EXPLORED or k == lowest:
                self.explore(vector, noise)
                explored += 1
        if explored > 1:
            self.explore(downhill, noise)
            self.explore(mixed, noise)
        self.working.expand(newton, free, self.step)
        if explored < free and not self.point.nonlinear and self.probe.fall <= 1e-6 * fabs(self.point.f) + 100 * noise:
            self.follow_valley(downhill if max_abs(free, downhill) > 0 else mixed, floor, noise)

    cdef void follow_valley(self, const double* coordinates, double floor, double noise) noexcept nogil:
        """A straight probe soon climbs the wall of a curved valley. Bring each back down by Newton's steps."""
        cdef int k, attempt, _correction, n = self.domain.n, free = self.working.free
        cdef double* g = self.vectors[0]
        cdef double* values = self.vectors[2]
        cdef double* across = self.vectors[3]
        cdef double* direction = self.vectors[4]
        cdef double fall
        self.working.expand(coordinates, free, direction)
        scale(n, 1 / max_abs(free, coordinates), direction)
        for attempt in range(6):
            fall = self.probe.fall_along(direction, (-0.1 if attempt % 2 else 0.1) * 0.1 ** (attempt // 2))
            for _correction in range(3):
                if not -INFINITY < fall < -noise or not self.evaluator.derivatives(self.probe.x, GRADIENT):
                    break
                self.working.reduce(self.evaluator.gradient, free, g)
                fill(free, 0, across)
                for k in range(free):
                    if values[k] > floor:
                        axpy(free, -dot(free, self.reduced + k * n, g) / values[k], self.reduced + k * n, across)
                self.working.expand(across, free, g)
                axpy(n, 1, g, self.probe.x)
                fall = self.probe.fall_here()

    cdef void explore(self, const double* coordinates, double noise) noexcept nogil:
        cdef int j
        cdef double tilt = 0, longest = INFINITY, largest = max_abs(self.working.free, coordinates)
        cdef double* direction = self.vectors[4]
        if not largest > 0:
            return
        self.working.expand(coordinates, self.working.free, direction)
        scale(self.domain.n, 1 / largest, direction)
        self.domain.units(self.point.x, self.probe.change)
        for j in range(self.domain.n):
            longest = min(longest, 16 * self.probe.change[j] / fabs(direction[j]))
            tilt += direction[j] / self.probe.change[j]
        if tilt < 0:
            scale(self.domain.n, -1, direction)     # from a symmetric start, people mean the positive answer
        self.probe.search(direction, 4.0 ** -10, min(longest, 4.0 ** 14), noise)

    cdef bint by_conjugate_gradients(self, double noise) noexcept nogil:
        cdef int i, count, free = self.working.free
        cdef double* residual = self.vectors[0]
        cdef double* direction = self.vectors[1]
        cdef double* image = self.vectors[2]
        cdef double* newton = self.vectors[3]
        cdef double square, first, curvature, length
        # A product with signs in no pattern estimates the trace.
        for i in range(free):
            direction[i] = 1 if (<unsigned int>i * 2654435761U) >> 16 & 1 else -1
        if self.product(direction, image):
            self.stiffness = fabs(dot(free, direction, image)) / 2
            self.rounding = 8 * DBL_EPSILON * DBL_EPSILON * self.stiffness
        scale(free, -1, residual)
        copy(free, residual, direction)
        fill(free, 0, newton)
        square = first = dot(free, residual, residual)
        for count in range(MOST_PRODUCTS):
            if square <= 1e-10 * first:
                break
            if not self.product(direction, image):
                return False
            curvature = dot(free, direction, image)
            if not curvature > 0:
                self.doubtful = True
                self.explore(direction, noise + self.rounding)
                break
            length = square / curvature
            axpy(free, length, direction, newton)
            axpy(free, -length, image, residual)
            self.decrement += length * square / 2
            if count >= 10 and length * square < 1e-4 * self.decrement and square <= 1e-4 * first \
                    or count >= 20 and self.decrement < 1e-3 * noise:
                break
            curvature, square = square, dot(free, residual, residual)
            scale(free, square / curvature, direction)
            axpy(free, 1, residual, direction)
        self.working.expand(newton, free, self.step)
        return True

    cdef bint product(self, const double* direction, double* out) noexcept nogil:
        """The reduced Hessian times a vector, by a difference of gradients within the bounds."""
        cdef int j, n = self.domain.n, free = self.working.free
        cdef double* x = self.vectors[4]
        cdef double length = (1e-5 if self.evaluator.differenced else 1e-7) / max_abs(free, direction)
        self.working.expand(direction, free, x)
        for j in range(n):
            x[j] = self.point.x[j] + length * x[j]
        self.domain.project(x)
        if not self.evaluator.derivatives(x, GRADIENT):
            return False
        for j in range(n):
            x[j] = (self.evaluator.gradient[j] - self.point.g[j]) / length
        self.working.reduce(x, free, out)
        return True
