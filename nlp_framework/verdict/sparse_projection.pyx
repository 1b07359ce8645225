"""Projection onto the linearised constraints, by the sparse factor.

Near a feasible point the constraints that bind are easy to guess, and one factor serves many projections. Where the
guesses do not settle, Mehrotra's predictor-corrector method (1992) solves the dual, whose only constraints are bounds.
"""

from libc.math cimport INFINITY, fabs, isfinite, sqrt

from nlp_framework.core.domain cimport Domain, excess
from nlp_framework.core.tolerances cimport SQRT_UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport copy, fill
from nlp_framework.linalg.sparse cimport Row
from nlp_framework.linalg.working_set cimport AT_LOWER, AT_UPPER, NOT_HELD

cdef enum:
    MOST_GUESSES = 5        # they settle in two or three, or else go round
    MOST_ITERATIONS = 100   # of the path, which usually takes twenty
    MOST_STALLS = 15        # of those, that leave the violation as it was: there is then no feasible step
    PRICES = 3              # that the search for a contradiction tries; a higher one is lost in the factor
    CANCELLATIONS = 3       # solves, which take what does not cancel down to rounding

cdef double REFINED = 1e-13         # the backward error of a solve
cdef double NEARLY = 1e-10          # of the first violation, or of the cost: what is left when the path ends
cdef double STALLED = 0.9           # a step that leaves more than this share of the violation has stalled
cdef double MOST_ROOM = 0.5         # of its price: a first multiplier is no nearer to that than to 0
cdef double TO_BOUNDARY = 0.995     # the share of the longest step that is taken
# A hard constraint is an elastic one at this price, in violations. Second differences on a million points need 1e24.
cdef double HARD = 1e30
# In the search for a contradiction it is cheap enough for the factor to see: the first price, and its growth.
cdef double FIRST_PRICE = 1e4, PRICE_GROWTH = 1e2
cdef double GIVE = 1e-11            # of a row's squared length: a solve leaves about this share of what does not cancel
cdef double NO_PART = 1e-12         # a weight below this share of the largest is the barrier's, and takes no part


