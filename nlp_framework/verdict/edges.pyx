"""The search along the edges: each leaves one constraint that is held, or one kink, and keeps to the others."""

from libc.math cimport fabs

from nlp_framework.linalg.dense cimport fill, scale
from nlp_framework.linalg.scatter cimport scatter
from nlp_framework.verdict.thresholds cimport AT_LIMIT, CLEAR_RISE, COMBINATIONS, FIRST_LENGTH, MOST_DIRECTIONS

cdef enum:
    MOST_FIRM_CLIMBS = 64       # enough to halve a million edges down to one, three times
    PAIR = 2                    # edges, which have no combination but their sum

# The first step off a kink is this many times its distance, so that it lands clearly on the side that is meant.
cdef double PAST_THE_KINK = 4
# A sum of edges may rise by this share of one edge's rise too little: midway between all rising and one lying level.
cdef double SHORTFALL = 0.5


cdef class Edges:
    def __cinit__(self, Probe probe not None):
        cdef int n = probe.n
        self.arena, self.probe, self.site, self.multipliers = Arena(), probe, probe.site, probe.multipliers
        self.working = self.multipliers.working
        self.places, self.changes, self.direction = self.arena.integers(n), self.arena.reals(n), self.arena.reals(n)

    cdef void search(self, double enough) noexcept nogil:
        """An edge is firm if its multiplier promises a clear rise within the first length, and else faint."""
        cdef int i, k, n = self.site.n, firm = 0, faint = n
        self.rise, self.climbs = CLEAR_RISE * self.probe.level, MOST_FIRM_CLIMBS
        for k in range(self.working.free, n):
            i = self.working.member[k]
            if i >= self.site.domain.total - self.site.domain.switches:
                self.climb_switch(i)
            elif self.multipliers.is_equality(i):
                continue
            elif fabs(self.multipliers.values[i]) * FIRST_LENGTH * self.site.reach[i] > self.rise:
                self.places[firm] = k
                firm += 1
            else:
                faint -= 1
                self.places[faint] = k
        if firm:
            self.test_firm(0, firm, enough)
        self.probe.restoration.trials = 0
        if faint < n:
            self.climb_faint(faint, enough)

    cdef void test_firm(self, int first, int end, double enough) noexcept nogil:
        """One value tests any number of edges: if their sum rises as much as all should, none is wrong."""
        cdef int k, place
        self.begin_edge()
        for k in range(first, end):
            place = self.places[k]
            self.leave(place, self.rise / self.multipliers.values[self.working.member[place]])
        self.end_edge()
        if -self.probe.rung(self.direction, 1) > (end - first - SHORTFALL) * self.rise:
            self.probe.look_beyond(self.direction)
            return
        self.probe.climb(self.direction, 1)
        self.climbs -= 1
        if end - first > 1 and self.climbs > 0 and self.probe.decrease <= enough:
            self.test_firm(first, (first + end) // 2, enough)
            self.test_firm((first + end) // 2, end, enough)

    cdef void climb_faint(self, int first, double enough) noexcept nogil:
        """Their sum; some of them at a time, since a product needs just its own factors; and each alone."""
        cdef int k, seed, n = self.site.n, count = n - first, mixed = COMBINATIONS if count > PAIR else 0
        for seed in range(-1, mixed + min(count, MOST_DIRECTIONS) if count > 1 else 0):
            if self.probe.decrease > enough or self.probe.is_spent():
                return
            self.begin_edge()
            for k in range(count):
                if seed < 0 or k == seed - mixed:
                    self.leave(self.places[first + k], self.inward(self.places[first + k]))
                elif seed < mixed and max(scatter(k, seed), scatter(k, -1 - seed)) > 0:     # three in four
                    self.leave(self.places[first + k], fabs(scatter(k, seed)) * self.inward(self.places[first + k]))
            self.end_edge()
            self.probe.climb(self.direction, FIRST_LENGTH)

    cdef void climb_switch(self, int i) noexcept nogil:
        """Both sides of a kink. Where the switches are independent, no other direction can fall if none of these do."""
        cdef double first = max(AT_LIMIT, PAST_THE_KINK * fabs(self.site.values[i]) / self.site.reach[i])
        self.aim_off_switch(i)
        # On the far side the other switches may have other slopes, and restoring them must not undo the step.
        self.probe.sliding = i
        self.probe.climb(self.direction, first)
        scale(self.site.n, -1, self.direction)
        self.probe.climb(self.direction, first)

    cdef void aim_off_switch(self, int i) noexcept nogil:
        cdef int place = self.working.free
        while self.working.member[place] != i:
            place += 1
        self.begin_edge()
        self.leave(place, self.site.reach[i])
        self.end_edge()

    cdef inline double inward(self, int place) noexcept nogil:
        """An offset inflates a parameter's size. How far it has come to its bound is then the better measure."""
        cdef int i = self.working.member[place]
        cdef double reach = self.site.reach[i]
        cdef double come = fabs(self.site.point.x[i] - self.site.start.x[i]) if i < self.site.n else 0
        return self.multipliers.active[i] * (min(come, reach) if come > FIRST_LENGTH * reach else reach)

    cdef void begin_edge(self) noexcept nogil:
        fill(self.site.n, 0, self.changes)
        self.probe.hold(False)

    cdef inline void leave(self, int place, double change) noexcept nogil:
        self.changes[place] = change
        self.probe.release(self.working.member[place])

    cdef void end_edge(self) noexcept nogil:
        self.working.solve_changes(self.changes)
        self.working.expand(self.changes, self.site.n, self.direction)
