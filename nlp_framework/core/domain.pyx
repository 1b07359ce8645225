"""Where a run may go, and the measure of each constraint."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from nlp_framework.core.tolerances cimport ROUNDED_VIOLATION
from nlp_framework.linalg.dense cimport clip, copy, max_abs
from nlp_framework.linalg.memory cimport read_array

from nlp_framework.core.evaluator import check_dense
from nlp_framework.errors import ProblemError

# A violation of this share of a constraint's terms is feasible: a hundred times what the solvers aim for.
cdef double FEASIBLE_BELOW = 1e-9
# A parameter with a large offset makes every term look large. So a violation above this must be mere rounding.
cdef double PLAIN_VIOLATION = 1e-6
# The tangent of a nonlinear row may hold over less than a last bit, as near a pole. So no slope excuses missing its
# limit by more than this share.
cdef double PLAINLY_MISSED = 1e-3
# With a limit of 0 the terms may vanish at a solution, as those of x y = 0 do. The parameters' sizes then count too,
# but for no more than this many times the terms, so that a constant that is not met is never forgiven.
cdef double VANISHING_TERMS = 1e11
# From this many parameters on, starts come from formulas over a mesh. One below the second share of the largest is
# then a zero that has been rounded, as sin(pi) is, or that an earlier solve has left, and says no more about its unit.
cdef int MESH = 100
cdef double ROUNDED_ZERO = 1e-9


def altered(problem):
    return ProblemError(f"The sizes in '{problem.name}' disagree: a Problem must not be changed once it is made.")


cdef double allowance(double terms) noexcept nogil:
    return max(min(FEASIBLE_BELOW * terms, PLAIN_VIOLATION), ROUNDED_VIOLATION * terms)


cdef double plain_allowance(double limit) noexcept nogil:
    return max(PLAIN_VIOLATION, PLAINLY_MISSED * fabs(limit))


@cython.final
cdef class Domain:
    def __init__(self, problem, Pattern nonlinear not None):
        cdef int j, n = len(problem.lower), m = len(problem.constraint_lower)
        cdef Pattern linear = problem._linear.pattern
        if m != linear.rows + nonlinear.rows or linear.rows and linear.columns != n or not all(
                [0 <= j < n for j in problem.held]):
            raise altered(problem)
        self.allocate(n, linear, nonlinear)
        read_array(problem.lower, 1, n, self.low)
        read_array(problem.upper, 1, n, self.high)
        if m:
            read_array(problem.constraint_lower, 1, m, self.low + n)
            read_array(problem.constraint_upper, 1, m, self.high + n)
        if linear.size:
            read_array(problem._linear.entries, 1, linear.size, self.coefficients)
        if problem.max_step is not None:
            self.max_step = self.arena.reals(n)
            read_array(problem.max_step, 1, n, self.max_step)
        for j in problem.held:
            self.held[j] = True
        for j in range(n):
            self.bounded |= self.low[j] > -INFINITY or self.high[j] < INFINITY

    cdef int allocate(self, int n, Pattern linear, Pattern nonlinear) except -1:
        cdef Arena arena = Arena()
        self.arena, self.n, self.linear, self.nonlinear = arena, n, linear.rows, nonlinear.rows
        self.linear_pattern, self.pattern, self.total = linear, nonlinear, n + linear.rows + nonlinear.rows
        self.low, self.high = arena.reals(self.total), arena.reals(self.total)
        self.given, self.origin, self.held = arena.reals(n), arena.reals(n), arena.integers(n)
        self.coefficients = arena.reals(linear.size)
        return 0

    cdef int make_dense(self) except -1:
        if self.matrix == NULL:
            if self.total > self.n:
                check_dense(self.total - self.n, self.n, "The constraints' Jacobian")
            self.matrix = self.arena.reals(<Py_ssize_t>self.linear * self.n)
            self.scatter(NULL, self.matrix)
        return 0

    cdef void scatter(self, const double* entries, double* out) noexcept nogil:
        self.linear_pattern.scatter(self.coefficients, out)
        if entries != NULL:
            self.pattern.scatter(entries, out + <Py_ssize_t>self.linear * self.n)

    cdef Domain with_switches(self, Pattern pattern):
        """A copy whose nonlinear rows have this pattern. The further ones are to be held at 0."""
        cdef Domain other = Domain.__new__(Domain)
        other.allocate(self.n, self.linear_pattern, pattern)
        other.switches, other.bounded = pattern.rows - self.nonlinear, self.bounded
        copy(self.total, self.low, other.low)
        copy(self.total, self.high, other.high)
        copy(self.linear_pattern.size, self.coefficients, other.coefficients)
        other.begin(self.given)
        return other

    cdef void begin(self, const double* start) noexcept nogil:
        cdef int j
        cdef double zero = ROUNDED_ZERO * max_abs(self.n, start) if self.n >= MESH else 0
        for j in range(self.n):
            self.given[j] = start[j]
            if self.held[j]:
                self.low[j] = self.high[j] = start[j]
            self.origin[j] = clip(start[j], self.low[j], self.high[j]) if fabs(start[j]) > zero else 0

    cdef bint has_inequalities(self) noexcept nogil:
        cdef int i
        for i in range(self.total):
            if self.low[i] < self.high[i] and (self.low[i] > -INFINITY or self.high[i] < INFINITY):
                return True
        return False

    cdef bint may_be_dependent(self) noexcept nogil:
        return self.total - self.n + self.bounded > 1

    cdef void stack(self, const double* x, const double* c, double* values) noexcept nogil:
        copy(self.n, x, values)
        self.linear_pattern.multiply(self.coefficients, x, values + self.n)
        copy(self.nonlinear, c, values + self.n + self.linear)

    cdef double violation(self, const double* x, const double* c) noexcept nogil:
        cdef int i
        cdef double worst = 0
        for i in range(self.n if self.bounded else 0):
            worst = max(worst, excess(x[i], self.low[i], self.high[i]))
        for i in range(self.n, self.total):
            worst = max(worst, excess(self.value(i, x, c), self.low[i], self.high[i]))
        return worst

    cdef inline double terms(self, int i, double value, const double* x, const double* sizes,
                             const double* entries) noexcept nogil:
        cdef double own = self.reach(i, x, entries), limit = fabs(nearest_limit(value, self.low[i], self.high[i]))
        if not isfinite(own):
            own = 0     # a slope that overflows excuses nothing
        if limit == 0 and sizes != NULL:
            return max(own, min(self.reach(i, sizes, entries), VANISHING_TERMS * own))
        return own + limit if isfinite(limit) else own

    cdef bint is_feasible(self, const double* x, const double* c, const double* entries) noexcept nogil:
        cdef int i
        cdef double value, amount
        # The nonlinear rows come first, since they are the cheapest to look up and the likeliest to be violated.
        for i in range(self.total - self.switches - 1, -1 if self.bounded else self.n - 1, -1):
            value = self.value(i, x, c)
            amount = excess(value, self.low[i], self.high[i])
            if amount > 0 and (
                    i >= self.n + self.linear and amount > plain_allowance(
                        nearest_limit(value, self.low[i], self.high[i]))
                    or not amount <= allowance(self.terms(i, value, x, NULL, entries))):
                return False
        return True
