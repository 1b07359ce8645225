"""A sparse linear least-squares problem with bounds, in few factorisations however many bounds change.

The step on the present face is projected. If that loses much, all the bounds that are broken or have the wrong
multiplier are exchanged at once (Hintermuller, Ito and Kunisch 2003). That can cycle, and on a fine mesh it moves the
edge of the active set one cell at a time. So once the exchanges stop dwindling, a barrier method takes over.
"""

cimport cython
from libc.math cimport pow, sqrt

from nlp_framework.linalg.dense cimport axpy, clip, copy, dot, fill
from nlp_framework.linalg.working_set cimport AT_LOWER, AT_UPPER, NOT_HELD

cdef double GOOD_ENOUGH = 0.9       # of the decrease on the face: a projected step that keeps so much is taken

cdef enum:
    MOST_ROUNDS = 14                # of exchanges: about what the barrier method costs. They must be on course for it,
    FREE_ROUNDS = 2                 # but for the first few, of which one takes bounds up and the next lets some go


@cython.final
cdef class Box:
    def __cinit__(self, NormalEquations equations not None, bint bounded):
        cdef Arena arena = Arena()
        cdef int n = equations.n
        self.arena, self.equations, self.n = arena, equations, n
        self.b, self.low, self.high, self.held = arena.reals(n), arena.reals(n), arena.reals(n), arena.integers(n)
        self.side, self.trial, self.slope, self.work = arena.integers(n), arena.reals(n), arena.reals(n), arena.reals(n)
        if bounded:
            self.barrier = BoxBarrier(equations)

    cdef bint solve(self, double* step, bint exact) noexcept nogil:
        cdef int j, changes, turn = 0, most = 0
        cdef double on_face
        for j in range(self.n):
            self.side[j] = self.held[j]
        fill(self.n, 0, step)
        self.decrease, self.bent, self.used_barrier = 0, False, False
        while True:
            if not self.solve_face():
                return False
            changes = self.take_up() if self.barrier is not None else 0
            if not turn and not changes and not exact:
                copy(self.n, self.trial, step)
                self.decrease = self.equations.decrease
                return True
            self.bent |= changes > 0
            on_face = self.decrease_of(self.trial)
            changes += self.let_go()
            self.offer(step)
            if not changes or not exact and (self.decrease >= GOOD_ENOUGH * on_face > 0
                                             or not turn and on_face <= self.negligible):
                self.decrease = max(self.decrease, on_face)
                return True
            most = max(most, changes)
            if turn >= FREE_ROUNDS and changes >= pow(most, 1 - turn / <double>MOST_ROUNDS):
                break
            turn += 1
        self.used_barrier = True
        if not self.barrier.solve(self.b, self.low, self.high, self.decrease, self.negligible, self.trial):
            return False
        self.offer(step)
        return True

    cdef bint solve_face(self) noexcept nogil:
        """Set `trial` to the minimiser with each parameter on its `side`."""
        cdef int j
        cdef bint moved = False
        for j in range(self.n):
            self.equations.matrix.pinned[j] = self.side[j] != NOT_HELD or self.low[j] == self.high[j]
            self.trial[j] = self.low[j] if self.side[j] == AT_LOWER else self.high[j] if self.side[j] else 0
            moved |= self.trial[j] != 0
        if not moved:
            return self.equations.solve(self.b, self.trial)
        self.decrease_of(self.trial)
        if not self.equations.solve(self.slope, self.work):
            return False
        axpy(self.n, 1, self.work, self.trial)
        return True

    cdef int take_up(self) noexcept nogil:
        cdef int j, count = 0
        for j in range(self.n):
            if not self.low[j] <= self.trial[j] <= self.high[j]:
                self.side[j] = AT_LOWER if self.trial[j] < self.low[j] else AT_UPPER
                count += 1
        return count

    cdef int let_go(self) noexcept nogil:
        """Those that were pinned, and that `slope` leads inwards by more than its error."""
        cdef int j, count = 0
        for j in range(self.n):
            if self.equations.matrix.pinned[j] and self.low[j] < self.high[j] and (
                    self.side[j] * self.slope[j] > self.equations.error * sqrt(self.equations.matrix.diagonal[j])):
                self.side[j] = NOT_HELD
                count += 1
        return count

    cdef double decrease_of(self, const double* step) noexcept nogil:
        """It also sets `slope` to b - M step."""
        cdef int j
        cdef double curvature = self.equations.multiply(step, self.slope)
        for j in range(self.n):
            self.slope[j] = self.b[j] - self.slope[j]
        return 2 * dot(self.n, self.b, step) - curvature

    cdef void offer(self, double* step) noexcept nogil:
        """Project `trial`, and make it the step if it is better."""
        cdef int j
        for j in range(self.n):
            self.trial[j] = clip(self.trial[j], self.low[j], self.high[j])
        cdef double decrease = self.decrease_of(self.trial)
        if decrease > self.decrease:
            self.decrease = decrease
            copy(self.n, self.trial, step)
