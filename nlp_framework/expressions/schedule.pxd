# The order of a tape's scalar instructions. Choosing an operation costs more than doing it, so like ones go together.

from nlp_framework.expressions.steps cimport Instruction
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.simd cimport OP_COUNT


cdef inline int group_by_operation(Instruction* code, int count, int slots) except -1:
    """The operations take turns, round after round, and each instruction goes at the first turn that has its operands.

    No two instructions may write the same slot.
    """
    if count <= 2:
        return 0
    cdef Arena scratch = Arena()
    cdef int i, ready, rounds = 1
    cdef int* round_of = scratch.integers(slots)        # by slot: when it is written, and by which operation
    cdef int* written_by = scratch.integers(slots)
    cdef Instruction* spare = <Instruction*>scratch.take(count * sizeof(Instruction))
    cdef Instruction* line
    for i in range(count):
        line = code + i
        ready = max(round_of[line.a] + (written_by[line.a] > line.code),
                    round_of[line.b] + (written_by[line.b] > line.code))
        round_of[line.out], written_by[line.out], rounds = ready, line.code, max(rounds, ready + 1)
    sort_by(written_by, count, code, spare, OP_COUNT, scratch.integers(OP_COUNT + 1))
    sort_by(round_of, count, spare, code, rounds, scratch.integers(rounds + 1))
    return 0


cdef inline void sort_by(const int* key, int count, const Instruction* code, Instruction* out, int keys,
                         int* starts) noexcept nogil:
    """A counting sort, which keeps the order of equals. The key is by the slot written, and `starts` is all zero."""
    cdef int i
    for i in range(count):
        starts[key[code[i].out] + 1] += 1
    for i in range(keys):
        starts[i + 1] += starts[i]
    for i in range(count):
        out[starts[key[code[i].out]]] = code[i]
        starts[key[code[i].out]] += 1
