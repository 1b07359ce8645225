"""The machine that runs a regression's tape for several fits abreast: a block holds a few rows of each."""

cimport cython

from nlp_framework.expressions.steps cimport SINGLE, Instruction, run_steps
from nlp_framework.expressions.tape cimport DATA_ONLY, ROW_VALUES, SECTIONS
from nlp_framework.linalg.dense cimport fill
from nlp_framework.linalg.lanes cimport ABREAST, lane_kernels, spaced
from nlp_framework.linalg.simd cimport (
    CHAIN_SHAPES, CHAINS, LEFT_SCALAR, OP_COPY, OP_COUNT, SHAPES, kernel_table, padded,
)

cdef enum:
    CACHED = 2048       # numbers in a block, with all its operands: half of a small L1 cache
    FEWEST_ROWS = 8     # in a block: fewer would not repay a kernel's call


@cython.final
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
        self.place_operands(self.write_steps())

    cdef int write_steps(self) except -1:
        """A scalar that its kernel cannot take by lanes is spread over a block. Returns how many are."""
        cdef int k, spread = OP_COPY * SHAPES + LEFT_SCALAR
        cdef Step step
        cdef dict blocks = {}
        cdef list spreads = [], others = []
        self.kernels = kernel_table()[0]
        for k in range(OP_COUNT * SHAPES):
            self.kernels.block[k] = self.lanes.block[k] if k % SHAPES else self.kernels.block[k]
        for k in range(CHAINS * CHAIN_SHAPES):
            self.kernels.chain[k] = self.lanes.chain[k]
        for k in range(self.tape.first_step[<int>ROW_VALUES], self.tape.first_step[<int>SECTIONS]):
            step = self.tape.steps[k]
            if step.kind == SINGLE and self.kernels.block[step.code] == NULL:
                scalar = step.a if step.code % SHAPES == LEFT_SCALAR else step.b
                if scalar not in blocks:
                    blocks[scalar] = self.tape.registers + self.tape.borrowed_count + len(blocks)
                    spreads.append(Step(SINGLE, spread, blocks[scalar], scalar, scalar, 0))
                step.a, step.b = blocks.get(step.a, step.a), blocks.get(step.b, step.b)
                step.code -= step.code % SHAPES
            (spreads if step.kind == SINGLE and step.code == spread else others).append(step)
        self.spreads, self.length = len(spreads), len(spreads) + len(others)
        self.steps = <Step*>self.arena.take(self.length * sizeof(Step))
        for k, step in enumerate(spreads + others):
            self.steps[k] = step
        return len(blocks)

    cdef int place_operands(self, int spread) except -1:
        """The derivatives by the free inputs come first, and then the residual: the columns of the Gram matrix."""
        cdef int k, registers = self.tape.registers, end = registers + self.tape.borrowed_count
        cdef int blocks = 1 + (self.rows - 1) // max(FEWEST_ROWS, CACHED // (ABREAST * (registers + spread)))
        self.block_rows = padded(1 + (self.rows - 1) // blocks)     # the functions take four vectors at a time
        self.stride = spaced(ABREAST * self.block_rows)
        self.block = self.arena.reals(<Py_ssize_t>(registers + spread) * self.stride)
        self.operands = <double**>self.arena.take((end + spread) * sizeof(double*))
        first = [*[self.free[k] for k in range(self.n)], self.tape.derivatives]
        others = [*sorted(set(range(registers)).difference(first)), *range(end, end + spread)]
        for k, operand in enumerate(first + others):
            self.operands[<int>operand] = self.block + <Py_ssize_t>k * self.stride
        for k in range(self.tape.borrowed_count):
            self.operands[registers + k] = self.slots + self.tape.borrowed[k] * ABREAST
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
            self.kernels.block[OP_COPY * SHAPES](ABREAST, slots + self.free[k] * ABREAST, x + k * ABREAST, NULL)
        for k in range(self.tape.section[<int>DATA_ONLY]):
            line = self.tape.code + k
            self.kernels.block[line.code * SHAPES](ABREAST, slots + line.out * ABREAST, slots + line.a * ABREAST,
                                                   slots + line.b * ABREAST)
        while first < self.rows:
            length = ABREAST * min(self.block_rows, self.rows - first)
            for k in range(self.tape.columns + self.tape.derived):
                operands[outputs + k] = self.data + (<Py_ssize_t>k * self.rows + first) * ABREAST
            run_steps(&self.kernels, self.steps + (self.spreads if first else 0), self.steps + self.length, operands,
                      length)
            self.lanes.gram(self.n + 1, length, self.block, self.stride, first == 0, gram)
            first += self.block_rows
