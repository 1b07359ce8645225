"""The symbolic factorisation: from an order of elimination to amalgamated fronts (Duff and Reid, 1983)."""

cimport cython
from libc.stdint cimport uint64_t
from libc.stdlib cimport free, realloc

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(uint64_t word) noexcept nogil

# What a factorisation and its solves cost, in cycles, as measured on bands and grids.
cdef double PER_FRONT = 250
cdef double PER_ROW = 10            # that a front passes to its parent
cdef double PER_SQUARE = 0.7        # times the square of the number of those
cdef double PER_NUMBER = 4.5        # in L
cdef double PER_PRODUCT = 0.16

cdef enum:
    WORD = 64       # bits

ctypedef struct Link:
    int source, row, column     # an entry, whose column is eliminated no later than its row

ctypedef struct Block:      # the rows of one step
    Py_ssize_t start        # of its border in the pool: the later rows that its columns of L reach
    int border, pivots      # pivots include those of the blocks merged into it
    int parent, child, sibling
    int front               # at first, the block that it is merged into
    float waste             # the cost of the zeros that merging has brought in


@cython.final
cdef class AssemblyTree:
    def __cinit__(self, Pattern lower):
        self.arena, self.lower = Arena(), lower


@cython.final
cdef class Builder:
    cdef Arena arena
    cdef Pattern lower
    cdef AssemblyTree tree
    cdef const int* step
    cdef int n, steps
    cdef Block* blocks
    cdef Link* links
    cdef int* first_link    # by step
    cdef int* where         # by row
    cdef int* pool
    cdef Py_ssize_t used, capacity

    def __dealloc__(self):
        free(self.pool)

    cdef void sort_entries(self) noexcept nogil:
        """By the step that needs them."""
        cdef int i, j, k, own
        cdef int* place = self.first_link + 1
        cdef const int* step = self.step
        cdef const int* start = self.lower.start
        cdef const int* index = self.lower.index
        for i in range(self.n):
            own = step[i]
            self.blocks[own].pivots += 1
            for k in range(start[i], start[i + 1]):
                place[min(own, step[index[k]]) + 1] += 1
        for i in range(self.steps):
            place[i + 1] += place[i]
            self.blocks[i].child = -1
        for i in range(self.n):
            for k in range(start[i], start[i + 1]):
                j = index[k]
                own = min(step[i], step[j])
                self.links[place[own]] = Link(k, j, i) if own == step[i] else Link(k, i, j)
                place[own] += 1

    cdef bint find_border(self, int b) noexcept nogil:
        """From the block's entries and its children's borders. False if memory ran out."""
        cdef int* out
        if self.used + self.n >= self.capacity:
            out = <int*>realloc(self.pool, 2 * (self.capacity + self.n) * sizeof(int))
            if out == NULL:
                return False
            self.pool, self.capacity = out, 2 * (self.capacity + self.n)
        cdef Block* block = self.blocks + b
        cdef int i, k, count = 0, parent = self.steps, child = block.child
        cdef int* seen = self.where
        cdef int* rows
        out = self.pool + self.used
        for k in range(self.first_link[b], self.first_link[b + 1]):
            i = out[count] = self.links[k].row
            count += (seen[i] != b + 1) & (self.step[i] != b)
            seen[i] = b + 1
        while child >= 0:
            rows = self.pool + self.blocks[child].start
            for k in range(self.blocks[child].border):
                i = out[count] = rows[k]
                count += (seen[i] != b + 1) & (self.step[i] != b)
                seen[i] = b + 1
            child = self.blocks[child].sibling
        for k in range(count):
            parent = min(parent, self.step[out[k]])
        block.start, block.border, block.parent, block.front = self.used, count, parent if count else -1, b
        self.used += count
        if count:
            self.attach(b)
        return True

    cdef inline void attach(self, int b) noexcept nogil:
        """A sibling with the same border becomes a child, so that the leaves round a dense row can share fronts."""
        cdef Block* block = self.blocks + b
        cdef int k, last = self.blocks[block.parent].child
        block.sibling = last
        self.blocks[block.parent].child = b
        if last < 0 or self.blocks[last].border != block.border:
            return
        cdef Block* sibling = self.blocks + last
        for k in range(sibling.border):
            if self.where[self.pool[sibling.start + k]] != b + 1:
                return
        block.sibling = sibling.sibling
        sibling.parent, sibling.sibling = b, block.child
        block.child = last

    cdef void amalgamate(self, int b) noexcept nogil:
        """Take in each child whose zeros would cost less than a front of its own."""
        cdef Block* block = self.blocks + b
        cdef Block* child
        cdef double zeros, waste
        cdef int c = block.child
        while c >= 0:
            child = self.blocks + c
            zeros = block.pivots + block.border - child.border
            waste = child.waste + child.pivots * zeros * (
                PER_NUMBER + PER_PRODUCT * (child.border + (child.pivots + zeros) / 2))
            if zeros == 0 or waste <= PER_FRONT + child.border * (PER_ROW + PER_SQUARE * child.border):
                child.front = b
                block.pivots += child.pivots
                block.waste += waste
            c = child.sibling

    cdef int number_fronts(self) except -1:
        """In postorder. Afterwards a front's last block is the only one with pivots."""
        cdef int b, f, above, roots = 0
        cdef Block* blocks = self.blocks
        cdef AssemblyTree tree = self.tree
        cdef int* below = self.arena.integers(self.steps)     # the fronts in a subtree; then, the last number unused
        cdef Py_ssize_t total = 0
        cdef double p, c
        for b in range(self.steps):
            below[b] += blocks[b].front == b
            tree.count += blocks[b].front == b
            if blocks[b].parent >= 0:
                below[blocks[b].parent] += below[b]
        tree.supernodes = <Supernode*>tree.arena.take(tree.count * sizeof(Supernode))
        for b in range(self.steps - 1, -1, -1):
            above = blocks[blocks[b].parent].front if blocks[b].parent >= 0 else -1
            if blocks[b].front != b:
                blocks[b].front, blocks[b].pivots = above, 0
                continue
            if above < 0:
                roots += below[b]
                f = roots - 1
            else:
                f = tree.supernodes[above].first_entry - 1      # for now, the lowest number given to its descendants
                tree.supernodes[above].first_entry -= below[b]
                tree.supernodes[above].children += 1
            blocks[b].front = f
            tree.supernodes[f] = Supernode(0, blocks[b].pivots, blocks[b].pivots + blocks[b].border, 0, f, 0)
        for f in range(tree.count):
            tree.supernodes[f].start = total
            total += tree.supernodes[f].size
            tree.largest = max(tree.largest, tree.supernodes[f].size)
            p, c = tree.supernodes[f].pivots, tree.supernodes[f].size - tree.supernodes[f].pivots
            tree.numbers += p * (c + (p + 1) / 2)
            tree.flops += front_flops(p, c)
        if tree.largest <= LARGEST_FRONT:
            tree.rows = tree.arena.integers(total)
            tree.places = <unsigned short*>tree.arena.take(total * sizeof(short))
            tree.entries = <Entry*>tree.arena.take(self.lower.size * sizeof(Entry))
        return 0

    cdef int list_pivots(self, const unsigned char* hollow) except -1:
        """By steps, and in a step the hollow rows first, so that they can choose their partners."""
        cdef int b, i, f, turn, count
        cdef Supernode* supernodes = self.tree.supernodes
        cdef int* place = self.arena.integers(self.steps)
        cdef int* filled = self.arena.integers(self.tree.count)
        for i in range(self.n):
            place[self.step[i]] += 1
        for b in range(self.steps):
            f, count = self.blocks[b].front, place[b]
            place[b] = filled[f]
            filled[f] += count
            supernodes[f].entries += self.first_link[b + 1] - self.first_link[b]
        for turn in range(hollow == NULL, 2):
            for i in range(self.n):
                if (hollow != NULL and hollow[i] != 0) != turn:
                    b = self.step[i]
                    self.tree.rows[supernodes[self.blocks[b].front].start + place[b]] = i
                    place[b] += 1
        count = 0
        for f in range(self.tree.count):
            supernodes[f].first_entry = count
            count += supernodes[f].entries
        return 0

    cdef void map_front(self, int top, int* waiting, uint64_t* bits) noexcept nogil:
        """Place the entries of the front whose last block is `top`, and its children's borders, which this sorts."""
        cdef Supernode* supernode = self.tree.supernodes + self.blocks[top].front
        cdef int* rows = self.tree.rows + supernode.start
        cdef int* where = self.where
        cdef Entry* entry = self.tree.entries + supernode.first_entry
        cdef int b, i, j, k, count = 1
        for k in range(supernode.size):
            where[rows[k]] = k
        waiting[0] = top
        while count:
            count -= 1
            b = waiting[count]
            for k in range(self.first_link[b], self.first_link[b + 1]):
                i, j = where[self.links[k].row], where[self.links[k].column]
                entry[0] = Entry(self.links[k].source, max(i, j), min(i, j))
                entry += 1
            b = self.blocks[b].child
            while b >= 0:
                if self.blocks[b].pivots:
                    self.map_border(self.blocks + b, rows, bits)
                else:
                    waiting[count] = b
                    count += 1
                b = self.blocks[b].sibling

    cdef inline void map_border(self, Block* child, const int* parent_rows, uint64_t* bits) noexcept nogil:
        cdef int k, place, word = 0
        cdef Py_ssize_t first = self.tree.supernodes[child.front].start + child.pivots
        for k in range(child.border):
            place = self.where[self.pool[child.start + k]]
            bits[place // WORD] |= <uint64_t>1 << (place % WORD)
        for k in range(child.border):
            while not bits[word]:
                word += 1
            place = word * WORD + lowest_bit(bits[word])
            bits[word] &= bits[word] - 1
            self.tree.rows[first + k], self.tree.places[first + k] = parent_rows[place], place


cdef AssemblyTree assembly_tree(Pattern lower, const unsigned char* hollow, const int* step, int steps, Watch watch):
    cdef AssemblyTree tree = AssemblyTree(lower)
    cdef Builder builder = Builder()
    cdef Arena arena = Arena()
    cdef int b
    cdef bint going = True
    builder.arena, builder.lower, builder.tree = arena, lower, tree
    builder.step, builder.steps, builder.n = step, steps, lower.rows
    builder.blocks = <Block*>arena.take(steps * sizeof(Block))
    builder.links = <Link*>arena.take(lower.size * sizeof(Link))
    builder.first_link, builder.where = arena.integers(steps + 2), arena.integers(lower.rows)
    with nogil:
        builder.sort_entries()
        for b in range(steps):
            if not builder.find_border(b):
                raise MemoryError()
            builder.amalgamate(b)
            going = watch.poll(1 + builder.blocks[b].border)
            if not going:
                break
    if not going:
        return None
    builder.number_fronts()
    if tree.largest > LARGEST_FRONT:
        return tree
    builder.list_pivots(hollow)
    cdef int* waiting = arena.integers(steps)
    cdef uint64_t* bits = <uint64_t*>arena.take((tree.largest // WORD + 1) * sizeof(uint64_t))
    with nogil:
        for b in range(steps - 1, -1, -1):
            if builder.blocks[b].pivots and going:
                builder.map_front(b, waiting, bits)
                going = watch.poll(builder.blocks[b].pivots + builder.blocks[b].border)
    return tree if going else None
