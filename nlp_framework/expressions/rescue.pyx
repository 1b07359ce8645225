"""The slow path for results that came out infinite or undefined although the function has a plain value.

The tape is run again on wide numbers, which get exp(z) / (1 + exp(z)) past the overflow. If that meets 0/0 or
0 * inf, as sin(x) / x does, the limit is taken from both sides and accepted only if it exists.
"""

from libc.math cimport fabs, isfinite, isinf

from nlp_framework.expressions.steps cimport Instruction
from nlp_framework.expressions.tape cimport DATA_ONLY, ROW_DERIVATIVES, ROW_VALUES, SCALAR_DERIVATIVES, SCALAR_VALUES
from nlp_framework.expressions.wide cimport Wide, apply_wide, narrow
from nlp_framework.linalg.simd cimport OP_DIV, OP_MUL, SHAPES

cdef double NUDGE = 1e-5

cdef enum:
    NUDGES = 8


cdef bint rescue_block(Machine machine, Py_ssize_t first, int count, bint derivatives, bint give_up) noexcept nogil:
    cdef int i
    cdef bint mended = True
    for i in range(count):
        mended &= rescue_row(machine, first, i, derivatives)
        if give_up and not mended:
            break
    return mended


cdef bint rescue_row(Machine machine, Py_ssize_t first, int i, bint derivatives) noexcept nogil:
    cdef int k, outputs = machine.tape.values + machine.tape.derivatives
    cdef int lowest = 0 if derivatives else machine.tape.derivatives
    cdef bint finite = True
    for k in range(lowest, outputs):
        finite &= isfinite(machine.block[<Py_ssize_t>k * machine.stride + i]) != 0
    if finite or not find_value(machine, first + i, derivatives, lowest, outputs):
        return finite
    for k in range(lowest, outputs):
        machine.block[<Py_ssize_t>k * machine.stride + i] = machine.rescued[k]
    return True


cdef bint rescue_scalars(Machine machine, bint derivatives) noexcept nogil:
    cdef int k, end = machine.tape.values + (machine.tape.derivatives if derivatives else 0)
    cdef bint finite = True
    for k in range(end):
        finite &= isfinite(machine.slots[machine.tape.outputs[k]]) != 0
    if finite or not find_value(machine, 0, derivatives, 0, end):
        return finite
    for k in range(end):
        if machine.tape.outputs[k] >= machine.tape.inputs:
            machine.slots[machine.tape.outputs[k]] = machine.rescued[k]
    return True


cdef bint find_value(Machine machine, Py_ssize_t row, bint derivatives, int lowest, int end) noexcept nogil:
    """Leave the outputs from `lowest` to `end` in machine.rescued."""
    cdef int attempt, by_inputs
    cdef double nudge
    cdef bint indeterminate = evaluate(machine, row, derivatives, 0, 0, machine.rescued)
    if all_numbers(machine.rescued, lowest, end) or not indeterminate:
        return all_numbers(machine.rescued, lowest, end)
    # A zero has no size to take a fraction of, so smaller nudges are tried, and then larger.
    for attempt in range(2 * NUDGES):
        nudge = NUDGE * 30.0 ** (-attempt if attempt < NUDGES else attempt + 1 - NUDGES)
        for by_inputs in range(0 if machine.tape.over_rows and machine.origins == NULL else 1, 2):
            if find_limit(machine, row, derivatives, lowest, end, nudge * (1 - by_inputs), nudge * by_inputs, attempt):
                return True
    return False


