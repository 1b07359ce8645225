"""The step of L-BFGS-B: the generalised Cauchy point, and the minimiser of the model on the face that it lies in.

Sections 4 and 5.1 of Byrd, Lu, Nocedal and Zhu (1995), with the projection of Morales and Nocedal (2011).
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from nlp_framework.linalg.dense cimport axpy, clip, copy, dot, fill

# A step to a bound is this much too long, so that rounding cannot leave it short. The point is then clipped.
cdef double OVERSHOOT = 1 + 4 * DBL_EPSILON
# Sums that subtraction has brought down to this share of themselves have lost half their digits, and are formed again.
cdef double CANCELLED = 1e-8
# Few breakpoints lie before the Cauchy point, so they are listed only up to this many times its latest estimate.
cdef double LOOK_AHEAD = 4


cdef inline double room(Domain domain, const double* x, int j, double direction) noexcept nogil:
    """The move that takes parameter j to its bound in that direction."""
    return OVERSHOOT * ((domain.high[j] if direction > 0 else domain.low[j]) - x[j])


cdef inline double within(Domain domain, const double* x, int j, double move) noexcept nogil:
    return clip(move, room(domain, x, j, -1), room(domain, x, j, 1))


cdef void sift_down(Breakpoint* heap, int size, int place) noexcept nogil:
    cdef Breakpoint moving = heap[place]
    cdef int child, parents = size // 2
    while place < parents:
        child = 2 * place + 1
        if child + 1 < size and heap[child + 1].time < heap[child].time:
            child += 1
        if not heap[child].time < moving.time:
            break
        heap[place], place = heap[child], child
    heap[place] = moving


cdef class BoxStep:
    def __cinit__(self, Domain domain not None, Watch watch not None, int memory):
        """Its owner sets `unit`."""
        cdef Arena arena = Arena()
        cdef int n = domain.n
        self.arena, self.domain, self.watch, self.n, self.matrix = arena, domain, watch, n, CompactForm(n, memory)
        self.step, self.descent, self.newton = arena.reals(n), arena.reals(n), arena.reals(n)
        self.breakpoints = <Breakpoint*>arena.take((n if domain.bounded else 1) * sizeof(Breakpoint))
        self.p, self.stopped, self.v = arena.reals(2 * memory), arena.reals(2 * memory), arena.reals(2 * memory)

    cdef int project_gradient(self, Point point) noexcept nogil:
        cdef int j, held = 0
        cdef const double* low = self.domain.low
        cdef const double* high = self.domain.high
        cdef bint pushes
        if not self.domain.bounded:
            for j in range(self.n):
                self.descent[j] = -point.g[j] * self.unit[j]
            return 0
        for j in range(self.n):
            pushes = point.x[j] <= low[j] and point.g[j] >= 0 or point.x[j] >= high[j] and point.g[j] <= 0
            self.descent[j] = 0 if pushes else -point.g[j] * self.unit[j]
            held += pushes
            if pushes != self.matrix.held[j]:
                self.matrix.hold(j, pushes)
        return held

    cdef void find(self, Point point, bint may_be_free) noexcept nogil:
        if not (may_be_free and self.take_free_step(point)):
            while self.matrix.count and not (self.find_cauchy_point(point) and self.minimise_on_face(point)):
                # The pairs depend on each other, to rounding. The products are formed afresh for those that stay.
                self.matrix.known = 0
                self.matrix.drop_oldest()
                self.project_gradient(point)
            if not self.matrix.count:
                self.take_gradient_step(point)
        self.measure_reach(point)

    cdef bint take_free_step(self, Point point) noexcept nogil:
        """The model's minimiser by the two-loop recursion. False if it lies outside the bounds."""
        cdef int j
        copy(self.n, self.descent, self.step)
        self.matrix.solve(self.step)
        self.decrement = dot(self.n, self.descent, self.step) / 2
        for j in range(self.n):
            self.step[j] *= self.unit[j]
        for j in range(self.n if self.domain.bounded else 0):
            if not self.domain.low[j] <= point.x[j] + self.step[j] <= self.domain.high[j]:
                return False
        return True

    cdef void take_gradient_step(self, Point point) noexcept nogil:
        """With no pairs the model is separable."""
        cdef int j
        for j in range(self.n):
            self.step[j] = within(self.domain, point.x, j, self.descent[j] / self.matrix.theta * self.unit[j])
        self.decrement = -dot(self.n, point.g, self.step) / 2

    cdef int list_breakpoints(self, Point point, double end) noexcept nogil:
        """A heap of the times (4.1), up to `end`, at which the path meets a bound. Returns how many there are."""
        cdef int j, count = 0
        cdef const double* x = point.x
        cdef const double* low = self.domain.low
        cdef const double* high = self.domain.high
        cdef double rate, there
        for j in range(self.n):
            rate = self.descent[j] * self.unit[j]
            there = x[j] + end * rate
            if (there <= low[j] or there >= high[j]) and rate != 0:
                self.breakpoints[count] = Breakpoint(room(self.domain, x, j, rate) / rate, j)
                count += self.breakpoints[count].time < INFINITY
        for j in range(count // 2 - 1, -1, -1):
            sift_down(self.breakpoints, count, j)
        return count

    cdef bint find_cauchy_point(self, Point point) noexcept nogil:
        """Algorithm CP. It holds the parameters that come to a bound, and leaves their moves in `step`."""
        cdef int size = 2 * self.matrix.count, left = 0
        cdef double square = dot(self.n, self.descent, self.descent), formed = square, listed = 0, bend, minimiser
        self.time = 0
        fill(self.n, 0, self.step)
        fill(size, 0, self.stopped)
        self.matrix.multiply_transposed(self.descent, self.p)
        if not self.matrix.factorise_middle():
            return False
        while square > 0 and self.watch.poll(size * size):
            # On this segment the model's slope is t bend - square - p'M stopped.
            copy(size, self.p, self.v)
            self.matrix.middle.solve(self.v)
            bend = max(self.matrix.theta * square - dot(size, self.p, self.v), DBL_EPSILON * self.matrix.theta * square)
            minimiser = (square + dot(size, self.stopped, self.v)) / bend
            if minimiser > listed:
                listed = LOOK_AHEAD * minimiser
                left = self.list_breakpoints(point, listed)
            if not (left and minimiser >= self.breakpoints[0].time):
                self.time = max(self.time, minimiser)
                break
            square -= self.stop_at_bound(point, self.breakpoints[0])
            left -= 1
            self.breakpoints[0] = self.breakpoints[left]
            sift_down(self.breakpoints, left, 0)
            if square <= CANCELLED * formed:
                square = formed = dot(self.n, self.descent, self.descent)
                self.matrix.multiply_transposed(self.descent, self.p)
        return True

    cdef double stop_at_bound(self, Point point, Breakpoint passed) noexcept nogil:
        """Returns what the squared length of `descent` loses."""
        cdef int j = passed.parameter, size = 2 * self.matrix.count
        cdef double rate = self.descent[j]
        cdef const double* row = self.matrix.row_of(j)
        self.time, self.step[j], self.descent[j] = passed.time, room(self.domain, point.x, j, rate), 0
        axpy(size, -rate, row, self.p)
        axpy(size, self.step[j] / self.unit[j], row, self.stopped)
        self.matrix.hold(j, True)
        return rate * rate

    cdef bint minimise_on_face(self, Point point) noexcept nogil:
        """The direct primal method, written for the step from x. That spares the reduced gradient (5.4) its pass.

        The free part of the step is (descent + W v) / theta, where (M^-1 - W'ZZ'W / theta) v = stopped + p / theta.
        """
        cdef int j, size = 2 * self.matrix.count
        cdef double unprojected, projected, inverse = 1 / self.matrix.theta
        if not self.matrix.factorise_reduced():
            return False
        copy(size, self.stopped, self.v)
        axpy(size, inverse, self.p, self.v)
        self.matrix.reduced.solve(self.v)
        copy(self.n, self.descent, self.newton)
        self.matrix.add_product(self.v, self.newton)
        for j in range(self.n):
            if self.matrix.held[j]:
                self.newton[j] = self.step[j]
            else:
                self.newton[j] *= inverse * self.unit[j]
                self.step[j] = within(self.domain, point.x, j, self.newton[j])
        unprojected, projected = dot(self.n, point.g, self.newton), dot(self.n, point.g, self.step)
        self.decrement = -unprojected / 2
        if not -INFINITY < unprojected < 0:
            return False
        if not projected < 0:
            self.backtrack_to_box(point)
        return True

    cdef void backtrack_to_box(self, Point point) noexcept nogil:
        """Where the projection leads uphill: from the Cauchy point toward the minimiser, to the first bound (5.8)."""
        cdef int j
        cdef double share = 1
        for j in range(self.n):
            if not self.matrix.held[j]:
                self.step[j] = self.time * self.descent[j] * self.unit[j]
            self.newton[j] -= self.step[j]
            if self.newton[j] != 0:
                share = min(share, (room(self.domain, point.x, j, self.newton[j]) - self.step[j]) / self.newton[j])
        for j in range(self.n):
            self.step[j] = within(self.domain, point.x, j, self.step[j] + OVERSHOOT * max(share, 0.0) * self.newton[j])

    cdef void measure_reach(self, Point point) noexcept nogil:
        cdef int j
        cdef const double* x = point.x
        cdef const double* step = self.step
        cdef double there, reach = INFINITY
        for j in range(self.n if self.domain.bounded else 0):
            there = x[j] + reach * step[j]
            if there < self.domain.low[j] or there > self.domain.high[j]:
                reach = max(room(self.domain, x, j, step[j]) / step[j], 1.0)
                if reach == 1:
                    break
        for j in range(self.n if self.domain.max_step != NULL else 0):
            if self.domain.max_step[j] < reach * fabs(step[j]):
                reach = self.domain.max_step[j] / fabs(step[j])
        self.reach = reach