cdef class SparseProjection(Projection):
    def __cinit__(self, Domain domain not None, int rows, AugmentedSystem system not None):
        cdef int n = domain.n, total = n + rows
        cdef Arena arena = Arena()
        self.arena, self.domain, self.system, self.n, self.total = arena, domain, system, n, total
        self.lower, self.upper, self.penalty = arena.reals(total), arena.reals(total), arena.reals(total)
        self.tolerance, self.lengths, self.held = arena.reals(total), arena.reals(total), arena.integers(total)
        self.multipliers, self.values = arena.reals(total), arena.reals(total)
        self.step, self.units, self.entries = arena.reals(n), arena.reals(n), arena.reals(domain.pattern.size)
        self.right, self.solution = arena.reals(system.order), arena.reals(system.order)
        self.pieces = <Piece*>arena.take(2 * <Py_ssize_t>total * sizeof(Piece))
        fill(total, INFINITY, self.penalty)
        for rows in range(total, system.order):
            system.pinned[rows] = True
        system.load_rows(0, domain.linear_pattern, domain.coefficients, NULL)

    cdef void load(self, const double* units, const double* entries) noexcept nogil:
        cdef int i, k
        cdef Row row
        copy(self.n, units, self.units)
        copy(self.n, units, self.lengths)
        if entries != NULL:
            copy(self.domain.pattern.size, entries, self.entries)
            self.system.load_rows(self.domain.linear, self.domain.pattern, entries, NULL)
        for i in range(self.n, self.total):
            row, self.lengths[i] = self.domain.row(i, self.entries), 0
            for k in range(row.count):
                self.lengths[i] = max(self.lengths[i], fabs(row.entries[k]) * units[row.index[k]])
        self.is_factored = False

    cdef void apply(self, const double* step, double* values) noexcept nogil:
        copy(self.n, step, values)
        self.domain.linear_pattern.multiply(self.domain.coefficients, step, values + self.n)
        if self.total > self.n + self.domain.linear:
            self.domain.pattern.multiply(self.entries, step, values + self.n + self.domain.linear)

    cdef void pull(self, double* out) noexcept nogil:
        """The rows' normals times their multipliers, less the slope of the step's length."""
        cdef int j, n = self.n
        for j in range(n):
            out[j] = -self.step[j] / self.units[j] / self.units[j]
        self.domain.linear_pattern.add_transposed(self.domain.coefficients, self.multipliers + n, out)
        if self.total > n + self.domain.linear:
            self.domain.pattern.add_transposed(self.entries, self.multipliers + n + self.domain.linear, out)

    cdef bint solve(self) noexcept nogil:
        cdef int i, _count, changes = -1
        for i in range(self.total):
            self.hold(i, AT_LOWER if self.lower[i] == self.upper[i] or self.lower[i] > self.tolerance[i] else
                      AT_UPPER if self.upper[i] < -self.tolerance[i] else NOT_HELD)
        for _count in range(MOST_GUESSES):
            changes = self.revise_held() if self.solve_held() else -1
            if changes <= 0:
                break
        cdef bint solved = changes == 0 or self.follow_path(HARD)
        self.curvature = 0
        for i in range(self.n):
            self.curvature += (self.step[i] / self.units[i]) ** 2
        return solved and isfinite(self.curvature)

    cdef inline bint hold(self, int i, int side) noexcept nogil:
        cdef bint changed = side != self.held[i]
        self.is_factored &= (side == NOT_HELD) == (self.held[i] == NOT_HELD)
        self.held[i] = side
        return changed

    cdef bint solve_held(self) noexcept nogil:
        cdef int i, n = self.n
        if not self.is_factored:
            for i in range(self.total):
                self.system.pinned[i] = (self.held[i] != NOT_HELD) == (i < n)
                self.system.diagonal[i] = 1 / self.units[i] / self.units[i] if i < n else 0
            self.factorisations += 1
            self.is_factored = self.system.factor()
        for i in range(n):
            self.step[i] = self.lower[i] if self.held[i] == AT_LOWER else self.upper[i] if self.held[i] else 0
        self.apply(self.step, self.values)
        fill(n, 0, self.right)
        for i in range(n, self.total):
            self.right[i] = (self.lower[i] if self.held[i] == AT_LOWER else self.upper[i]) - self.values[i]
        if not (self.is_factored and self.system.solve(self.right, self.solution, REFINED) < INFINITY):
            return False
        for i in range(self.total):
            self.multipliers[i] = -self.solution[i]
        for i in range(n):
            self.step[i] += self.solution[i]
        self.apply(self.step, self.values)
        self.pull(self.right)
        for i in range(n):
            self.multipliers[i] = -self.right[i] if self.held[i] else 0
        return True

    cdef int revise_held(self) noexcept nogil:
        """Take up what is violated, and let go of what pulls the wrong way. Returns how many, or -1 if in vain."""
        cdef int i, changes = 0
        cdef double size = 0, weight = 0, slack
        cdef bint contradictory = False
        for i in range(self.total):
            weight = max(weight, fabs(self.multipliers[i]) * self.lengths[i])
        for i in range(self.n):
            size = max(size, fabs(self.step[i]) / self.units[i])
        for i in range(self.total):
            slack = self.tolerance[i] + NEARLY * size * self.lengths[i]
            if fabs(self.multipliers[i]) > self.penalty[i]:
                return -1
            if self.lower[i] < self.upper[i] and self.held[i] * self.multipliers[i] * self.lengths[i] < (
                    -NO_PART * weight):
                changes += self.hold(i, NOT_HELD)
            elif excess(self.values[i], self.lower[i], self.upper[i]) > slack:
                contradictory |= self.held[i] != NOT_HELD
                changes += self.hold(i, AT_LOWER if self.values[i] < self.lower[i] else AT_UPPER)
        return -1 if contradictory and not changes else changes

    cdef bint follow_path(self, double hard) noexcept nogil:
        cdef int i, _count, stalls = 0
        cdef double gap, cost, violation, length, size = self.cut_into_pieces(hard)
        self.is_factored, self.is_soft = False, hard < HARD
        for _count in range(MOST_ITERATIONS if self.count else 0):
            gap, cost = self.gap_after(0), 0
            for i in range(self.total):
                cost += (self.step[i] / self.units[i]) ** 2 if i < self.n else 0
                if self.is_soft or self.penalty[i] < INFINITY:
                    cost += fabs(self.multipliers[i]) * excess(self.values[i], self.lower[i], self.upper[i])
            violation = self.worst_violation()
            if gap <= NEARLY * max(cost, size * size) and violation <= NEARLY * max(size, sqrt(cost)):
                return True
            if stalls > MOST_STALLS or not self.factor_pieces():
                break
            length = self.find_direction(0, False)
            length = self.find_direction((self.gap_after(length) / gap) ** 3 * gap / (2 * self.count), True)
            if not length > 0:
                break
            self.take_step(TO_BOUNDARY * length)
            if not self.is_soft and violation > NEARLY * size:
                stalls += not self.worst_violation() < STALLED * violation
        return False

    cdef bint find_weights(self, int attempt) noexcept nogil:
        """Where no step meets the constraints, the multipliers of the cheapest violation nearly cancel each other."""
        cdef int i, _count
        if attempt == PRICES:
            return False
        self.follow_path(FIRST_PRICE * PRICE_GROWTH ** attempt)
        for i in range(self.total):
            self.held[i] = AT_LOWER if self.multipliers[i] > 0 else AT_UPPER
        self.drop_weights()
        for _count in range(MOST_GUESSES):
            self.cancel_weights()
            if not self.drop_weights():
                break
        return not self.system.watch.expired

    cdef bint drop_weights(self) noexcept nogil:
        """Let go of the constraints that take no part, or pull the wrong way. False if there are none."""
        cdef int i
        cdef double weight = 0
        cdef bint dropped = False
        for i in range(self.total):
            weight = max(weight, fabs(self.multipliers[i]) * self.lengths[i])
        for i in range(self.total):
            if self.held[i] and (not fabs(self.multipliers[i]) * self.lengths[i] > NEARLY * weight or (
                    self.held[i] * self.multipliers[i] < 0 and self.lower[i] < self.upper[i])):
                self.held[i], self.multipliers[i], dropped = NOT_HELD, 0, True
        return dropped

    cdef void cancel_weights(self) noexcept nogil:
        """Inverse iteration, toward weights under which the normals that are held add up to nothing."""
        cdef int i, _count, n = self.n
        for i in range(self.total):
            self.system.pinned[i] = (self.held[i] != NOT_HELD) == (i < n)
            self.system.diagonal[i] = 1 / self.units[i] / self.units[i] if i < n else -GIVE * self.lengths[i] ** 2
        for _count in range(CANCELLATIONS if self.system.factor() else 0):
            for i in range(self.total):
                self.right[i] = 0 if i < n else self.system.diagonal[i] * self.multipliers[i]
            self.system.solve(self.right, self.solution, REFINED)
            copy(self.total, self.solution, self.multipliers)
        fill(n, 0, self.step)
        self.pull(self.right)
        for i in range(n):
            self.multipliers[i] = -self.right[i] if self.held[i] else 0

    cdef double cut_into_pieces(self, double hard) noexcept nogil:
        """Returns the largest violation, in units. Each product starts at about its square."""
        cdef int i, side
        cdef double room, price, length, size = SQRT_UNDERFLOW_GUARD
        cdef Piece* piece
        for i in range(self.total):
            if self.lengths[i] > 0:
                size = max(size, excess(0, self.lower[i], self.upper[i]) / self.lengths[i])
        self.count = 0
        fill(self.n, 0, self.step)
        for i in range(self.total):
            self.multipliers[i] = self.values[i] = 0
            length = self.lengths[i] or 1
            price = min(self.penalty[i], hard * size / length)
            for side in range(AT_UPPER if self.lower[i] < self.upper[i] else AT_LOWER, AT_LOWER + 1, 2):
                piece = self.pieces + self.count
                piece.constraint, piece.limit = i, self.lower[i] if side == AT_LOWER else self.upper[i]
                if not isfinite(piece.limit) or not self.lengths[i]:
                    continue
                room = min(size * size / max(-side * piece.limit, size * length), MOST_ROOM * price)
                if self.lower[i] == self.upper[i]:
                    piece.y, piece.below, piece.above = 0, price, price
                elif side == AT_LOWER:
                    piece.y, piece.below, piece.above = room, price - room, room
                else:
                    piece.y, piece.below, piece.above = -room, room, price - room
                piece.short_by, piece.beyond_by = size * size / piece.below, size * size / piece.above
                piece.dy = piece.d_short = piece.d_beyond = 0
                self.multipliers[i] += piece.y
                self.count += 1
        return size

    cdef double worst_violation(self) noexcept nogil:
        """Of the hard constraints, and of the pieces' equations, in units."""
        cdef int i, k
        cdef double worst = 0
        cdef Piece* piece
        for i in range(self.total):
            if not self.is_soft and self.penalty[i] == INFINITY and (
                    excess(self.values[i], self.lower[i], self.upper[i]) > self.tolerance[i]):
                worst = max(worst, excess(self.values[i], self.lower[i], self.upper[i]) / self.lengths[i])
        for k in range(self.count):
            piece, i = self.pieces + k, self.pieces[k].constraint
            if self.is_soft or self.penalty[i] < INFINITY:
                worst = max(worst, (fabs(self.values[i] - piece.limit + piece.short_by - piece.beyond_by)
                                    - NEARLY * fabs(piece.limit)) / self.lengths[i])
        return worst

    cdef bint factor_pieces(self) noexcept nogil:
        cdef int i, k
        cdef double* diagonal = self.system.diagonal
        cdef Piece* piece
        fill(self.total, 0, diagonal)
        for k in range(self.count):
            piece = self.pieces + k
            piece.give = piece.short_by / piece.below + piece.beyond_by / piece.above
            diagonal[piece.constraint] += 1 / piece.give
        for i in range(self.total):
            self.system.pinned[i] = i >= self.n and diagonal[i] == 0
            diagonal[i] = diagonal[i] + 1 / self.units[i] / self.units[i] if i < self.n else -1 / (diagonal[i] or 1)
        self.factorisations += 1
        return self.system.factor()

    cdef double find_direction(self, double target, bint corrects) noexcept nogil:
        """Returns the longest step, up to 1, that keeps each piece inside its limits."""
        cdef int i, k, n = self.n
        cdef double change, steepest = 1
        cdef Piece* piece
        cdef Piece* other
        self.pull(self.right)
        for i in range(self.total):
            self.right[i] = self.right[i] + self.multipliers[i] if i < n else 0
        for k in range(self.count):
            piece, i = self.pieces + k, self.pieces[k].constraint
            # From here until dy is known, these two are what short_by and beyond_by would become if y stayed.
            piece.d_short = (target + corrects * piece.d_short * piece.dy) / piece.below
            piece.d_beyond = (target - corrects * piece.d_beyond * piece.dy) / piece.above
            piece.wish = piece.limit - self.values[i] - piece.d_short + piece.d_beyond
            self.right[i] += piece.wish / piece.give * (1 if i < n else -self.system.diagonal[i])
        if not self.system.solve(self.right, self.solution, REFINED) < INFINITY:
            return 0
        self.apply(self.solution, self.right)
        for k in range(self.count):
            piece = self.pieces + k
            piece.dy = (piece.wish - self.right[piece.constraint]) / piece.give
        for k in range(self.count):
            piece, i = self.pieces + k, self.pieces[k].constraint
            other = piece - 1 if k and piece[-1].constraint == i else (
                piece + 1 if k + 1 < self.count and piece[1].constraint == i else NULL)
            if i >= n and (other == NULL or piece.give < other.give):   # a stiff one has lost its digits above
                piece.dy = -self.solution[i] - (other.dy if other != NULL else 0)
        for k in range(self.count):
            piece = self.pieces + k
            piece.d_short += piece.short_by * (piece.dy / piece.below - 1)
            piece.d_beyond -= piece.beyond_by * (piece.dy / piece.above + 1)
            change = max(piece.dy / piece.below, -piece.dy / piece.above)
            steepest = max(steepest, change, -piece.d_short / piece.short_by, -piece.d_beyond / piece.beyond_by)
        return 1 / steepest

    cdef double gap_after(self, double length) noexcept nogil:
        cdef int k
        cdef double gap = 0
        cdef Piece* piece
        for k in range(self.count):
            piece = self.pieces + k
            gap += (piece.short_by + length * piece.d_short) * (piece.below - length * piece.dy)
            gap += (piece.beyond_by + length * piece.d_beyond) * (piece.above + length * piece.dy)
        return gap

    cdef void take_step(self, double length) noexcept nogil:
        cdef int j, k
        cdef Piece* piece
        for j in range(self.n):
            self.step[j] += length * self.solution[j]
        self.apply(self.step, self.values)
        fill(self.total, 0, self.multipliers)
        for k in range(self.count):
            piece = self.pieces + k
            piece.y += length * piece.dy
            piece.below -= length * piece.dy
            piece.above += length * piece.dy
            piece.short_by += length * piece.d_short
            piece.beyond_by += length * piece.d_beyond
            self.multipliers[piece.constraint] += piece.y