cdef bint find_limit(Machine machine, Py_ssize_t row, bint derivatives, int lowest, int end, double data, double inputs,
                     bint wary) noexcept nogil:
    cdef double* near = machine.rescued
    cdef double* far = near + machine.tape.values + machine.tape.derivatives
    cdef double* opposite = far + machine.tape.values + machine.tape.derivatives
    cdef int k
    cdef double size
    evaluate(machine, row, derivatives, data, inputs, near)
    evaluate(machine, row, derivatives, 2 * data, 2 * inputs, far)
    evaluate(machine, row, derivatives, -data, -inputs, opposite)
    cdef bint agree = all_numbers(near, lowest, end) and all_numbers(far, lowest, end)
    cdef bint two_sided = all_numbers(opposite, lowest, end), settles = False
    for k in range(lowest, end):
        # An output either settles, or vanishes with the nudge. One that grows has a pole.
        size = fabs(near[k])
        if fabs(far[k]) >= 1.9 * size:
            agree &= not two_sided or fabs(opposite[k]) <= 2 * size
            near[k] = (near[k] + opposite[k]) / 2 if two_sided else 0
            continue
        settles |= far[k] != near[k]
        agree &= fabs(far[k] - near[k]) <= 3e-4 * size
        agree &= not two_sided or fabs(opposite[k] - near[k]) <= 6e-4 * size
        agree &= not two_sided or fabs(far[k] - 1.5 * near[k] + 0.5 * opposite[k]) <= 1e-5 * size
        near[k] = near[k] + (opposite[k] - far[k]) / 3 if two_sided else 2 * near[k] - far[k]  # through all the points
    # Far from the natural nudge, an output that only grows or does not move at all shows nothing about the limit.
    return agree and (settles or not wary)


cdef bint all_numbers(const double* values, int lowest, int end) noexcept nogil:
    cdef int k
    for k in range(lowest, end):
        if not isfinite(values[k]):
            return False
    return True


cdef inline Wide nudged(double value, double nudge, int index) noexcept nogil:
    # Unequal nudges, so that a difference of two equal inputs moves too.
    return Wide(value + <long double>nudge * (1 + index % 7 / 2.0) * (
        1 if value == 0 else fabs(value) if fabs(nudge) <= 2 * NUDGE else 0), 0)


cdef bint evaluate(Machine machine, Py_ssize_t row, bint derivatives, double data, double inputs,
                   double* out) noexcept nogil:
    """Run the tape for one row with its data and inputs nudged. Returns whether it met an indeterminate form."""
    cdef Wide* slots = machine.wide
    cdef Wide* operands = slots + machine.tape.slots
    cdef int k, outputs = machine.tape.values + machine.tape.derivatives
    for k in range(machine.tape.slots):
        if k < machine.tape.inputs:
            slots[k] = nudged(machine.slots[k], inputs, machine.origins[k] if k < machine.origin_count else k)
        else:
            slots[k] = Wide(machine.tape.initial[k], 0)
    cdef bint indeterminate = run(machine, SCALAR_VALUES, SCALAR_DERIVATIVES if derivatives else SCALAR_VALUES, slots)
    if machine.tape.over_rows:
        for k in range(machine.tape.columns):
            if k < machine.origin_count:
                operands[outputs + k] = nudged(machine.columns[k][row], inputs, machine.origins[k])
            else:
                operands[outputs + k] = nudged(machine.columns[k][row], data, k)
        for k in range(machine.tape.borrowed_count):
            operands[machine.tape.registers + k] = slots[machine.tape.borrowed[k]]
        indeterminate |= run(machine, DATA_ONLY, ROW_DERIVATIVES if derivatives else ROW_VALUES, operands)
    for k in range(outputs):
        out[k] = <double>narrow(operands[k] if machine.tape.over_rows else slots[machine.tape.outputs[k]])
    return indeterminate


cdef bint run(Machine machine, int first, int last, Wide* cells) noexcept nogil:
    cdef Instruction line
    cdef double a, b
    cdef int i, op
    cdef bint indeterminate = False
    for i in range(machine.tape.section[first], machine.tape.section[last + 1]):
        line = machine.tape.code[i]
        op = line.code // SHAPES if first == DATA_ONLY else line.code
        a, b = <double>cells[line.a].mantissa, <double>cells[line.b].mantissa
        if op == OP_DIV and (a == 0 and b == 0 or isinf(a) and isinf(b)):
            indeterminate = True
        elif op == OP_MUL and (a == 0 and isinf(b) or isinf(a) and b == 0):
            indeterminate = True
        cells[line.out] = apply_wide(op, cells[line.a], cells[line.b])
    return indeterminate
