"""The linear least-squares model. Every step comes from the evaluator's factor of [J r], by orthogonal updates."""

from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.string cimport memcpy

from nlp_framework.core.evaluator cimport FACTOR
from nlp_framework.core.point cimport Point
from nlp_framework.core.tolerances cimport SQRT_OVERFLOW_GUARD, SQRT_UNDERFLOW_GUARD
from nlp_framework.linalg.blocked_qr cimport streaming_qr
from nlp_framework.linalg.dense cimport (
    axpy, column_norm, copy, dot, fill, multiply_upper, norm, scale, solve_lower, solve_upper,
)
from nlp_framework.linalg.small_fit cimport SMALL, small_copy_with_squares, small_fold_ridge, small_scale_columns
from nlp_framework.numerics.acceptance cimport noise_of_squares
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.damping cimport (
    MOST_DAMPINGS, DampingSearch, begin_search, damping_change, ends_search, narrow_search, needs_damping,
)

# A column with less than this share outside the span of the others depends on them. Differences are good to about
# sqrt(eps); the factor without pivoting only raises the suspicion, so its test is the wider one.
cdef double RANK_TOLERANCE = 1e-13, DIFFERENCED_RANK_TOLERANCE = 1e-8, DIFFERENCED_SUSPICION = 1e-7

cdef enum:
    BY_ROWS = 64    # from this order a factor outgrows the first cache, so its triangle is read row by row


cdef inline bint is_cut_short(Model model, double* step) noexcept nogil:
    """Once the run must stop, a factor may be unfinished. Then there is no step, so no constraint obstructs it."""
    if model.run.watch.expired or model.run.watch.broken:
        fill(model.working.free, 0, step)
        return True
    return False


cdef inline void copy_triangle(int n, const double* r, double* out, int ld) noexcept nogil:
    cdef Py_ssize_t i
    if n < BY_ROWS:
        copy(n * ld, r, out)
        return
    for i in range(n):
        memcpy(out + i * (ld + 1), r + i * (ld + 1), (n - i) * sizeof(double))


cdef inline void copy_with_norms(int n, const double* r, double* out, double* norms) noexcept nogil:
    cdef Py_ssize_t i, j, ld = n + 1
    if n <= SMALL:
        small_copy_with_squares(n, r, out, norms)
    else:
        copy_triangle(ld, r, out, ld)
        fill(n, 0, norms)
        for i in range(n):
            for j in range(i, n):
                norms[j] += r[i * ld + j] * r[i * ld + j]
    for j in range(n):
        norms[j] = sqrt(norms[j]) if SQRT_UNDERFLOW_GUARD < norms[j] < SQRT_OVERFLOW_GUARD else (
            column_norm(j + 1, r + j, ld))


cdef inline bint folds_small_ridge(int n, const double* r, int ld, double ridge, double* out) noexcept nogil:
    """False for a larger factor, and where the squares leave the range."""
    cdef int j
    if n > SMALL or not ridge > SQRT_UNDERFLOW_GUARD:
        return False
    small_fold_ridge(n, r, ld, sqrt(ridge), out)
    for j in range(n):
        if not fabs(out[j * (ld + 1)]) + fabs(out[j * ld + n]) < SQRT_OVERFLOW_GUARD:
            return False
    return True


cdef void fold_ridge(GaussNewtonModel model, double root) noexcept nogil:
    cdef int j, ld = model.n + 1, free = model.working.free
    copy_triangle(free + 1, model.r, model.damped, ld)
    model.damped[free * ld + free] = 0
    model.qr.begin(free + 1, model.damped, ld)
    for j in range(free):
        if not model.run.watch.poll(<double>free * free):
            break
        model.qr.put(j, root)
        model.qr.close_row()
    model.qr.finish()


