"""Feasibility restoration: the same method, on the sum of the violations (Waechter and Biegler 2006, section 3.3)."""

cimport cython

# It has converged when mu is down to this share of the violation that it began with, or of 1.
cdef double LAST_MU = 1e-9


@cython.final
cdef class RestorationPhase:
    def __cinit__(self, FilterSearch regular not None):
        self.regular, self.barrier = regular, Barrier(regular.barrier.problem, True)
        self.steps = FilterSearch(self.barrier, regular.equations)
        self.update = BarrierUpdate(self.steps, False)

    cdef void begin(self) noexcept nogil:
        self.regular.bar_iterate()
        self.barrier.enter_elastic(self.regular.barrier)
        self.regular.barrier.take_from(self.barrier)
        self.steps.equations.forget()
        self.update.begin()
        self.update.least = LAST_MU * min(1.0, self.regular.barrier.now.theta)

    cdef bint step(self) noexcept nogil:
        self.steps.measure_noise()
        self.update.lower()
        if self.barrier.mu <= self.update.least and self.update.is_solved():
            return False
        if not self.search():
            if not (self.steps.length and self.barrier.run.running()):
                return False
            self.barrier.relax()    # this problem's own restoration, which has a closed form
            self.steps.begin()
            if not self.search():
                return False
        self.regular.barrier.take_from(self.barrier)
        return True

    cdef bint search(self) noexcept nogil:
        return self.steps.equations.factor(self.barrier) and self.steps.search()
