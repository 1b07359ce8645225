# A tape's block instructions as a machine runs them: two in one pass over the block, wherever a kernel does both.

from nlp_framework.linalg.simd cimport *

ctypedef struct Instruction:
    int code            # scalar: the operation. Block: the kernel's index
    int out
    int a
    int b

cdef enum Kind:
    SINGLE, CHAINED, SINE_AND_COSINE

ctypedef struct Step:
    Kind kind
    int code            # in Kernels.block or Kernels.chain
    int out
    int a
    int b
    int c               # a chain's last operand, or the place of the cosine


cdef inline void run_steps(const Kernels* kernels, const Step* step, const Step* end, double** operands,
                           int count) noexcept nogil:
    while step != end:
        if step.kind == SINGLE:
            kernels.block[step.code](count, operands[step.out], operands[step.a], operands[step.b])
        elif step.kind == CHAINED:
            kernels.chain[step.code](count, operands[step.out], operands[step.a], operands[step.b], operands[step.c])
        else:
            kernels.sincos(count, operands[step.out], operands[step.c], operands[step.a])
        step += 1


cdef inline int chain_of(int first, int second) noexcept nogil:
    if first == OP_MUL:
        return MUL_ADD if second == OP_ADD else MUL_SUB if second == OP_SUB else MUL_NEG if second == OP_NEG else -1
    return ADD_SUB if first == OP_ADD and second == OP_SUB else MULZ_MULZ if first == second == OP_MULZ else -1


cdef inline Step step_of(const Instruction* line, const Instruction* following, bint is_passing) noexcept nogil:
    """`following` may be NULL. The line's result `is_passing` if nothing but that instruction reads it."""
    cdef Step step = Step(SINGLE, line.code, line.out, line.a, line.b, 0)
    if following == NULL:
        return step
    if line.code == OP_SIN * SHAPES and following.code == OP_COS * SHAPES and following.a == line.a != line.out:
        return Step(SINE_AND_COSINE, 0, line.out, line.a, line.a, following.out)
    cdef int shape = line.code % SHAPES, second = following.code // SHAPES
    cdef int chain = chain_of(line.code // SHAPES, second)
    cdef bint leads = following.a == line.out
    if chain < 0 or not is_passing or second == OP_SUB and not leads or second != OP_NEG and following.a == following.b:
        return step
    step.kind, step.out, step.c = CHAINED, following.out, following.b if leads else following.a
    step.code = chain * CHAIN_SHAPES + (FIRST_SCALAR if shape else 0) + (LAST_SCALAR if following.code % SHAPES else 0)
    if shape == RIGHT_SCALAR:       # each first operation commutes
        step.a, step.b = line.b, line.a
    return step
