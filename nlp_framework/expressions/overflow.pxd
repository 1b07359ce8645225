# Whether a value that came out infinite is really beyond the doubles. No rescue can then mend it, and to try one costs
# as much as thirty runs of the tape.

from libc.float cimport DBL_MAX_EXP
from libc.math cimport INFINITY, M_LOG2E, NAN, fabs, isinf, logb

from nlp_framework.expressions.machine cimport Machine
from nlp_framework.expressions.steps cimport Instruction
from nlp_framework.expressions.tape cimport SCALAR_DERIVATIVES
from nlp_framework.linalg.simd cimport OP_ADD, OP_DIV, OP_EXP, OP_MUL, OP_MULZ, OP_NEG, OP_SUB


cdef inline bint overflows(Machine machine) noexcept nogil:
    """After the scalar values have run. Each infinity gets a lower bound on its binary exponent, or NaN for none."""
    cdef int k
    cdef const Instruction* line
    for k in range(machine.tape.slots):
        machine.wide[k].exponent = NAN
    for k in range(machine.tape.section[<int>SCALAR_DERIVATIVES]):
        line = machine.tape.code + k
        if fabs(machine.slots[line.out]) == INFINITY:
            machine.wide[line.out].exponent = least_exponent(
                line.code, machine.slots[line.a], machine.slots[line.b], exponent_in(machine, line.a),
                exponent_in(machine, line.b))
    for k in range(machine.tape.values):
        if machine.wide[machine.tape.outputs[k]].exponent > DBL_MAX_EXP:
            return True
    return False


cdef inline double exponent_in(Machine machine, int slot) noexcept nogil:
    return machine.wide[slot].exponent if isinf(machine.slots[slot]) else logb(machine.slots[slot])


cdef inline double least_exponent(int op, double a, double b, double of_a, double of_b) noexcept nogil:
    if of_a != of_a or of_b != of_b:
        return NAN
    if op == OP_MUL or op == OP_MULZ:
        return of_a + of_b
    if op == OP_DIV:
        return of_a - of_b - 1 if b != 0 else NAN
    if op == OP_ADD or op == OP_SUB:
        if ((a > 0) == (b > 0)) == (op == OP_ADD):
            return max(of_a, of_b)
        # One is finite, and must be too small to cancel half of the other.
        return max(of_a, of_b) - 1 if (of_a - of_b if isinf(a) else of_b - of_a) >= 2 else NAN
    if op == OP_EXP:
        return NAN if isinf(a) else a * M_LOG2E - 1
    return of_a if op == OP_NEG else NAN
