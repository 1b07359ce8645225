"""A point of the iteration. Two points trade contents in place, since references cannot change without the GIL."""

from nlp_framework.linalg.dense cimport copy


cdef class Point:
    def __cinit__(self, int n, int nonlinear, Arena arena not None, int size=-1, bint dense=False):
        """Without the `size` of the constraints' Jacobian, it has no room for derivatives."""
        # Points that swap share one arena, which keeps both buffers alive for either.
        self.arena, self.n, self.nonlinear = arena, n, nonlinear
        self.x, self.c = arena.reals(n), arena.reals(nonlinear)
        if size >= 0:
            self.size, self.g, self.entries = size, arena.reals(n), arena.reals(size)
        if dense:
            self.jacobian = self.entries if size == <Py_ssize_t>nonlinear * n else arena.reals(
                <Py_ssize_t>nonlinear * n)

    cdef void swap(self, Point other) noexcept nogil:
        self.x, other.x = other.x, self.x
        self.f, other.f = other.f, self.f
        self.c, other.c = other.c, self.c
        self.g, other.g = other.g, self.g
        self.entries, other.entries = other.entries, self.entries
        self.jacobian, other.jacobian = other.jacobian, self.jacobian

    cdef void assign(self, Point other) noexcept nogil:
        self.f = other.f
        copy(self.n, other.x, self.x)
        copy(self.n, other.g, self.g)
        copy(self.nonlinear, other.c, self.c)
        copy(self.size, other.entries, self.entries)
        if self.jacobian != NULL and self.jacobian != self.entries:
            copy(<Py_ssize_t>self.nonlinear * self.n, other.jacobian, self.jacobian)
