"""Threshold pivoting in one front, with pivots of order 1 and 2 (Duff and Reid, 1983).

A candidate's column is brought up to date when it is tried, and the rest of the front once for each panel of pivots.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from nlp_framework.linalg.simd cimport padded

from nlp_framework.linalg import simd

cdef extern from "nlp_framework/linalg/front_dispatch.h":
    const FrontKernels* front_kernels(bint with_avx2)

cdef enum:
    PANEL = 32          # pivots for each update: enough to hide the traffic to the matrix
    VECTORS = PANEL + 8     # the panel, two candidates, `terms`, `inverse`, `work` and `rows`
    MARGIN = 12         # rows and columns for padding, and for what the kernels touch past the end
    ALIASING = 64       # columns a multiple of this apart would share few sets of the cache
    LINE = 64           # bytes

cdef double ROUNDING = 2e-14        # a diagonal entry below this share of its terms is no pivot
cdef double NEGLIGIBLE = 5e-13      # nor is any other entry below this, in an equilibrated matrix
cdef double DOUBTFUL = 1e-7         # a pivot below this share of its terms is checked afterwards
cdef double LEAST_TERMS = 1e-3      # for that purpose, since terms that are small may be rounding themselves
cdef double MODEST = 10             # a pivot with no larger multiplier is taken without looking for a better
cdef double RELAXATION = 1e-3       # of the threshold, at each turn, in a front that would delay too many rows
cdef double LEAST_WEIGHT = 1e-20    # beyond which the other rows do not count at all


@cython.final
cdef class Front:
    def __cinit__(self, Watch watch):
        self.watch, self.kernels = watch, front_kernels(simd.selected() != "portable")

    def __dealloc__(self):
        free(self.memory)

    cdef bint open(self, int size, int summed) noexcept nogil:
        cdef Py_ssize_t side
        if size > self.capacity:
            free(self.memory)
            side = padded(size + size // 8) + MARGIN
            self.memory = calloc(side * (side + VECTORS) * sizeof(double) + LINE, 1)
            self.capacity = side - MARGIN if self.memory else 0
            if self.memory == NULL:
                return False
            self.dense.terms = <double*>((<size_t>self.memory + LINE - 1) & ~<size_t>(LINE - 1))
            self.inverse, self.work = self.dense.terms + side, self.dense.terms + 3 * side
            self.rows, self.dense.panel = <int*>(self.work + side), self.work + 2 * side
            self.dense.matrix = self.dense.terms + VECTORS * side
        self.dense.ld = padded(size) if padded(size) % ALIASING else padded(size + MARGIN // 2)
        self.dense.size, self.dense.done, self.dense.pending, self.summed = size, 0, 0, summed
        self.kernels.clear(&self.dense)
        return True

    cdef bint eliminate(self) noexcept nogil:
        cdef int others = self.dense.size - self.summed
        self.outer = 1
        if not self.search(0):
            return False
        # Delays must not pile up. Only as many rows as there are others can ever be paired with those.
        if self.summed - self.dense.done > (others + self.spare if others else 0):
            while self.outer and others and self.summed - self.dense.done > others:
                self.outer = self.outer * RELAXATION if self.outer > LEAST_WEIGHT else 0
                if not self.search(others):
                    return False
            if self.summed - self.dense.done > others:
                self.drop_dependent()
        self.kernels.update(&self.dense)
        return True

    cdef bint search(self, int leave) noexcept nogil:
        """Go round the candidates until so many are left, or all have failed."""
        cdef int j = self.dense.done, failures = 0
        cdef double size = self.dense.size
        while self.summed - self.dense.done > max(failures, leave):
            if self.try_pivot(j):
                failures = 0
            else:
                failures += 1
                if failures % PANEL == 0 and not self.watch.poll(PANEL * PANEL * size):
                    return False
            j = max(j + 1, self.dense.done) if j + 1 < self.summed else self.dense.done
            if self.dense.pending >= PANEL:
                self.kernels.update(&self.dense)
                if not self.watch.poll(PANEL * size * size):
                    return False
        return True

    cdef inline bint try_pivot(self, int j) noexcept nogil:
        cdef double diagonal, terms = self.dense.terms[j] + NEGLIGIBLE
        cdef double* column = self.dense.panel + self.dense.pending * self.dense.ld
        cdef double largest = self.fetch(j, column, &diagonal)
        if not fabs(diagonal) > ROUNDING * terms:
            if largest > NEGLIGIBLE * max(terms, 1.0):
                return self.try_with_partner(j, diagonal, largest, INFINITY)
            diagonal = 0
        elif largest > MODEST * fabs(diagonal) or self.threshold * largest > fabs(diagonal):
            if self.outer < 1:
                largest = self.weigh(column, j)
            return self.try_with_partner(j, diagonal, largest, largest / fabs(diagonal))
        elif fabs(diagonal) < DOUBTFUL * (terms + LEAST_TERMS):
            self.doubt(j, diagonal)
        self.take(j, diagonal)
        return True

    cdef bint try_with_partner(self, int j, double a, double largest, double growth) noexcept nogil:
        """Of the pivots a, c and [a b; b c], where b is the largest fully summed entry, take that of least growth."""
        cdef double* column = self.dense.panel + self.dense.pending * self.dense.ld
        cdef double* other = column + self.dense.ld
        cdef double* terms = self.dense.terms
        cdef double b = 0, c, other_largest, determinant, growth_of_pair = INFINITY, growth_of_other = INFINITY
        cdef int i, r = j, k = self.dense.done
        for i in range(k, self.summed):
            if fabs(column[i]) > b:
                r, b = i, fabs(column[i])
        if b > fabs(a):
            b, other_largest = column[r], self.fetch(r, other, &c)
            determinant = a * c - b * b
            # No cancellation in the determinant, and no entry that is mere rounding.
            if 2 * fabs(determinant) >= max(b * b, fabs(a * c)) and fabs(determinant) > ROUNDING * (
                    terms[j] * fabs(c) + terms[r] * fabs(a)) and (self.outer == 1 or fabs(b) > NEGLIGIBLE):
                growth_of_pair = pair_growth(a, b, c, largest, other_largest) / fabs(determinant)
                if growth_of_pair > MODEST or growth_of_pair * self.threshold > 1:
                    growth_of_pair = pair_growth(a, b, c, self.weigh(column, r), self.weigh(other, j))
                    growth_of_pair /= fabs(determinant)
            if fabs(c) > ROUNDING * (terms[r] + NEGLIGIBLE):
                growth_of_other = (self.weigh(other, r) if self.outer < 1 else other_largest) / fabs(c)
            if self.outer == 1 and largest < DOUBTFUL * fabs(c):
                growth_of_pair = INFINITY       # it would hide a doubtful pivot
            if growth_of_pair * self.threshold <= 1 and growth_of_pair <= max(min(growth, growth_of_other), MODEST):
                if j != k:
                    self.move(k, j, 2)
                    r = j if r == k else r
                if r != k + 1:
                    self.move(k + 1, r, 2)
                self.negative += 1 if determinant < 0 else 2 * (a < 0)
                determinant = 1 / determinant
                a, b, c = c * determinant, -b * determinant, a * determinant
                self.inverse[2 * k], self.inverse[2 * k + 1] = a, b
                self.inverse[2 * k + 2], self.inverse[2 * k + 3] = c, 0
                self.kernels.pair(&self.dense, a, b, c)
                return True
            if growth_of_other < growth and growth_of_other * self.threshold <= 1:
                memcpy(column, other, self.dense.ld * sizeof(double))
                j, a, growth = r, c, growth_of_other
        if not growth * self.threshold <= 1:
            return False
        if self.outer == 1 and fabs(a) * max(growth, 1.0) < DOUBTFUL * (terms[j] + LEAST_TERMS):
            self.doubt(j, a)
        self.take(j, a)
        return True

    cdef inline double fetch(self, int j, double* out, double* diagonal) noexcept nogil:
        cdef int i
        cdef double* matrix = self.dense.matrix
        cdef Py_ssize_t ld = self.dense.ld
        for i in range(self.dense.done, j):
            matrix[j * ld + i] = matrix[i * ld + j]
        return self.kernels.column(&self.dense, j, out, diagonal)

    cdef double weigh(self, const double* column, int skip) noexcept nogil:
        """The largest entry but for one."""
        cdef int i
        cdef double inner = 0, outer = 0
        for i in range(self.dense.done, self.summed):
            if i != skip:
                inner = max(inner, fabs(column[i]))
        for i in range(self.summed, self.dense.size):
            outer = max(outer, fabs(column[i]))
        return max(inner, self.outer * outer)

    cdef inline void take(self, int j, double diagonal) noexcept nogil:
        """Eliminate the first candidate, which is row j. A diagonal of 0 drops it."""
        cdef int k = self.dense.done
        cdef double inverse = 1 / diagonal if diagonal else 0
        if j != k:
            self.move(k, j, 1)
        self.negative += diagonal < 0
        self.zero += diagonal == 0
        self.inverse[2 * k], self.inverse[2 * k + 1] = inverse, 0
        self.kernels.single(&self.dense, inverse)

    cdef void doubt(self, int j, double diagonal) noexcept nogil:
        cdef double share = fabs(diagonal) / (self.dense.terms[j] + LEAST_TERMS)
        cdef int place = self.doubt_count
        while place and share < self.doubts[place - 1].share:
            if place < MOST_DOUBTS:
                self.doubts[place] = self.doubts[place - 1]
            place -= 1
        if place < MOST_DOUBTS:
            self.doubts[place] = Doubt(self.rows[j], diagonal, share)
        self.doubt_count = min(self.doubt_count + 1, MOST_DOUBTS)

    cdef void move(self, int i, int j, int candidates) noexcept nogil:
        """Exchange rows and columns i < j. Column j has been fetched, so what the matrix holds of it can be lost."""
        cdef int t
        cdef Py_ssize_t ld = self.dense.ld
        cdef double* matrix = self.dense.matrix
        cdef double* panel = self.dense.panel
        for t in range(self.dense.done):
            matrix[t * ld + i], matrix[t * ld + j] = matrix[t * ld + j], matrix[t * ld + i]
        for t in range(self.dense.pending + candidates):
            panel[t * ld + i], panel[t * ld + j] = panel[t * ld + j], panel[t * ld + i]
        matrix[j * ld + j] = matrix[i * ld + i]
        for t in range(i + 1, j):
            matrix[t * ld + j] = matrix[i * ld + t]
        for t in range(j + 1, self.dense.size):
            matrix[j * ld + t] = matrix[i * ld + t]
        self.rows[i], self.rows[j] = self.rows[j], self.rows[i]
        self.dense.terms[i], self.dense.terms[j] = self.dense.terms[j], self.dense.terms[i]

    cdef void drop_dependent(self) noexcept nogil:
        """The candidates are negligible among themselves. Keep those that span their entries in the other rows.

        Gaussian elimination finds them, on a copy of those entries above the diagonal.
        """
        cdef int i, j, t, best, first = self.dense.done
        cdef Py_ssize_t ld = self.dense.ld
        cdef double* matrix = self.dense.matrix
        cdef double* kept = self.work
        cdef double ratio
        self.kernels.update(&self.dense)
        for j in range(first, self.summed):
            kept[j] = False
            for i in range(self.summed, self.dense.size):
                matrix[i * ld + j] = matrix[j * ld + i]
        for i in range(self.summed, self.dense.size):
            best = -1
            for j in range(first, self.summed):
                if not kept[j] and fabs(matrix[i * ld + j]) > (fabs(matrix[i * ld + best]) if best >= 0 else 0):
                    best = j
            if best >= 0:
                kept[best] = True
                for t in range(i + 1, self.dense.size):
                    ratio = matrix[t * ld + best] / matrix[i * ld + best]
                    for j in range(first, self.summed):
                        matrix[t * ld + j] -= ratio * matrix[i * ld + j]
        for j in range(first, self.summed):
            if not kept[j]:
                self.fetch(j, self.dense.panel, &ratio)
                self.take(j, 0)
                self.dense.pending = 0


cdef inline double pair_growth(double a, double b, double c, double first, double second) noexcept nogil:
    """The bound on the multipliers of [a b; b c], times its determinant, from the largest entries of its columns."""
    return max(fabs(c) * first + fabs(b) * second, fabs(b) * first + fabs(a) * second)
