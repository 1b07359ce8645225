"""The Gauss-Newton models of several fits abreast, from their Gram matrices. GaussNewtonModel is the one for a fit."""

cimport cython

from nlp_framework.linalg.dense cimport fill
from nlp_framework.linalg.lanes cimport lane_kernels, pair
from nlp_framework.numerics.acceleration cimport mixing_weights
from nlp_framework.numerics.damping cimport (
    MOST_DAMPINGS, DampingSearch, begin_search, damping_change, ends_search, narrow_search, needs_damping,
)

cdef double ZEROS[ABREAST]
cdef double ONES[ABREAST]
cdef double MINUS_ONES[ABREAST]
fill(ABREAST, 1, ONES)
fill(ABREAST, -1, MINUS_ONES)


cdef double* numbers(Arena arena, int count) except NULL:
    return arena.reals(ABREAST * max(count, ABREAST))   # a long array starts on a cache line


@cython.final
cdef class LaneModel:
    def __cinit__(self, int n):
        cdef int k
        cdef Arena arena = Arena()
        self.arena, self.lanes, self.n, self.size = arena, lane_kernels(), n, n + pair(n + 1, 0)
        self.here, self.trial = numbers(arena, self.size), numbers(arena, self.size)
        self.saved, self.factor = numbers(arena, self.size), numbers(arena, self.size)
        self.scales, self.kept_scales = numbers(arena, n), numbers(arena, n)
        self.newton, self.step, self.mixed = numbers(arena, n), numbers(arena, n), numbers(arena, n)
        self.work = numbers(arena, 2 * DEPTH * n)
        for k in range(DEPTH + 1):
            self.earlier[k] = numbers(arena, 2 * n)

    cdef void begin(self, int lane) noexcept nogil:
        cdef int j
        for j in range(self.n):
            self.kept_scales[j * ABREAST + lane] = 0

    cdef void save(self, int lane) noexcept nogil:
        cdef int k
        for k in range(self.size):
            self.saved[k * ABREAST + lane] = self.here[k * ABREAST + lane]

    cdef void restore(self, int lane) noexcept nogil:
        cdef int k
        for k in range(self.size):
            self.here[k * ABREAST + lane] = self.saved[k * ABREAST + lane]

    cdef void linearise(self, const double* moved, const double* settled) noexcept nogil:
        cdef const double* gram = self.here + self.n * ABREAST
        self.lanes.choose(self.size, moved, self.trial, self.here)
        self.lanes.survey(self.n, gram, self.here, self.kept_scales, self.scales, &self.survey)
        self.lanes.choose(self.n, settled, self.scales, self.kept_scales)
        self.lanes.solve(self.n, gram, self.here, self.scales, ZEROS, self.factor, self.newton, &self.whole)

    cdef const double* variances(self) noexcept nogil:
        self.lanes.invert(self.n, self.factor, self.work + self.n * ABREAST, self.work)
        return self.work

    cdef void remember(self, const double* arrived) noexcept nogil:
        cdef int k
        for k in range(DEPTH, 0, -1):
            self.lanes.choose(2 * self.n, arrived, self.earlier[k - 1], self.earlier[k])
        self.lanes.choose(self.n, arrived, self.here, self.earlier[0])
        self.lanes.choose(self.n, arrived, self.newton, self.earlier[0] + self.n * ABREAST)

    cdef void extrapolate(self, const int* known) noexcept nogil:
        cdef int k, lane, n = self.n, length = n * ABREAST
        cdef const double* gram = self.here + length
        cdef double* changes = self.work                # of the step, since each earlier iterate
        cdef double* images = self.work + DEPTH * length
        cdef double squares[DEPTH][ABREAST]
        cdef double along[DEPTH][ABREAST]
        cdef double weights[DEPTH][ABREAST]
        cdef double cross[ABREAST]
        cdef double gamma[DEPTH]
        for k in range(DEPTH):
            self.lanes.add(n, self.earlier[k + 1] + length, MINUS_ONES, self.newton, changes + k * length)
            self.lanes.multiply(n, gram, changes + k * length, images + k * length)
            self.lanes.dot(n, images + k * length, changes + k * length, squares[k])
            self.lanes.dot(n, images + k * length, self.newton, along[k])
        self.lanes.dot(n, images, changes + length, cross)
        for lane in range(ABREAST):
            gamma[0] = gamma[1] = 0
            if known[lane] == DEPTH:
                mixing_weights(squares[0][lane], cross[lane], squares[1][lane], along[0][lane], along[1][lane], gamma)
            elif known[lane]:
                mixing_weights(squares[0][lane], 0, 0, along[0][lane], 0, gamma)
            weights[0][lane], weights[1][lane] = gamma[0], gamma[1]
        for k in range(DEPTH):
            self.lanes.add(n, self.earlier[k + 1], MINUS_ONES, self.here, images)
            self.lanes.add(n, images, ONES, changes + k * length, images)
            self.lanes.add(n, self.mixed if k else self.newton, weights[k], images, self.mixed)
        self.lanes.multiply(n, gram, self.mixed, images)
        self.lanes.dot(n, images, self.mixed, self.mixed_square)
        self.lanes.dot(n, gram + pair(n, 0) * ABREAST, self.mixed, self.mixed_slope)

    cdef void damp(self, const double* radius, double* damping) noexcept nogil:
        cdef DampingSearch searches[ABREAST]
        cdef bint searching[ABREAST]
        cdef int lane, _attempt, left = 0
        cdef double length
        for lane in range(ABREAST):
            length = self.whole.length[lane]
            searching[lane] = radius[lane] > 0 and needs_damping(length, radius[lane])
            if searching[lane]:
                searches[lane] = begin_search(
                    radius[lane], length, damping_change(length, radius[lane], self.whole.shrinkage[lane]),
                    self.survey.slope[lane], damping[lane])
                left += 1
            damping[lane] = 0
        if not left:
            self.damped = self.whole
            self.lanes.choose(self.n, ONES, self.newton, self.step)
        for _attempt in range(MOST_DAMPINGS if left else 0):
            for lane in range(ABREAST):
                if searching[lane]:
                    damping[lane] = searches[lane].damping
            # A lane that has its step is given the same again.
            self.lanes.solve(self.n, self.here + self.n * ABREAST, self.here, self.scales, damping, self.factor,
                             self.step, &self.damped)
            for lane in range(ABREAST):
                if searching[lane] and ends_search(&searches[lane], self.damped.length[lane]):
                    searching[lane], left = False, left - 1
                elif searching[lane]:
                    narrow_search(&searches[lane], self.damped.shrinkage[lane])
            if not left:
                return

    cdef void place(self, const double* mixing) noexcept nogil:
        self.lanes.choose(self.n, mixing, self.mixed, self.step)
        self.lanes.add(self.n, self.here, ONES, self.step, self.trial)
