"""StreamingQR for many columns. The reflections of one panel are applied together, as products of matrices.

This is the compact form of Schreiber and Van Loan (1989), with a substitution in place of their triangular matrix.
"""

from libc.math cimport copysign, fabs, hypot
from libc.string cimport memcpy, memset

from nlp_framework.linalg.dense cimport axpy, dot, fill, norm, scale
from nlp_framework.linalg.tiles cimport MOST_HEIGHT, MOST_WIDTH, Tiles, selected_tiles

cdef enum:
    LEAST_COLUMNS = 160     # with fewer the plain slab stays in the first caches, and is as fast
    SLAB = 64               # rows folded at a time: a slab of a thousand columns fills half the L2 cache
    SPACING = SLAB + 1      # rows from one panel to the next, so that they do not share sets of the cache

# A column that is this small, beside its pivot or in itself, is not reflected: it would only breed subnormal numbers.
cdef double NEGLIGIBLE_SHARE = 1e-30, NEGLIGIBLE_LENGTH = 1e-300


cdef StreamingQR streaming_qr(int most_columns):
    return BlockedQR(most_columns) if most_columns >= LEAST_COLUMNS else StreamingQR(most_columns)


cdef class BlockedQR(StreamingQR):
    cdef const Tiles* tiles
    cdef int height
    cdef double* panels     # the slab
    cdef double* vectors    # the panel at hand, by columns
    cdef double tau[MOST_HEIGHT]
    cdef double products[MOST_HEIGHT * MOST_HEIGHT]

    def __cinit__(self, int most_columns):
        self.tiles = selected_tiles()
        self.height, self.vectors = self.tiles.height, self.arena.reals((SLAB + 1) * MOST_HEIGHT)
        self.panels = self.arena.reals(<Py_ssize_t>(most_columns + MOST_WIDTH + MOST_HEIGHT) * SPACING)

    cdef inline double* entry(self, int row, int column) noexcept nogil:
        cdef int within = column & (self.height - 1)
        return self.panels + <Py_ssize_t>(column - within) * SPACING + row * self.height + within

    cdef void add_pair(self, const double* row, double last) noexcept nogil:
        cdef int j = 0, end = self.columns - 1
        while j < end and row[j] == 0:
            j += 1
        self.first = min(self.first, j)
        j &= -4
        while j + 4 <= end:     # every panel has a multiple of four columns
            memcpy(self.entry(self.waiting, j), row + j, 4 * sizeof(double))
            j += 4
        for j in range(j, end):
            self.entry(self.waiting, j)[0] = row[j]
        self.entry(self.waiting, end)[0] = last
        self.close_row()

    cdef void put(self, int column, double value) noexcept nogil:
        self.entry(self.waiting, column)[0] = value
        self.first = min(self.first, column)

    cdef void close_row(self) noexcept nogil:
        self.waiting += 1
        if self.waiting == SLAB:
            self.finish()

    cdef void finish(self) noexcept nogil:
        cdef int top = 0, first = self.first & -self.height, column = first
        while column < self.columns and top < self.waiting:
            top += self.fold_panel(top, column)
            column += self.height
        if self.waiting:
            memset(self.entry(0, first), 0, <size_t>(self.columns + MOST_WIDTH - first) * SPACING * sizeof(double))
        self.waiting, self.first = 0, self.columns

    cdef int fold_panel(self, int top, int first) noexcept nogil:
        """Fold the panel at column `first`, from row `top` of the slab. Returns the number of rows that it uses up.

        Where R's rows are still empty, rows of the slab become them, which saves 2 n^3 / 3 operations in all.
        """
        cdef int i, h, j, height = self.height, rows = self.waiting - top, count = min(height, self.columns - first)
        cdef int rest = first + count, moved = min(count, rows) if self.are_empty(first, count) else 0
        cdef double* panel = self.entry(top, first)
        cdef double* r = self.r + <Py_ssize_t>first * (self.ld + 1)
        cdef bint reflects = False
        for h in range(count):
            for i in range(rows):
                self.vectors[h * SLAB + i] = panel[i * height + h]
        for h in range(count):
            for j in range(h, count if h < moved else 0):
                r[h * self.ld + j], self.vectors[j * SLAB + h] = self.vectors[j * SLAB + h], 0
            self.tau[h] = reflect_columns(rows, count - h, self.vectors + h * SLAB, r + h * (self.ld + 1))
            reflects |= self.tau[h] != 0
            if h < moved:
                self.vectors[h * SLAB + h] = 1
        if reflects and rest < self.columns:
            for h in range(height):
                for i in range(rows):
                    panel[i * height + h] = self.vectors[h * SLAB + i]
                for j in range(h + 1, height):
                    self.products[h * height + j] = dot(rows, self.vectors + h * SLAB, self.vectors + j * SLAB)
            self.tiles.reflect(rows, self.columns - rest, panel, self.products, self.tau, self.entry(top, rest),
                               height * SPACING, r + height, self.ld)
        for h in range(moved):
            for j in range(rest, self.columns):
                r[h * self.ld + j - first] = self.entry(top + h, j)[0]
        return moved

    cdef bint are_empty(self, int first, int count) noexcept nogil:
        cdef Py_ssize_t i, j
        for i in range(first, first + count):
            for j in range(i, self.columns):
                if self.r[i * self.ld + j] != 0:
                    return False
        return True


cdef double reflect_columns(int rows, int count, double* columns, double* heads) noexcept nogil:
    """Reflect a row stacked on some columns, so that the first of them vanishes. It is left holding the vector, whose
    head is 1. Returns tau."""
    cdef int j
    cdef double weight, length = norm(rows, columns), alpha = heads[0]
    if length <= NEGLIGIBLE_SHARE * fabs(alpha) or length < NEGLIGIBLE_LENGTH:
        fill(rows, 0, columns)
        return 0
    cdef double beta = -copysign(hypot(alpha, length), alpha), tau = (beta - alpha) / beta
    scale(rows, 1 / (alpha - beta), columns)
    heads[0] = beta
    for j in range(1, count):
        weight = -tau * (heads[j] + dot(rows, columns, columns + j * SLAB))
        heads[j] += weight
        axpy(rows, weight, columns, columns + j * SLAB)
    return tau
