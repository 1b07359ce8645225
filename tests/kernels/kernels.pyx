# cython: language_level=3, cdivision=True, auto_pickle=False
"""The compiled parts that have no Python interface, wrapped for the tests and the kernel benchmarks."""

from libc.math cimport INFINITY

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Run
from nlp_framework.linalg cimport dense
from nlp_framework.linalg.dense cimport StreamingQR
from nlp_framework.linalg.factor cimport Factor
from nlp_framework.linalg.memory cimport array_data, read_array, to_array, to_matrix
from nlp_framework.linalg.qp cimport QP
from nlp_framework.linalg.watch cimport now
from nlp_framework.linalg.working_set cimport WorkingSet
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.gauss_newton cimport GaussNewtonModel
from nlp_framework.numerics.line cimport Line, search_line
from nlp_framework.numerics.model cimport Model
from nlp_framework.numerics.newton cimport NewtonModel
from nlp_framework.numerics.updates cimport Inverse, update_dual

import numpy as np

from nlp_framework.core.python_run import open_run
from nlp_framework.linalg.quadratic import QPResult


def own(values):
    return np.array(values, dtype=float, order="C")


def norm(values):
    values = own(values)
    return dense.norm(len(values), array_data(values))


def cholesky(matrix):
    """The factor, and the number of positive pivots."""
    matrix = own(matrix)
    pivots = dense.cholesky(len(matrix), array_data(matrix), len(matrix))
    return np.triu(matrix), pivots


def eigen(matrix):
    """The eigenvalues, and the eigenvectors as rows."""
    cdef int n = len(matrix)
    matrix, values, work = own(matrix), np.zeros(n), np.zeros(dense.eigen_work(n))
    dense.eigen(n, array_data(matrix), n, array_data(values), array_data(work))
    return values, matrix


def streaming_qr(rows, earlier=None):
    rows = np.ascontiguousarray(rows, dtype=float)
    cdef int i, count = len(rows), n = rows.shape[1]
    cdef double* data = array_data(rows)
    cdef StreamingQR qr = StreamingQR(n)
    factor = np.zeros((n, n)) if earlier is None else own(earlier)
    qr.begin(n, array_data(factor), n)
    for i in range(count):
        qr.add(data + i * n)
    qr.finish()
    return np.triu(factor)


def update_factor(factor, u, v):
    cdef int n = len(u)
    factor, u, v, work = own(factor), own(u), own(v), np.zeros(n)
    dense.update_factor(n, array_data(factor), n, array_data(u), array_data(v), array_data(work))
    return np.triu(factor)


def products_and_solves(wide, x):
    """A x, R x, R'x, R^-1 x and R'^-1 x, where A is the first columns of `wide` and R is its triangle."""
    cdef int n = len(x), ld = wide.shape[1]
    wide, found = own(wide), own([x] * 5)
    cdef const double* a = array_data(wide)
    cdef double* out = array_data(found)
    dense.multiply(n, n, a, ld, out + n, out)
    dense.multiply_upper(n, a, ld, out + n, out + n)
    dense.multiply_lower(n, a, ld, out + 2 * n, out + 2 * n)
    dense.solve_upper(n, a, ld, out + 3 * n)
    dense.solve_lower(n, a, ld, out + 4 * n)
    return found


def secant_update(str name, hessian, s, y, double least=0):
    """The updated Hessian, whichever form the update keeps it in; None if the update was skipped."""
    cdef int n = len(s)
    cdef Inverse inverse = Inverse(n)
    s, y, work = own(s), own(y), np.zeros(3 * n)
    if name in ("dbfgs", "ddfp"):
        factor = own(np.linalg.cholesky(hessian).T)
        done = update_dual(n, array_data(factor), name == "ddfp", array_data(s), array_data(y), least, array_data(work))
        return np.triu(factor).T @ np.triu(factor) if done else None
    inverse.reset(n, 1)
    read_array(np.linalg.inv(hessian), n, n, inverse.w)
    done = inverse.update(name == "dfp", array_data(s), array_data(y))
    return np.linalg.inv(to_matrix(n, n, inverse.w, n)) if done else None


