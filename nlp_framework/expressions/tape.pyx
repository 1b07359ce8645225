"""A graph's outputs as straight-line code: what depends on parameters alone, on data alone, and on both."""

from nlp_framework.expressions.graph cimport COLUMN, CONSTANT, GATHER, INPUT, PER_ROW, VARIES, Graph, Node
from nlp_framework.expressions.schedule cimport group_by_operation
from nlp_framework.expressions.steps cimport SINGLE, step_of
from nlp_framework.linalg.simd cimport BOTH_BLOCKS, LEFT_SCALAR, OP_COPY, OP_COS, OP_SIN, RIGHT_SCALAR, SHAPES

ctypedef struct Place:
    int section
    int slot
    int operand         # among block operands, or -1
    int last_use        # the instruction after which a temporary is free again
    int sine            # the nodes that are these of this one, or 0
    int cosine
    bint is_written


cdef class Tape:
    """The derivative sections continue from the value sections, so a trial point that is accepted is not redone.

    With `columns` >= 0 the tape runs over rows of data, and each output is a block. A gather is read as the
    column that has its number, which the tape's owner fills.
    """

    def __cinit__(self, Graph graph, int inputs, list values, list derivatives, int columns=-1):
        self.arena = Arena()
        self.inputs, self.values, self.derivatives = inputs, len(values), len(derivatives)
        self.over_rows, self.columns = columns >= 0, max(columns, 0)
        _Layout(self, graph, values, derivatives)

    def __len__(self):
        return self.section[SECTIONS]


