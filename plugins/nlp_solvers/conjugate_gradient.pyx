"""Conjugate gradients: SAS's CONGRA. With bounds alone it takes O(n) memory, and its search bends along them."""

from libc.math cimport INFINITY, fabs

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method, Run
from nlp_framework.core.stops cimport NO_PROGRESS
from nlp_framework.linalg.dense cimport axpy, copy, dot, fill, scale
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.line_search cimport LineSearch
from nlp_solvers.searches cimport search_precision

from typing import Literal

import nlp_framework as nlp
from nlp_solvers.options import LINEAR, Dampstep, Fraction, NonNegative, Positive, PositiveCount, Search, Singular

cdef enum:
    POWELL_BEALE, FLETCHER_REEVES, POLAK_RIBIERE, CONJUGATE_DESCENT

cdef double CONJUGATE_PRECISION = 0.1   # SAS's: the directions are conjugate only after a nearly exact search


cdef class ConjugateGradient(Method):
    cdef ActiveSet region
    cdef LineSearch search
    cdef Point point
    cdef int n, formula
    cdef long long restart_every
    cdef long long age          # steps since steepest descent
    cdef long long cycle        # steps since Beale's restart direction
    cdef double* g              # projected, and for x / unit, as are the directions
    cdef double* step           # d for x itself: `d`, or if there are units, `scaled_step`
    cdef double* scaled_step
    cdef double* y
    cdef double* d
    cdef double* beale_d
    cdef double* beale_y
    cdef double last_square, last_slope

    def __init__(self, Run run, LineSearch search, str update, restart):
        self.n, self.search, self.region, self.point = run.n, search, search.region, run.point()
        self.formula = ("pb", "fr", "pr", "cd").index(update)
        self.restart_every = restart or (0 if update == "pb" else max(run.n, 2))
        self.g, self.y, self.d = self.arena.reals(run.n), self.arena.reals(run.n), self.arena.reals(run.n)
        self.beale_d, self.beale_y = self.arena.reals(run.n), self.arena.reals(run.n)
        self.scaled_step = self.arena.reals(run.n)
        search.bends = run.domain.bounded and not run.domain.linear

    cdef void minimize(self) noexcept nogil:
        cdef double slope, noise, fall = INFINITY
        cdef bint steepest = True
        self.search.begin()
        self.age, self.run.has_no_hessian = 0, True
        if not self.region.enter() or not self.run.begin(self.point, 0):
            return
        self.step = self.scaled_step if self.region.choose_units(self.point) else self.d
        while True:
            self.choose_direction(steepest)
            slope, noise = dot(self.n, self.g, self.d), self.region.rounding(self.point)
            # There is no Hessian to say how much is left. The falls of the last few steps stand in for it.
            if not self.region.advance(self.point, NULL, 0 if slope == 0 else fall, NULL, noise, 10 + min(self.n, 50)):
                return
            if self.search.searches:
                self.search.unit = self.search.length * min(self.last_slope / slope, 1e4)
            self.last_slope = slope
            self.search.aim(self.point, self.step, noise)
            steepest = not self.search.find()
            if not steepest:
                self.point.swap(self.search.best)
                fall = max(-slope * self.search.length / 2, fall / 4 if fall < INFINITY else 0.0)
            elif self.region.allow_more_noise(self.point, -slope * self.search.unit) or self.age > 1:
                self.run.retry()
            elif not (self.run.stall(NO_PROGRESS) and self.run.differentiate(self.point)):
                self.run.halt(NO_PROGRESS)
                return

    cdef void choose_direction(self, bint steepest) noexcept nogil:
        cdef int free = self.region.working.free
        self.region.release(self.point)
        copy(self.n, self.g, self.y)
        self.project_gradient()
        if steepest or self.region.released or free != self.region.working.free or self.age == self.restart_every \
                or not self.conjugate():
            self.run.restarts += self.age > 0
            self.descend()
        while self.is_obstructed():
            self.project_gradient()
            self.descend()
        self.last_square = dot(self.n, self.g, self.g)
        self.age += 1
        self.cycle += 1

    cdef void project_gradient(self) noexcept nogil:
        cdef int j
        self.region.project(self.point.g, self.g)
        for j in range(self.n if self.step != self.d else 0):
            self.g[j] *= self.region.working.unit[j]

    cdef bint is_obstructed(self) noexcept nogil:
        cdef int j
        for j in range(self.n if self.step != self.d else 0):
            self.step[j] = self.d[j] * self.region.working.unit[j]
        return self.region.obstructs(self.point, self.step)

    cdef void descend(self) noexcept nogil:
        fill(self.n, 0, self.d)
        axpy(self.n, -1, self.g, self.d)
        self.age = self.cycle = 0

    cdef bint conjugate(self) noexcept nogil:
        """d <- -g + beta d, with Beale's third term for Powell-Beale. `y` comes in as the last gradient."""
        cdef int j, n = self.n
        cdef double square = dot(n, self.g, self.g), overlap = dot(n, self.g, self.y), beta, gamma, slope
        for j in range(n):
            self.y[j] = self.g[j] - self.y[j]
        if self.formula == FLETCHER_REEVES:
            beta = square / self.last_square
        elif self.formula == POLAK_RIBIERE:
            beta = dot(n, self.g, self.y) / self.last_square
        elif self.formula == CONJUGATE_DESCENT:
            beta = -square / self.last_slope
        else:
            beta = dot(n, self.g, self.y) / dot(n, self.d, self.y)
            # Powell's tests (1977): the gradients are no longer orthogonal, or the three terms are not downhill enough.
            if self.age > 1 and fabs(overlap) < 0.2 * square and self.cycle < self.region.working.free:
                gamma = dot(n, self.g, self.beale_y) / dot(n, self.beale_d, self.beale_y)
                slope = beta * dot(n, self.g, self.d) + gamma * dot(n, self.g, self.beale_d)
                if fabs(slope) <= 0.2 * square:
                    scale(n, beta, self.d)
                    axpy(n, gamma, self.beale_d, self.d)
                    axpy(n, -1, self.g, self.d)
                    return True
            self.run.restarts += self.age > 1
            self.cycle = 1
            copy(n, self.d, self.beale_d)
            copy(n, self.y, self.beale_y)
        scale(n, beta, self.d)
        axpy(n, -1, self.g, self.d)
        return -INFINITY < dot(n, self.g, self.d) < -1e-3 * square


@nlp.solver("conjugate-gradient", handles=LINEAR, aliases="congra")
def conjugate_gradient(Run run not None, *, update: Literal["pb", "fr", "pr", "cd"] = "pb", line_search: Search = 2,
                       line_search_precision: Fraction = CONJUGATE_PRECISION, dampstep: Dampstep = False,
                       instep: Positive = None, restart: PositiveCount = None,
                       lcepsilon: NonNegative = None, lcdeact: float = None, lcsingular: Singular = None):
    """Conjugate gradients: Powell-Beale, Fletcher-Reeves, Polak-Ribière or conjugate descent."""
    region = ActiveSet(run, lcepsilon, lcdeact, lcsingular)
    if restart == 1:
        run.ignore("update", "with restart=1 every step is one of steepest descent")
    precision = search_precision(run, line_search, line_search_precision, CONJUGATE_PRECISION)
    search = LineSearch(region, line_search, precision, dampstep, instep)
    return ConjugateGradient(run, search, update, restart)
