"""The parts of the verdict, put together on one site."""

from nlp_framework.core.domain cimport Domain
from nlp_framework.core.evaluator cimport Evaluator

cdef enum:
    MOST_STEPS = 8      # a plateau is a poor point, which the first few steps pass


cdef class Evidence:
    def __cinit__(self, Domain domain not None, Evaluator evaluator not None, algebra):
        self.site = Site(domain, evaluator, algebra)
        self.optimality = Optimality(self.site)
        self.kinks = Kinks(self.optimality)

    cdef bint descends_below(self, const double* x, double objective) noexcept nogil:
        cdef int _count
        self.site.visit(x)
        for _count in range(MOST_STEPS):
            if not self.site.derived or self.site.worst >= 0 or self.site.point.f < objective:
                break
            self.optimality.examine()
            if not self.optimality.probe.decrease > 0:
                break
            self.site.visit(self.optimality.probe.best)
        return self.site.defined and self.site.worst < 0 and self.site.point.f < objective

    cdef bint has_witnesses(self) noexcept nogil:
        if self.descent is None:
            self.make_witnesses()
        return self.descent is not None

    cdef void make_witnesses(self) noexcept with gil:
        try:
            self.polyhedron = Polyhedron(self.site)
            if self.site.domain.total > self.site.n:
                self.violation = Violation(self.site, self.polyhedron)
            self.descent = Descent(self.optimality.probe.restoration)
        except BaseException as error:
            self.site.evaluator.watch.keep_error(error)
