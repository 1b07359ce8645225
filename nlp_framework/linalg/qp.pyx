"""A dense active-set QP: Goldfarb and Idnani's dual method (1983), in null-space form.

Being dual it needs no feasible start, cannot cycle on degenerate constraints, and proves infeasibility. In null-space
form the constraints hold to rounding however ill-conditioned H is. An elastic constraint is one whose multiplier has
a bound, so the l1-penalised problem needs no extra variables.
"""

from libc.math cimport INFINITY, fabs, isfinite

from nlp_framework.linalg.dense cimport (
    axpy, clip, copy, dot, fill, multiply, multiply_lower, multiply_upper, norm, scale, solve_lower, solve_upper,
)
from nlp_framework.linalg.working_set cimport AT_LOWER, AT_UPPER, NOT_HELD


cdef inline bint is_identity(Factor factor) noexcept nogil:
    """As it is for a projection, which then needs no triangular solve."""
    return factor.idle and factor.r[0] == 1


cdef inline double minimise_over_free(int n, int free, const double* r, double* g, double* u,
                                      double* ru) noexcept nogil:
    """Given the other coordinates of u, find the first `free`. Adds those others of Hu to g, and returns u'Hu."""
    cdef int k
    for k in range(free):
        ru[k] = -g[k]
    solve_lower(free, r, n, ru)
    for k in range(free):
        u[k] = ru[k] - dot(n - free, r + k * n + free, u + free)
    solve_upper(free, r, n, u)
    if free == n:
        return dot(n, ru, ru)
    multiply_upper(n - free, r + free * (n + 1), n, u + free, ru + free)
    cdef double curvature = dot(n, ru, ru)
    multiply_lower(n, r, n, ru, ru)
    axpy(n - free, 1, ru + free, g + free)
    return curvature


