"""The iteration history, as rows of numbers in memory that is reserved before the solve."""

cimport cython
from libc.math cimport NAN
from libc.stdlib cimport free, realloc

from nlp_framework.core.invariants cimport invariant
from nlp_framework.linalg.dense cimport fill

from nlp_framework.errors import PluginError

cdef enum:
    MOST_RESERVED = 10001   # rows: the start, and the default limit on iterations. A longer history grows as it goes

COUNTS = frozenset(("evaluations", "gradients", "restarts", "active", "minor_iterations", "method", "sample"))
MARKS = frozenset(("released", "singular", "indefinite", "univariate", "elastic", "watchdog", "restoration"))


@cython.final
cdef class History:
    def __cinit__(self):
        self.names = ["objective", "change", "evaluations", "gradients", "violation", "max_gradient", "restarts"]
        self.width = FIXED_COLUMNS
        fill(MOST_COLUMNS, NAN, self.pending)

    def __dealloc__(self):
        free(self.rows)
        free(self.stages)

    cdef int column(self, str name) except -1:
        if name not in self.names:
            if self.width == MOST_COLUMNS:
                raise PluginError(f"A history has at most {MOST_COLUMNS} columns; '{name}' is one too many.")
            if name == "rho":
                self.ratio_column = self.width
            self.names.append(name)
            self.width += 1
        return self.names.index(name)

    cdef int reserve(self, Py_ssize_t rows) except -1:
        cdef Py_ssize_t wanted = min(rows, MOST_RESERVED) * (self.width + 1)
        cdef double* grown
        if wanted > self.capacity:
            grown = <double*>realloc(self.rows, wanted * sizeof(double))
            if grown == NULL:
                raise MemoryError()
            self.rows, self.capacity = grown, wanted
        return 0

    cdef void clear(self) noexcept nogil:
        self.count = self.used = self.stage_count = 0
        self.discard()

    cdef int name_methods(self, list methods, int most_stages) except -1:
        cdef int* stages = <int*>realloc(self.stages, max(most_stages, 1) * sizeof(int))
        if stages == NULL:
            raise MemoryError()
        self.methods, self.stages, self.most_stages = methods, stages, most_stages
        self.method_column = self.column("method")
        return 0

    cdef void begin_stage(self, int method) noexcept nogil:
        invariant(self.stage_count < self.most_stages, "a sequence runs no more stages than it declared")
        self.stage_count = min(self.stage_count + 1, self.most_stages)
        self.stages[self.stage_count - 1] = method

    cdef void commit(self) noexcept nogil:
        # Each row starts with its width, since a solver that is set up late adds columns.
        cdef int k
        cdef double* grown
        if self.used + self.width + 1 > self.capacity:
            grown = <double*>realloc(self.rows, (2 * self.capacity + MOST_COLUMNS + 1) * sizeof(double))
            if grown == NULL:
                return
            self.rows, self.capacity = grown, 2 * self.capacity + MOST_COLUMNS + 1
        if self.stage_count:
            self.pending[self.method_column] = self.stages[self.stage_count - 1]
        self.rows[self.used], self.last = self.width, self.used + 1
        for k in range(self.width):
            self.rows[self.last + k], self.pending[k] = self.pending[k], NAN
        self.used += self.width + 1
        self.count += 1

    cdef void discard(self) noexcept nogil:
        fill(self.width, NAN, self.pending)


def read_rows(list names, numbers, Py_ssize_t first_iteration=0):
    """The rows as dictionaries, without the columns that were not noted."""
    cdef Py_ssize_t at = 0, width
    rows = []
    while at < len(numbers):
        width = int(numbers[at])
        row = {"iteration": first_iteration + len(rows)}
        for name, value in zip(names, numbers[at + 1:at + 1 + width]):
            if value == value:
                row[name] = int(value) if name in COUNTS else bool(value) if name in MARKS else value
        rows.append(row)
        at += width + 1
    return rows
