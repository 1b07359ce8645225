"""The machine that runs a tape: scalars once, then each instruction over a block of rows. One for each thread."""

from nlp_framework.expressions.steps cimport Instruction, run_steps
from nlp_framework.expressions.tape cimport DATA_ONLY, ROW_DERIVATIVES, ROW_VALUES, SCALAR_DERIVATIVES, SCALAR_VALUES
from nlp_framework.linalg.dense cimport copy
from nlp_framework.linalg.lanes cimport prefetch, spaced
from nlp_framework.linalg.simd cimport LANES, OP_ADD, OP_DIV, OP_MUL, OP_SUB, Kernels, apply_op, kernel_table, padded

cdef enum:
    BLOCK = 128
    LONE_BLOCK = 256            # up to here the data are one block, whose values serve the derivatives too
    MOST_KEPT = 1 << 17         # numbers of derived data worth keeping: beyond the cache, recomputing is as fast
    MOST_IN_BLOCK = 1 << 21
    CACHED_ROWS = 1 << 14       # a longer column comes from memory, or from a cache that is almost as slow

cdef Kernels* kernels = kernel_table()


cdef class Machine:
    def __cinit__(self, Tape tape, Py_ssize_t rows=0, bint keeps_derived=False):
        cdef int k, outputs = tape.values + tape.derivatives
        self.tape, self.rows, self.arena = tape, rows, Arena()
        self.slots = self.arena.reals(tape.slots)
        copy(tape.slots, tape.initial, self.slots)
        self.wide = <Wide*>self.arena.take((tape.slots + tape.registers + tape.borrowed_count) * sizeof(Wide))
        self.rescued = self.arena.reals(3 * outputs)
        if not tape.over_rows:
            return
        self.block_rows = min(padded(rows) if rows <= LONE_BLOCK else BLOCK,
                              max(LANES, MOST_IN_BLOCK // tape.registers & -LANES))
        self.stride = spaced(self.block_rows)
        self.block = self.arena.reals(<Py_ssize_t>tape.registers * self.stride)
        self.columns = <const double**>self.arena.take(tape.columns * sizeof(double*))
        self.operands = <double**>self.arena.take((tape.registers + tape.borrowed_count) * sizeof(double*))
        for k in range(tape.registers):
            self.operands[k] = self.block + <Py_ssize_t>k * self.stride
        for k in range(tape.borrowed_count):
            self.operands[tape.registers + k] = self.slots + tape.borrowed[k]
        if keeps_derived or tape.derived * rows <= MOST_KEPT:
            self.derived = self.arena.reals(tape.derived * padded(rows))

    cdef void bind(self, const double* const* columns) noexcept nogil:
        """Use these data. Each column is padded to a multiple of LANES with copies of its last row."""
        cdef int k
        cdef Py_ssize_t first = 0
        for k in range(self.tape.columns):
            self.columns[k] = columns[k]
        if self.derived != NULL and self.tape.derived:
            while first < self.rows:
                self.point_at(first)
                self.run_rows(DATA_ONLY, DATA_ONLY, padded(min(self.block_rows, self.rows - first)))
                first += self.block_rows

    cdef void start(self) noexcept nogil:
        self.run_scalars(SCALAR_VALUES)

    cdef void differentiate(self) noexcept nogil:
        self.run_scalars(SCALAR_DERIVATIVES)

    cdef int run_block(self, Py_ssize_t first, bint values, bint derivatives) noexcept nogil:
        """Fill `block` for the rows from `first`, and return how many they are. Padding rows repeat the last."""
        cdef int count = min(self.block_rows, self.rows - first)
        cdef int k
        self.point_at(first)
        # The processor fetches ahead only while a column is being read, which is a small part of each block's time.
        for k in range(self.tape.columns if CACHED_ROWS < self.rows >= first + 2 * count else 0):
            prefetch(count, self.columns[k] + first + count)
        self.run_rows(ROW_DERIVATIVES if not values else DATA_ONLY if self.derived == NULL else ROW_VALUES,
                      ROW_DERIVATIVES if derivatives else ROW_VALUES, padded(count))
        return count

    cdef inline void run_scalars(self, int section) noexcept nogil:
        cdef double* slots = self.slots
        cdef const Instruction* line = self.tape.code + self.tape.section[section]
        cdef const Instruction* end = self.tape.code + self.tape.section[section + 1]
        while line != end:      # the operations take turns, in the order that schedule.pxd has given them
            while line != end and line.code == OP_ADD:
                slots[line.out] = slots[line.a] + slots[line.b]
                line += 1
            while line != end and line.code == OP_SUB:
                slots[line.out] = slots[line.a] - slots[line.b]
                line += 1
            while line != end and line.code == OP_MUL:
                slots[line.out] = slots[line.a] * slots[line.b]
                line += 1
            while line != end and line.code >= OP_DIV:
                slots[line.out] = apply_op(line.code, slots[line.a], slots[line.b])
                line += 1

    cdef inline void run_rows(self, int first_section, int last_section, int count) noexcept nogil:
        run_steps(kernels, self.tape.steps + self.tape.first_step[first_section],
                  self.tape.steps + self.tape.first_step[last_section + 1], self.operands, count)

    cdef inline void point_at(self, Py_ssize_t first) noexcept nogil:
        cdef double** streamed = self.operands + self.tape.values + self.tape.derivatives
        cdef int k
        for k in range(self.tape.columns):
            streamed[k] = <double*>self.columns[k] + first
        if self.derived != NULL:
            for k in range(self.tape.derived):
                streamed[self.tape.columns + k] = self.derived + k * padded(self.rows) + first