cdef class _Layout:
    cdef Tape tape
    cdef Graph graph
    cdef Place* places
    cdef int* written       # the node that each instruction computes

    def __cinit__(self, Tape tape, Graph graph, list values, list derivatives):
        cdef Arena scratch = Arena()
        self.tape, self.graph = tape, graph
        graph.traverse(values, 0)
        cdef int for_values = graph.ordered
        graph.traverse(values + derivatives, 0)
        cdef int outputs = len(values) + len(derivatives), most = graph.ordered + outputs
        self.places = <Place*>scratch.take(graph.size * sizeof(Place))
        self.written = scratch.integers(most)
        tape.code = <Instruction*>tape.arena.take(most * sizeof(Instruction))
        tape.initial = tape.arena.reals(tape.inputs + graph.ordered)
        tape.outputs = tape.arena.integers(outputs)
        self.assign_slots(for_values)
        self.write_scalars()
        for k in range(DATA_ONLY):
            group_by_operation(tape.code + tape.section[k], tape.section[k + 1] - tape.section[k], tape.slots)
        if tape.over_rows:
            self.write_rows(values, derivatives)
            self.assign_registers(scratch)
            self.write_steps()
        else:
            for k, node in enumerate(values + derivatives):
                tape.outputs[<int>k] = self.places[<int>node].slot
            for k in range(DATA_ONLY, SECTIONS):
                tape.section[k + 1] = tape.section[k]

    cdef void assign_slots(self, int for_values) noexcept:
        cdef Tape tape = self.tape
        cdef int k
        cdef Node* node
        cdef Place* place
        tape.slots = tape.inputs
        for k in range(self.graph.ordered):
            node, place = self.graph.nodes + self.graph.order[k], self.places + self.graph.order[k]
            place.section = place.operand = place.last_use = -1
            if node.op == INPUT:
                place.slot = node.a
            elif not node.flags & PER_ROW:
                place.slot = tape.slots
                tape.initial[tape.slots] = node.value
                tape.slots += 1
                if node.op != CONSTANT:
                    place.section = SCALAR_VALUES if k < for_values else SCALAR_DERIVATIVES
            elif node.op < CONSTANT:
                place.section = DATA_ONLY if not node.flags & VARIES else (
                    ROW_VALUES if k < for_values else ROW_DERIVATIVES)
                if node.op == OP_SIN:
                    self.places[node.a].sine = self.graph.order[k]
                elif node.op == OP_COS:
                    self.places[node.a].cosine = self.graph.order[k]

    cdef void write_scalars(self) noexcept:
        cdef int section, k, at, count = 0
        cdef Node* node
        for section in range(DATA_ONLY):
            for k in range(self.graph.ordered):
                at = self.graph.order[k]
                node = self.graph.nodes + at
                if self.places[at].section == section:
                    self.tape.code[count] = Instruction(
                        node.op, self.places[at].slot, self.places[node.a].slot, self.places[node.b].slot)
                    count += 1
            self.tape.section[section + 1] = count

    cdef int write_rows(self, list values, list derivatives) except -1:
        """Write the block instructions with nodes for operands. An output is computed in its place where it can be."""
        cdef Tape tape = self.tape
        cdef int section, k, at, count = tape.section[DATA_ONLY], outputs = tape.values + tape.derivatives
        cdef Node* node
        cdef list ordered = derivatives + values
        for k in range(outputs - 1, -1, -1):
            at = ordered[k]
            if self.places[at].section >= ROW_VALUES and self.places[at].operand < 0:
                self.places[at].operand = k
        for section in range(DATA_ONLY, SECTIONS):
            for k in range(self.graph.ordered):
                at = self.graph.order[k]
                node = self.graph.nodes + at
                if self.places[at].section != section:
                    continue
                if node.op == OP_SIN or node.op == OP_COS:      # side by side they cost little more than either
                    count = self.write(self.places[node.a].cosine, self.write(self.places[node.a].sine, count))
                count = self.write(at, count)
            for k in range(outputs):
                at = ordered[k]
                if section == (ROW_DERIVATIVES if k < tape.derivatives else ROW_VALUES) \
                        and self.places[at].operand != k:
                    tape.code[count] = Instruction(OP_COPY, k, at, at)
                    count += 1
            tape.section[section + 1] = count
        return 0

    cdef int write(self, int at, int count) noexcept:
        """Add a node's instruction to so many, unless it is among them. Returns their new number."""
        cdef Node* node = self.graph.nodes + at
        if not at or self.places[at].is_written:
            return count
        self.tape.code[count], self.written[count] = Instruction(node.op, -1, node.a, node.b), at
        self.places[at].is_written = True
        return count + 1

    cdef int assign_registers(self, Arena scratch) except -1:
        """Number the operands. Temporaries are reused as soon as they are dead, to keep the block in the L1 cache."""
        cdef Tape tape = self.tape
        cdef Node* nodes = self.graph.nodes
        cdef Instruction* line
        cdef int i, at, side, free = 0, first = tape.section[DATA_ONLY], end = tape.section[SECTIONS]
        cdef int outputs = tape.values + tape.derivatives
        cdef int* spare = scratch.integers(end)
        for i in range(first, end):
            for side in range(2):
                at = tape.code[i].b if side else tape.code[i].a
                self.places[at].last_use = i
                if nodes[at].op == COLUMN or nodes[at].op == GATHER:
                    self.places[at].operand = outputs + nodes[at].a
                elif self.places[at].section == DATA_ONLY and i >= tape.section[ROW_VALUES] \
                        and self.places[at].operand < 0:
                    self.places[at].operand = outputs + tape.columns + tape.derived
                    tape.derived += 1
        cdef int permanent = outputs + tape.columns + tape.derived
        tape.registers = permanent
        for i in range(first, end):
            line = tape.code + i
            for side in range(1 + (line.a != line.b)):
                at = line.b if side else line.a
                if self.places[at].last_use == i and self.places[at].operand >= permanent:
                    spare[free] = self.places[at].operand
                    free += 1
            if line.out < 0:
                at = self.written[i]
                if self.places[at].operand < 0 and free:
                    free -= 1
                    self.places[at].operand = spare[free]
                elif self.places[at].operand < 0:
                    self.places[at].operand = tape.registers
                    tape.registers += 1
                line.out = self.places[at].operand
        tape.borrowed = tape.arena.integers(2 * (end - first))
        for i in range(first, end):
            line = tape.code + i
            line.code = line.code * SHAPES + (LEFT_SCALAR if not nodes[line.a].flags & PER_ROW else
                                              RIGHT_SCALAR if not nodes[line.b].flags & PER_ROW else BOTH_BLOCKS)
            line.a, line.b = self.operand(line.a), self.operand(line.b)
        return 0

    cdef int write_steps(self) except -1:
        cdef Tape tape = self.tape
        cdef int section, i, end, count = 0, permanent = tape.values + tape.derivatives + tape.columns + tape.derived
        tape.steps = <Step*>tape.arena.take((len(tape) - tape.section[DATA_ONLY]) * sizeof(Step))
        for section in range(DATA_ONLY, SECTIONS):
            i, end = tape.section[section], tape.section[section + 1]
            while i < end:
                tape.steps[count] = step_of(
                    tape.code + i, tape.code + i + 1 if i + 1 < end else NULL,
                    tape.code[i].out >= permanent and self.places[self.written[i]].last_use == i + 1)
                i, count = i + (1 if tape.steps[count].kind == SINGLE else 2), count + 1
            tape.first_step[section + 1] = count
        return 0

    cdef int operand(self, int at) noexcept:
        cdef Tape tape = self.tape
        if self.places[at].operand < 0:
            self.places[at].operand = tape.registers + tape.borrowed_count
            tape.borrowed[tape.borrowed_count] = self.places[at].slot
            tape.borrowed_count += 1
        return self.places[at].operand