cdef class QP:
    def __cinit__(self, int n, int m):
        cdef Arena arena = Arena()
        self.arena, self.n, self.m, self.max_iterations = arena, n, m, 100 + 10 * (n + m)
        self.working, self.factor, self.watch = WorkingSet(n, m), Factor(n), Watch()
        self.working.follower, self.working.watch = self.factor, self.watch
        self.working.rows = self.rows = arena.reals(<Py_ssize_t>m * n)
        self.gradient, self.step, self.shifted = arena.reals(n), arena.reals(n), arena.reals(n)
        self.u, self.v, self.w = arena.reals(n), arena.reals(n), arena.reals(n)
        self.lower, self.upper, self.penalty = arena.reals(n + m), arena.reals(n + m), arena.reals(n + m)
        self.tolerance, self.lengths = arena.reals(n + m), arena.reals(n + m)
        self.multipliers, self.values = arena.reals(n + m), arena.reals(n + m)
        self.wanted, self.forgiven = arena.integers(n + m), arena.integers(n + m)
        fill(n + m, INFINITY, self.penalty)

    cdef void restart(self, const double* unit) noexcept nogil:
        copy(self.n, unit, self.working.unit)
        self.working.clear()
        self.factor.reset(1)

    cdef int solve(self, int first_changed) noexcept nogil:
        cdef int entering, side, direction
        self.iterations, self.culprit = 0, -1
        self.warm_start(first_changed)
        self.minimise_on_working_set()
        while self.watch.poll(self.n * (self.n + self.m)) and self.release_one():
            self.iterations += 1
            self.minimise_on_working_set()
        while self.watch.poll(self.n * (self.n + self.m)):
            entering = self.most_violated(&side, &direction)
            if entering < 0:
                return QP_SOLVED if isfinite(self.size) else QP_LIMIT
            if self.iterations >= self.max_iterations:
                return QP_LIMIT
            if not self.enter(entering, side, direction):
                self.culprit = entering
                return QP_INFEASIBLE
            self.minimise_on_working_set()
        return QP_LIMIT

    cdef void warm_start(self, int first_changed) noexcept nogil:
        cdef int i, k, side, n = self.n, total = n + self.m
        cdef int* held = self.working.side
        for k in range(self.working.free, n):
            i = self.working.member[k]
            if i >= n + first_changed or not isfinite(self.lower[i] if held[i] == AT_LOWER else self.upper[i]):
                self.wanted[i] = held[i]
                self.working.drop(k)
        for i in range(total):
            self.multipliers[i], self.forgiven[i], self.lengths[i] = 0, False, -1
            if self.lower[i] == self.upper[i] and held[i] == NOT_HELD and self.watch.poll(n * n):
                self.working.add(i, AT_LOWER)
        for i in range(total):
            if self.wanted[i]:
                side, self.wanted[i] = self.wanted[i], NOT_HELD
                if self.watch.poll(n * n) and held[i] == NOT_HELD and isfinite(
                        self.lower[i] if side == AT_LOWER else self.upper[i]):
                    self.working.add(i, side)

    cdef void minimise_on_working_set(self) noexcept nogil:
        """The step, and the members' multipliers. Violated elastic constraints enter through the gradient."""
        cdef int i, k, n = self.n, free = self.working.free
        cdef double* r = self.factor.r
        cdef double* u = self.u
        cdef double* g = self.w
        cdef int* held = self.working.side
        self.working.reduce(self.shifted_gradient() if self.iterations else self.gradient, n, g)
        for k in range(free, n):
            i = self.working.member[k]
            u[k] = self.lower[i] if held[i] == AT_LOWER else self.upper[i]
        if free < n:
            self.working.solve_changes(u)
        if is_identity(self.factor):
            for k in range(free):
                u[k] = -g[k]
            self.curvature = dot(n, u, u)
            axpy(n - free, 1, u + free, g + free)
        else:
            self.curvature = minimise_over_free(n, free, r, g, u, self.v)
        self.size = norm(n, u)
        self.working.expand(u, n, self.step)
        if free < n:
            self.working.solve_multipliers(g)
        for k in range(free, n):
            i = self.working.member[k]
            self.multipliers[i] = g[k]
            if i < n:
                self.step[i] = self.lower[i] if held[i] == AT_LOWER else self.upper[i]
        copy(n, self.step, self.values)
        multiply(self.m, n, self.rows, n, self.step, self.values + n)

    cdef const double* shifted_gradient(self) noexcept nogil:
        cdef int i, n = self.n
        copy(n, self.gradient, self.shifted)
        for i in range(n + self.m):
            if self.multipliers[i] != 0 and self.working.side[i] == NOT_HELD:
                if i < n:
                    self.shifted[i] -= self.multipliers[i]
                else:
                    axpy(n, -self.multipliers[i], self.rows + <Py_ssize_t>(i - n) * n, self.shifted)
        return self.shifted

    cdef inline double limit(self, int constraint, int side, double direction) noexcept nogil:
        """The end, in that direction, of the range of the multiplier of a constraint held on that side."""
        if side * direction > 0 or self.lower[constraint] == self.upper[constraint]:
            return self.penalty[constraint] if direction > 0 else -self.penalty[constraint]
        return 0

    cdef inline bint release_one(self) noexcept nogil:
        """Drop the member whose multiplier is furthest out of its range. The dual method starts when none is."""
        cdef int i, k, worst = -1
        cdef double allowed, excess, largest = 0, settled = 0
        for k in range(self.working.free, self.n):
            i = self.working.member[k]
            allowed = clip(self.multipliers[i], self.limit(i, self.working.side[i], -1),
                           self.limit(i, self.working.side[i], 1))
            if allowed != self.multipliers[i]:
                excess = fabs(self.multipliers[i] - allowed) * self.working.length(i)
                if excess > largest:
                    worst, largest, settled = k, excess, allowed
        if worst >= 0:
            self.multipliers[self.working.member[worst]] = settled
            self.working.drop(worst)
        return worst >= 0

    cdef inline int most_violated(self, int* side, int* direction) noexcept nogil:
        """The constraint outside the working set that is furthest from agreeing with its multiplier, or -1."""
        cdef int i, which, way, worst = -1
        cdef double gap, value, largest = 0
        for i in range(self.n + self.m):
            value = self.values[i]
            if self.working.side[i] != NOT_HELD:
                self.multipliers[i] = clip(self.multipliers[i], self.limit(i, self.working.side[i], -1),
                                           self.limit(i, self.working.side[i], 1))
                continue
            if self.multipliers[i] == 0:
                if self.lower[i] <= value <= self.upper[i]:
                    continue
                which = way = AT_LOWER if value < self.lower[i] else AT_UPPER
            else:   # an elastic constraint that pays its penalty, and should be violated
                which = AT_LOWER if self.multipliers[i] > 0 else AT_UPPER
                way = -which
            gap = way * ((self.lower[i] if which == AT_LOWER else self.upper[i]) - value)
            if not gap > 0 or self.forgiven[i]:
                continue
            if self.lengths[i] < 0:
                self.lengths[i] = self.working.length(i)
            gap = gap / self.lengths[i] if self.lengths[i] > 0 else INFINITY
            if gap > largest and gap > 4e-15 * self.size:
                worst, largest, side[0], direction[0] = i, gap, which, way
        return worst

    cdef bint enter(self, int entering, int side, int direction) noexcept nogil:
        """Move the entering multiplier until its constraint holds, dropping members whose multipliers run out."""
        cdef int i, k, free, leaving, n = self.n
        cdef double* r = self.factor.r
        cdef double* rate = self.w
        cdef double* v = self.v
        cdef double gap = direction * ((self.lower[entering] if side == AT_LOWER else self.upper[entering])
                                       - self.values[entering])
        cdef double speed, t, room, own, end = self.limit(entering, side, direction)
        cdef bint moved = False, identity = is_identity(self.factor)
        while self.watch.poll(n * n):
            self.iterations += 1
            free, speed = self.working.free, 0
            self.working.normal(entering, rate)
            if norm(free, rate) > self.working.singular * norm(n, rate):
                copy(free, rate, v)
                if not identity:
                    solve_lower(free, r, n, v)
                speed = dot(free, v, v)
                for k in range(0 if identity else free):
                    axpy(n - free, -v[k], r + k * n + free, rate + free)
            elif not moved and gap <= self.tolerance[entering] + 1e-12 * self.lengths[entering] * self.size:
                self.forgiven[entering] = True
                return True
            scale(n - free, -direction, rate + free)
            self.working.solve_multipliers(rate)
            own = fabs(end - self.multipliers[entering])
            t, leaving = min(own, gap / speed if speed > 0 else INFINITY), -1
            for k in range(free, n):
                i = self.working.member[k]
                if speed == 0 and fabs(rate[k]) * self.working.length(i) <= 1e-11 * self.lengths[entering]:
                    rate[k] = 0     # rounding, not a real part in the dependence
                if rate[k] != 0:
                    room = max(0.0, (self.limit(i, self.working.side[i], rate[k]) - self.multipliers[i]) / rate[k])
                    if room < t:
                        t, leaving = room, k
            if not t < INFINITY:
                fill(n + self.m, 0, self.multipliers)
                self.multipliers[entering] = direction
                for k in range(free, n):
                    self.multipliers[self.working.member[k]] = rate[k]
                return False
            if leaving < 0:
                if t == own:
                    self.multipliers[entering] = end
                elif not self.working.add(entering, side):
                    self.multipliers[entering], self.forgiven[entering] = 0, True
                return True
            for k in range(free, n):
                self.multipliers[self.working.member[k]] += t * rate[k]
            i = self.working.member[leaving]
            self.multipliers[i] = self.limit(i, self.working.side[i], rate[leaving])
            self.multipliers[entering] += t * direction
            gap -= t * speed
            self.working.drop(leaving)
            moved = True
        return True     # to solve(), which sees the watch too