cdef class GaussNewtonModel(Model):
    def __cinit__(self, ActiveSet region, int hescal=1, bint shortest=False):
        cdef int n = self.n, size = (n + 1) * (n + 1)
        self.run.require(FACTOR)
        self.hescal, self.wanted, self.shortest = hescal, FACTOR, shortest
        self.qr = streaming_qr(n + 1)
        self.full, self.r, self.damped = self.arena.reals(size), self.arena.reals(size), self.arena.reals(size)
        self.norms, self.diagonal, self.order = self.arena.reals(n), self.arena.reals(n), self.arena.integers(n)
        self.work, self.spare = self.arena.reals(n + 1), self.arena.reals(n + 1)
        self.patience, region.repairs = 1, False

    cdef void forget(self, Point point) noexcept nogil:
        self.damping = 0

    cdef bint learn(self, Point point, Point previous) noexcept nogil:
        cdef int j, n = self.n
        cdef double terms = 0
        cdef const double* factor = self.run.linearise(point)
        if factor == NULL:
            return False
        copy_with_norms(n, factor, self.full, self.norms)
        for j in range(n):
            self.diagonal[j] = 2 * self.norms[j] * self.norms[j]
            terms += self.norms[j] * fabs(point.x[j])
        self.noise = max(noise_of_squares(point.f, terms), self.run.noise())
        if self.hescal:
            self.rescale(point, self.norms)
        return True

    cdef void reduce(self) noexcept nogil:
        cdef int i, j, n = self.n, ld = n + 1, free = self.working.free
        cdef double* r = self.r
        cdef double tolerance = DIFFERENCED_SUSPICION if self.run.is_differenced() else RANK_TOLERANCE
        cdef bint plain = free == n and not self.working.m
        for j in range(n if plain and self.region.constrained else 0):
            plain &= self.working.member[j] == j
        if plain and n <= SMALL:
            small_scale_columns(n, self.full, self.working.unit, r)
        elif plain:
            for i in range(n):
                for j in range(i, n):
                    r[i * ld + j] = self.full[i * ld + j] * self.working.unit[j]
                r[i * ld + n] = self.full[i * ld + n]
        else:
            fill((free + 1) * ld, 0, r)
            self.qr.begin(free + 1, r, ld)
            for i in range(n):
                if not self.run.watch.poll(<double>n * n):
                    break
                self.working.reduce(self.full + i * ld, free, self.work)
                self.work[free] = self.full[i * ld + n]
                self.qr.add(self.work)
            self.qr.finish()
        self.singular, self.rank, self.decrement = False, free, 0
        if is_cut_short(self, self.minimiser):
            self.decrement = INFINITY
            return
        for j in range(free):
            self.work[j] = self.norms[j] * self.working.unit[j] if plain else column_norm(j + 1, r + j, ld)
            self.singular |= not fabs(r[j * ld + j]) > tolerance * self.work[j]
            self.minimiser[j] = -r[j * ld + free]
            self.decrement += self.minimiser[j] * self.minimiser[j]
        if self.singular:
            self.solve_singular()
            if is_cut_short(self, self.minimiser):
                self.decrement = INFINITY
        else:
            solve_upper(free, r, ld, self.minimiser)

    cdef bint lacks_rank(self) noexcept nogil:
        return self.rank < self.working.free

    cdef int pivoted_factor(self, double* columns, double* right) noexcept nogil:
        """Householder QR with column pivoting, on columns of length 1 stored as rows. Returns the rank."""
        cdef int j, k, best, ld = self.n + 1, free = self.working.free
        cdef double size, largest, head
        cdef double tolerance = DIFFERENCED_RANK_TOLERANCE if self.run.is_differenced() else RANK_TOLERANCE
        cdef double* pivot
        for k in range(free):
            best, largest = k, 0
            for j in range(k, free):
                size = norm(free - k, columns + self.order[j] * ld + k)
                if size > largest:
                    best, largest = j, size
            if not largest > tolerance or not self.run.watch.poll(free * free):
                return k
            self.order[k], self.order[best] = self.order[best], self.order[k]
            pivot = columns + self.order[k] * ld + k
            largest = -copysign(largest, pivot[0])
            pivot[0] -= largest
            head = 1 / (largest * pivot[0])
            for j in range(k + 1, free):
                axpy(free - k, head * dot(free - k, pivot, columns + self.order[j] * ld + k), pivot,
                     columns + self.order[j] * ld + k)
            axpy(free - k, head * dot(free - k, pivot, right + k), pivot, right + k)
            pivot[0] = largest
        return free

    cdef void solve_singular(self) noexcept nogil:
        """A basic solution, as More takes it. The shortest (Ben-Israel) is that less its part in the null space."""
        cdef int i, j, k, ld = self.n + 1, free = self.working.free
        cdef double* columns = self.damped
        cdef double* lengths = self.work
        cdef double* metric = self.u
        cdef double* vector
        cdef double* target
        cdef bint unscaled = self.shortest and not self.working.m
        for j in range(free):
            self.order[j], lengths[j] = j, lengths[j] if lengths[j] > SQRT_UNDERFLOW_GUARD else INFINITY
            metric[j] = self.working.unit[self.working.member[j]] if unscaled else 1
            for i in range(free):
                columns[j * ld + i] = self.r[i * ld + j] / lengths[j] if i <= j else 0
        cdef int rank = self.pivoted_factor(columns, self.minimiser)
        self.rank, self.decrement = rank, dot(rank, self.minimiser, self.minimiser)
        # Back substitution turns each dependent column into a null vector, and the right-hand side into the solution.
        for k in range(rank if self.shortest else free, free + 1):
            if not self.run.watch.poll(<double>free * free):
                return
            target = columns + self.order[k] * ld if k < free else self.minimiser
            copy(rank, target, self.spare)
            fill(free, 0, target)
            for i in range(rank - 1, -1, -1):
                j = self.order[i]
                self.spare[i] /= columns[j * ld + i]
                axpy(i, -self.spare[i], columns + j * ld, self.spare)
                target[j] = self.spare[i] * metric[j] / lengths[j]
            if k < free:
                j = self.order[k]
                target[j] = -metric[j] / lengths[j] if lengths[j] < INFINITY else 1
            for i in range(rank, k if self.shortest else 0):
                vector = columns + self.order[i] * ld
                axpy(free, -dot(free, vector, target), vector, target)
            if k < free:
                scale(free, 1 / norm(free, target), target)
        for j in range(free):
            self.minimiser[j] /= metric[j]

    cdef bint solve_ridged(self, double ridge) noexcept nogil:
        """Solve (J'J + ridge D^2) s = -J'r by folding sqrt(ridge) D into the factor: Meyer's (2.6)."""
        cdef int j, ld = self.n + 1, free = self.working.free
        if ridge == 0:
            copy(free, self.minimiser, self.u)
            return True
        if not folds_small_ridge(free, self.r, ld, ridge, self.damped):
            fold_ridge(self, sqrt(ridge))
        if is_cut_short(self, self.u):
            return True
        for j in range(free):
            self.u[j] = -self.damped[j * ld + free]
        solve_upper(free, self.damped, ld, self.u)
        return True

    cdef inline double shrinkage(self, const double* factor, double length) noexcept nogil:
        cdef int j, free = self.working.free
        for j in range(free):
            self.work[j] = self.u[j] / length
        solve_lower(free, factor, self.n + 1, self.work)
        return dot(free, self.work, self.work)

    cdef double solve_within(self, double radius) noexcept nogil:
        cdef int _attempt, free = self.working.free
        cdef double length = norm(free, self.minimiser)
        copy(free, self.minimiser, self.u)
        if not needs_damping(length, radius):
            self.damping = 0
            return 0
        cdef double low = 0 if self.singular else damping_change(length, radius, self.shrinkage(self.r, length))
        cdef DampingSearch search = begin_search(radius, length, low, norm(free, self.g) / 2, self.damping)
        for _attempt in range(MOST_DAMPINGS):
            self.solve_ridged(search.damping)
            if is_cut_short(self, self.u):
                return 0
            self.damping = search.damping
            if ends_search(&search, norm(free, self.u)):
                break
            narrow_search(&search, self.shrinkage(self.damped, search.length))
        return self.damping

    cdef double curvature(self, const double* step) noexcept nogil:
        multiply_upper(self.n, self.full, self.n + 1, step, self.work)
        return 2 * dot(self.n, self.work, self.work)

    cdef double reduced_curvature(self) noexcept nogil:
        multiply_upper(self.working.free, self.r, self.n + 1, self.u, self.work)
        return 2 * dot(self.working.free, self.work, self.work)

    cdef double first_radius(self, Point point) noexcept nogil:
        """|D x|. MINPACK's hundred times that sends more fits onto plateaus."""
        cdef int j
        for j in range(self.n):
            self.work[j] = point.x[j] / self.working.unit[j] if self.norms[j] > 0 else 0
        cdef double radius = norm(self.n, self.work)
        return radius if radius > 0 else sqrt(point.f) if self.hescal and point.f > 0 else 1
