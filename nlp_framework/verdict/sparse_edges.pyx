"""The edges of a sparse problem, which are too many to search one by one. Its model covers the faint ones."""

from libc.math cimport fabs

from nlp_framework.linalg.dense cimport dot, fill
from nlp_framework.verdict.probe cimport Probe
from nlp_framework.verdict.sparse_multipliers cimport SparseMultipliers
from nlp_framework.verdict.thresholds cimport CLEAR_RISE, FIRST_LENGTH

# The sum of the edges must rise by this share of what the slopes promise. They may depend on each other, so the step
# does not give each the same rise, and no more can be asked.
cdef double BORNE_OUT = 0.5


cdef class SparseEdges(Edges):
    def __cinit__(self, Probe probe):
        self.wished = self.arena.reals(self.site.domain.total)

    cdef void search(self, double enough) noexcept nogil:
        cdef int i, k, first_switch = self.site.domain.total - self.site.domain.switches
        cdef bint any_edge = False
        cdef double promised
        self.rise = CLEAR_RISE * self.probe.level
        self.probe.hold(False)
        fill(self.site.domain.total, 0, self.wished)
        for k in range(self.multipliers.count):
            i = self.multipliers.members[k]
            if not self.multipliers.is_equality(i):
                self.wished[i] = self.multipliers.active[i] * min(self.rise / fabs(self.multipliers.values[i]),
                                                                  FIRST_LENGTH * self.site.reach[i])
                self.probe.release(i)
                any_edge = True
        if any_edge:
            self.aim()
            promised = dot(self.site.n, self.site.point.g, self.direction)
            if -self.probe.rung(self.direction, 1) > BORNE_OUT * promised - self.probe.level:
                self.probe.look_beyond(self.direction)
            else:
                self.probe.climb(self.direction, 1)
        for i in range(first_switch, self.site.domain.total):
            if self.probe.decrease <= enough and not self.site.evaluator.halted():
                self.climb_switch(i)

    cdef void aim(self) noexcept nogil:
        (<SparseMultipliers>self.multipliers).tangent.find_step(NULL, self.wished, self.direction)

    cdef void aim_off_switch(self, int i) noexcept nogil:
        self.probe.hold(False)
        self.probe.release(i)
        fill(self.site.domain.total, 0, self.wished)
        self.wished[i] = self.site.reach[i]
        self.aim()
