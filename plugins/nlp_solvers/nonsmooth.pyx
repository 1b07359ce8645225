"""Two stages of `auto` for where a smooth method comes to rest short of the minimum, as at a kink."""

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method, Run
from nlp_framework.core.stops cimport CALLBACK, MAX_ITERATIONS, NO_PROGRESS, PRECISION, UNBOUNDED, Stop
from nlp_framework.linalg.dense cimport copy

import nlp_framework as nlp

# Each width is this share of the last, so that Newton's method starts near its answer. The last leaves the switches
# well within the verdict's reach, and the Hessian with half of its digits.
cdef double NARROWER = 0.1, NARROWEST = 1e-8


cdef class Smoothing(Method):
    cdef Method inner
    cdef Point point
    cdef double widest

    def __init__(self, Run run, Method inner not None, double widest):
        self.inner, self.point, self.widest = inner, run.point(), widest

    cdef void minimize(self) noexcept nogil:
        cdef double share = self.widest
        cdef Stop stop = PRECISION
        copy(self.run.n, self.run.x0, self.point.x)
        while share > NARROWER * NARROWEST and stop == PRECISION:
            self.run.resume(self.point.x)
            self.run.smooth(share)
            self.inner.minimize()
            if not self.run.running() and self.run.current.f == self.run.current.f:
                copy(self.run.n, self.run.current.x, self.point.x)
            if self.run.is_spent() or self.run.stop in (MAX_ITERATIONS, UNBOUNDED, CALLBACK):
                stop = self.run.stop
            share *= NARROWER
        self.run.resume(self.point.x)
        self.run.smooth(0)
        self.run.abandon(self.point.x, stop)


cdef class Lead(Method):
    cdef Point point

    def __init__(self, Run run):
        self.point = run.point()

    cdef void minimize(self) noexcept nogil:
        copy(self.run.n, self.run.x0, self.point.x)
        if self.run.evaluate(self.point):
            self.run.retry(False)
            self.run.keep(self.point)
        self.run.halt(NO_PROGRESS)


@nlp.solver("smoothing", storage="sparse")
def smoothing(Run run not None, *, inner, options, widest):
    """Rounds the kinks off, and follows the minimum as they sharpen."""
    run.use_storage(inner.storage)
    return Smoothing(run, inner(run, **options), widest)


@nlp.solver("lead", storage="sparse")
def lead(run):
    """Steps to the lower point that the verdict has found, to be judged there."""
    return Lead(run)
