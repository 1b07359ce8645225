"""The barrier parameter mu.

The monotone rule holds it until its barrier problem is nearly solved (Waechter and Biegler 2006, (7)). The adaptive one
takes it from Mehrotra's predictor at each iteration, for as long as that makes progress (Nocedal, Waechter and Waltz
2009). It begins only once the first barrier problem is solved: from afar the predictor knows too little.
"""

cimport cython
from libc.math cimport pow

from nlp_framework.linalg.dense cimport clip, fill
from nlp_framework.numerics.filter_search cimport augment, passes

cdef double SOLVED_WITHIN = 10, MU_DECAY = 0.2, MU_POWER = 1.5      # kappa_epsilon, kappa_mu and theta_mu
cdef double RESUMED_SHARE = 0.8     # of the mean complementarity: mu when the monotone rule takes over
cdef double PROGRESS_MARGIN = 1e-5  # of the error, by which a free iterate must beat the earlier ones
cdef double LEAST_CENTRING = 1e-6, MOST_CENTRING = 100      # times the mean complementarity
cdef double MOST_GROWTH = 1e3       # of mu over the whole run
cdef double SHORT_STEP = 0.1        # after a shorter one the predictor is no guide
# On the way down from a saddle, complementarity is kept at this share of a step's decrease, or the iterate would jam
# against the first limit that it meets. It is raised once it has fallen below the square of that.
cdef double KEPT_UP = 0.1


@cython.final
cdef class BarrierUpdate:
    def __cinit__(self, FilterSearch steps not None, bint adaptive):
        self.steps, self.barrier, self.equations = steps, steps.barrier, steps.equations
        self.adaptive = adaptive and self.barrier.sides

    cdef void begin(self) noexcept nogil:
        self.steps.begin()
        self.free, self.waits, self.progress.size = False, False, 0
        self.earlier_cost = self.barrier.now.cost
        self.most = MOST_GROWTH * max(1.0, self.barrier.mu, self.barrier.gap() / max(1, self.barrier.sides))

    cdef bint step(self) noexcept nogil:
        if self.adaptive and not self.steps.watching:
            self.choose_mode()
        if self.free:
            return self.predict_and_correct() or self.steps.search()
        self.lower()
        return self.steps.search()

    cdef bint is_solved(self) noexcept nogil:
        return not self.waits and (
            self.steps.blind or self.barrier.error(self.barrier.mu) <= SOLVED_WITHIN * self.barrier.mu)

    cdef void lower(self) noexcept nogil:
        while self.barrier.mu > self.least and self.is_solved():
            self.barrier.mu = max(self.least, min(MU_DECAY * self.barrier.mu, pow(self.barrier.mu, MU_POWER)))
            self.steps.clear()
            if self.barrier.elastic:
                self.barrier.linearise()    # its objective has mu in it

    cdef void hold(self) noexcept nogil:
        cdef double mu = RESUMED_SHARE * self.barrier.gap() / self.barrier.sides
        self.free, self.steps.centring = False, 0
        self.barrier.mu = clip(mu, self.least, self.most)
        self.steps.clear()

    cdef void choose_mode(self) noexcept nogil:
        """With a shifted Hessian the predictor is not Newton's, and says nothing about complementarity."""
        cdef double theta = self.barrier.now.theta, cost = self.barrier.now.cost, gained = self.earlier_cost - cost
        cdef double margin
        cdef bint promising = not self.equations.shift and passes(
            &self.progress, theta - self.steps.theta_noise, cost - self.steps.noise)
        if self.free and not (promising and self.steps.length >= SHORT_STEP):
            self.hold()
        elif promising and not self.free:
            self.free = self.is_solved()
        if self.equations.indefinite and self.barrier.mu * self.barrier.sides < KEPT_UP ** 2 * gained:
            self.barrier.mu = min(KEPT_UP * gained / self.barrier.sides, self.most)
            self.steps.clear()
        self.earlier_cost = cost
        if self.free:
            margin = PROGRESS_MARGIN * min(1.0, self.barrier.error(0))
            augment(&self.progress, theta - margin, cost - margin)

    cdef bint predict_and_correct(self) noexcept nogil:
        """The corrector is weighted by how far the predictor could go, or a blocked one would be overcorrected."""
        cdef int b, sides = self.barrier.sides
        cdef double gap = self.barrier.gap(), ahead = 0
        cdef double* ds = self.barrier.ds
        cdef double* dz = self.barrier.dz
        fill(sides, 0, self.equations.targets)
        if not self.equations.solve(self.barrier, self.barrier.now.h, 0, True):
            return False
        cdef double primal = self.barrier.primal_reach(0), dual = self.barrier.dual_reach(0)
        for b in range(sides):
            ahead += (self.barrier.now.slack[b] + primal * ds[b]) * (self.barrier.now.z[b] + dual * dz[b])
        self.barrier.mu = clip(clip((ahead / gap) ** 3, LEAST_CENTRING, MOST_CENTRING) * gap / sides, self.least,
                               self.most)
        self.steps.clear()
        self.steps.centring = self.barrier.mu * sides / gap
        for b in range(sides):
            self.equations.targets[b] = self.barrier.mu - min(primal, dual) * ds[b] * dz[b]
        return self.equations.solve(self.barrier, self.barrier.now.h, self.barrier.mu, False) and self.steps.try_whole()
