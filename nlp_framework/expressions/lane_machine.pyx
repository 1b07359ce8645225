"""The machine that runs a regression's tape for several fits abreast: a block holds a few rows of each."""

from nlp_framework.expressions.machine cimport run_code
from nlp_framework.expressions.tape cimport DATA_ONLY, ROW_VALUES, SECTIONS
from nlp_framework.linalg.dense cimport fill
from nlp_framework.linalg.lanes cimport ABREAST, lane_kernels, spaced
from nlp_framework.linalg.simd cimport LEFT_SCALAR, OP_COPY, SHAPES, Kernels, kernel_table, padded

cdef enum:
    CACHED = 3072       # numbers in a block, with all its operands: three quarters of a small L1 cache
    FEWEST_ROWS = 8     # in a block: fewer would not repay a kernel's call

cdef Kernels* kernels = kernel_table()


cdef class LaneMachine:
    """`varies` says of each column whether it differs from fit to fit."""

    def __cinit__(self, Tape tape not None, int rows, list free, list varies):
        cdef int k
        cdef Arena arena = Arena()
        self.tape, self.arena, self.lanes, self.rows, self.n = tape, arena, lane_kernels(), rows, len(free)
        self.free, self.varies = arena.integers(self.n), arena.integers(tape.columns + tape.derived)
        for k in range(self.n):
            self.free[k] = free[k]
        cdef int first, end
        first, end = tape.section[<int>DATA_ONLY], tape.section[<int>ROW_VALUES]
        read = {tape.code[k].a for k in range(first, end)} | {tape.code[k].b for k in range(first, end)}
        derived_vary = any([varies[k] and tape.values + tape.derivatives + k in read for k in range(tape.columns)])
        for k in range(tape.columns + tape.derived):
            self.varies[k] = varies[k] if k < tape.columns else derived_vary
        self.single = Machine(tape, rows, True)
        self.slots = arena.reals(ABREAST * max(tape.slots, ABREAST))
        for k in range(tape.slots):
            fill(ABREAST, tape.initial[k], self.slots + k * ABREAST)
        self.data = arena.reals(<Py_ssize_t>(tape.columns + tape.derived) * rows * ABREAST)
        self.place_operands()
        self.write_code()

    cdef int write_code(self) except -1:
        """What is one number to a lone fit is here a block of them. The copies of those serve every block of rows."""
        cdef int k, first = self.tape.section[<int>ROW_VALUES], spread = OP_COPY * SHAPES + LEFT_SCALAR
        self.length = self.tape.section[<int>SECTIONS] - first
        self.code = <Instruction*>self.arena.take(self.length * sizeof(Instruction))
        spreads = [k for k in range(first, first + self.length) if self.tape.code[k].code == spread]
        self.spreads = len(spreads)
        for k, line in enumerate(spreads + sorted(set(range(first, first + self.length)).difference(spreads))):
            self.code[k] = self.tape.code[<int>line]
            self.code[k].code -= self.code[k].code % SHAPES
        return 0

    cdef int place_operands(self) except -1:
        """The derivatives by the free inputs come first, and then the residual: the columns of the Gram matrix."""
        cdef int k, count = self.tape.registers + self.tape.borrowed_count
        cdef int blocks = 1 + (self.rows - 1) // max(FEWEST_ROWS, CACHED // (ABREAST * count))
        self.block_rows = 1 + (self.rows - 1) // blocks
        self.stride = spaced(ABREAST * self.block_rows)
        self.block = self.arena.reals(<Py_ssize_t>count * self.stride)
        self.operands = <double**>self.arena.take(count * sizeof(double*))
        first = [*[self.free[k] for k in range(self.n)], self.tape.derivatives]
        for k, operand in enumerate(first + sorted(set(range(count)).difference(first))):
            self.operands[<int>operand] = self.block + <Py_ssize_t>k * self.stride
        return 0

    cdef void load(self, int lane, const double* const* columns, const double* inputs) noexcept nogil:
        cdef int i, k, width = self.tape.columns, rows = self.rows
        cdef const double* source
        cdef double* target
        if self.tape.derived and (self.varies[width] or not self.is_loaded):
            self.single.bind(columns)
        for k in range(width + self.tape.derived):
            source = columns[k] if k < width else self.single.derived + (k - width) * padded(rows)
            target = self.data + <Py_ssize_t>k * rows * ABREAST
            if not self.is_loaded:
                for i in range(rows):
                    fill(ABREAST, source[i], target + i * ABREAST)
            elif self.varies[k]:
                for i in range(rows):
                    target[i * ABREAST + lane] = source[i]
        for k in range(self.tape.inputs):
            self.slots[k * ABREAST + lane] = inputs[k]
        self.is_loaded = True

    cdef void unload(self, int lane, double** columns, double* inputs) noexcept nogil:
        cdef int i, k
        for k in range(self.tape.columns):
            for i in range(padded(self.rows)):
                columns[k][i] = self.data[(<Py_ssize_t>k * self.rows + min(i, self.rows - 1)) * ABREAST + lane]
        for k in range(self.tape.inputs):
            inputs[k] = self.slots[k * ABREAST + lane]

    cdef void run(self, const double* x, double* gram) noexcept nogil:
        cdef int k, length, first = 0, outputs = self.tape.values + self.tape.derivatives
        cdef double* slots = self.slots
        cdef double** operands = self.operands
        cdef const Instruction* line
        for k in range(self.n):
            self.lanes.repeat(1, x + k * ABREAST, slots + self.free[k] * ABREAST)
        for k in range(self.tape.section[<int>DATA_ONLY]):
            line = self.tape.code + k
            kernels.block[line.code * SHAPES](ABREAST, slots + line.out * ABREAST, slots + line.a * ABREAST,
                                              slots + line.b * ABREAST)
        for k in range(self.tape.borrowed_count):
            self.lanes.repeat(self.block_rows, slots + self.tape.borrowed[k] * ABREAST,
                              operands[self.tape.registers + k])
        while first < self.rows:
            length = ABREAST * min(self.block_rows, self.rows - first)
            for k in range(self.tape.columns + self.tape.derived):
                operands[outputs + k] = self.data + (<Py_ssize_t>k * self.rows + first) * ABREAST
            run_code(kernels, self.code + (self.spreads if first else 0), self.code + self.length, operands, length)
            self.lanes.gram(self.n + 1, length, self.block, self.stride, first == 0, gram)
            first += self.block_rows