cdef class Basis:
    """A working set, followed by the factor of `hessian` or by its inverse."""
    cdef WorkingSet working
    cdef Factor factor
    cdef Inverse inverse
    cdef object rows
    cdef int n

    def __init__(self, rows, unit, hessian, bint inverse=False):
        cdef int n = len(unit)
        self.n, self.rows, self.working = n, own(rows), WorkingSet(n, len(rows))
        if len(rows):
            self.working.rows = array_data(self.rows)
        self.rescale(unit)
        if inverse:
            self.working.follower = self.inverse = Inverse(n)
            self.inverse.reset(n, 1)
            read_array(np.linalg.inv(hessian * np.outer(unit, unit)), n, n, self.inverse.w)
        else:
            self.working.follower = self.factor = Factor(n)
            root = own(np.linalg.cholesky(hessian).T)
            self.factor.load(self.working, array_data(root), n, True)

    def add(self, int constraint):
        return self.working.add(constraint, 1)

    def drop(self, int constraint):
        self.working.drop(self.working.free + self.members().index(constraint))

    def rescale(self, unit):
        unit = own(unit)
        self.working.rescale(array_data(unit))

    def members(self):
        return [self.working.member[k] for k in range(self.working.free, self.n)]

    def vectors(self):
        """One a row; those of the null space come first."""
        vectors = np.zeros((self.n, self.n))
        for coordinates, vector in zip(np.eye(self.n), vectors):
            self.working.expand(array_data(coordinates), self.n, array_data(vector))
        return vectors

    def multipliers(self, gradient):
        gradient, out = own(gradient), np.zeros(self.n)
        self.working.reduce(array_data(gradient), self.n, array_data(out))
        self.working.solve_multipliers(array_data(out))
        return out[self.working.free:]

    def step_for(self, changes):
        """The shortest step that changes the members by so much."""
        values, step = np.append(np.zeros(self.working.free), changes), np.zeros(self.n)
        self.working.solve_changes(array_data(values))
        self.working.expand(array_data(values), self.n, array_data(step))
        return step

    def follower(self):
        if self.factor is None:
            return to_matrix(self.working.free, self.working.free, self.inverse.w, self.n)
        return np.triu(to_matrix(self.n, self.n, self.factor.r, self.n))


cdef class Program:
    """One QP object, which keeps its working set and its factor from solve to solve."""
    cdef QP qp

    def __init__(self, factor, int m, unit):
        factor, unit = own(factor), own(unit)
        self.qp = QP(len(factor), m)
        self.qp.restart(array_data(unit))
        self.qp.factor.load(self.qp.working, array_data(factor), len(factor), True)
        self.qp.watch.rewind(now(), INFINITY)

    def solve(self, gradient, rows, lower, upper, int first_changed):
        cdef QP qp = self.qp
        cdef int total = qp.n + qp.m
        read_array(gradient, 1, qp.n, qp.gradient)
        read_array(rows, qp.m, qp.n, qp.rows)
        read_array(lower, 1, total, qp.lower)
        read_array(upper, 1, total, qp.upper)
        status = ("solved", "infeasible", "limit")[qp.solve(first_changed)]
        sides = np.array([qp.working.side[k] for k in range(total)])
        return QPResult(status, to_array(qp.n, qp.step), to_array(total, qp.multipliers), sides, qp.iterations)


cdef class RecordedLine(Line):
    cdef object phi, derivative
    cdef readonly list trials, sloped
    cdef readonly double kept

    cdef double value(self, double length) noexcept nogil:
        with gil:
            self.trials.append(length)
            return self.phi(length)

    cdef double slope(self) noexcept nogil:
        with gil:
            self.sloped.append(self.trials[-1])
            return self.derivative(self.trials[-1])

    cdef void keep(self) noexcept nogil:
        with gil:
            self.kept = self.trials[-1]


def search(phi, derivative, int method, double first, double precision, double reach=INFINITY):
    """The accepted length, and the line with what was asked of it."""
    cdef RecordedLine line = RecordedLine()
    line.phi, line.derivative, line.trials, line.sloped = phi, derivative, [], []
    line.start, line.start_slope, line.reach = phi(0.0), derivative(0.0), reach
    line.noise = 2e-16 * abs(line.start)
    return search_line(line, method, first, precision), line


cdef class Quartic(Line):
    """Fletcher's example, 100 a^4 + (1 - a)^2, with no call to Python."""
    cdef double at

    cdef double value(self, double length) noexcept nogil:
        self.at = length
        return 100 * length * length * length * length + (1 - length) * (1 - length)

    cdef double slope(self) noexcept nogil:
        return 400 * self.at * self.at * self.at - 2 * (1 - self.at)


def search_quartic(int method, const double[:] firsts):
    """The mean of the lengths accepted from these first trials."""
    cdef Quartic line = Quartic()
    cdef double total = 0
    cdef Py_ssize_t k
    line.start, line.start_slope, line.reach, line.noise = 1, -2, INFINITY, 2e-16
    for k in range(firsts.shape[0]):
        total += search_line(line, method, firsts[k], 0.1)
    return total / firsts.shape[0]


cdef class Steps:
    """A problem's model at its start. The methods return the step, and the multiplier or the code of the leg."""
    cdef Model model
    cdef Point point

    def __init__(self, problem, bint gauss_newton, int hescal=0):
        cdef Run run = open_run(problem)
        cdef ActiveSet region = ActiveSet(run)
        run.evaluator.watch.rewind(now(), INFINITY)
        self.model = GaussNewtonModel(region, hescal) if gauss_newton else NewtonModel(region, hescal)
        self.point = run.point()
        assert self.model.begin(self.point)

    def within(self, double radius):
        multiplier = self.model.step_within(self.point, radius)
        return to_array(self.model.n, self.model.step), multiplier

    def dogleg(self, double radius):
        leg = self.model.dogleg_within(self.point, radius)
        return to_array(self.model.n, self.model.step), leg
