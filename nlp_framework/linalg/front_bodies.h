/* The kernels of a front, in the compiler's vector types. front_dispatch.h includes this file for each instruction set.
   Every loop over rows runs over whole vectors, from the one that holds its first row. */

#define INLINE TARGET static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 4")
#define PADDED(count) (((count) + 3) & ~3)

TARGET static void NAME(clear)(Dense *front) {
    const int end = PADDED(front->size);
    const ptrdiff_t ld = front->ld;
    double *column = front->matrix;
    for (int j = 0; j < end; j += 4, column += 4 * ld)
        for (int i = j; i < end; i += 4)
            AT(column + i) = AT(column + ld + i) = AT(column + 2 * ld + i) = AT(column + 3 * ld + i) = SPREAD(0.0);
}

/* Column j, brought up to date, with its diagonal entry set apart. Returns the size of the largest other entry.
   The column must have been filled in above the diagonal, from row `done`. */
TARGET static double NAME(column)(const Dense *front, int j, double *out, double *diagonal) {
    const int end = PADDED(front->size), pending = front->pending, first = front->done & ~3;
    const ptrdiff_t ld = front->ld;
    const double *l = front->matrix + (front->done - pending) * ld, *w = front->panel + j;
    const double *own = front->matrix + j * ld;
    Vector largest = SPREAD(0.0), centre = SPREAD(0.0);
    Mask live = FROM(front->done & 3);
    int i = first;
#define FINISH(i, v) { \
        if ((i) == (j & ~3)) centre = v, v = KEEP(~ONLY(j & 3), v); \
        v = KEEP(live, v), live = FROM(0); \
        AT(out + (i)) = v, v = ABS(v), largest = LARGER(largest, v); \
    }
    for (; i + 16 <= end; i += 16) {
        Vector a = AT(own + i), b = AT(own + i + 4), c = AT(own + i + 8), d = AT(own + i + 12);
        for (int t = 0; t < pending; t++) {
            const double *p = l + t * ld + i, weight = w[t * ld];
            a -= AT(p) * weight, b -= AT(p + 4) * weight, c -= AT(p + 8) * weight, d -= AT(p + 12) * weight;
        }
        FINISH(i, a) FINISH(i + 4, b) FINISH(i + 8, c) FINISH(i + 12, d)
    }
    if (i + 8 <= end) {
        Vector a = AT(own + i), b = AT(own + i + 4);
        for (int t = 0; t < pending; t++) a -= AT(l + t * ld + i) * w[t * ld], b -= AT(l + t * ld + i + 4) * w[t * ld];
        FINISH(i, a) FINISH(i + 4, b)
        i += 8;
    }
    if (i < end) {
        Vector a = AT(own + i);
        for (int t = 0; t < pending; t++) a -= AT(l + t * ld + i) * w[t * ld];
        FINISH(i, a)
    }
#undef FINISH
    *diagonal = centre[j & 3];
    const double low = GREATER(largest[0], largest[2]), high = GREATER(largest[1], largest[3]);
    return GREATER(low, high);
}

/* Makes the first candidate the next column of L. */
TARGET static void NAME(single)(Dense *front, double inverse) {
    const int end = PADDED(front->size);
    const double *w = front->panel + front->pending * front->ld;
    double *l = front->matrix + front->done * front->ld, *terms = front->terms;
    for (int i = front->done & ~3; i < end; i += 4) {
        const Vector a = AT(w + i), p = a * inverse;
        AT(l + i) = p;
        AT(terms + i) += ABS(a * p);
    }
    front->done += 1, front->pending += 1;
}

/* The same for both candidates, given the inverse of their 2 by 2 pivot. */
TARGET static void NAME(pair)(Dense *front, double first, double cross, double second) {
    const int end = PADDED(front->size);
    const ptrdiff_t ld = front->ld;
    const double *w = front->panel + front->pending * ld;
    double *l = front->matrix + front->done * ld, *terms = front->terms;
    const int lane = front->done & 3;
    Mask live = FROM(lane == 3 ? 4 : lane + 2), next = FROM(lane == 3);
    for (int i = front->done & ~3; i < end; i += 4, live = next, next = FROM(0)) {
        const Vector a = KEEP(live, AT(w + i)), b = KEEP(live, AT(w + ld + i));
        const Vector p = a * first, q = b * second, r = b * cross;
        AT(l + i) = p + r, AT(l + ld + i) = q + a * cross;
        AT(terms + i) += ABS(a * p) + ABS(b * q) + 2 * ABS(a * r);
    }
    front->done += 2, front->pending += 2;
}

/* C -= L W' on four columns of 4 * height rows. They stay in registers only if the type is no wider than those. */
INLINE void NAME(tile)(const int height, int depth, ptrdiff_t ld, const double *l, const double *w, double *c) {
    typedef double Register __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
    const int count = 4 * height / WIDTH;
    Register sum[4][4];
    UNROLLED for (int j = 0; j < 4; j++)
        UNROLLED for (int i = 0; i < count; i++) sum[j][i] = *(Register *)(c + j * ld + WIDTH * i);
    for (int t = 0; t < depth; t++, l += ld, w += ld)
        UNROLLED for (int j = 0; j < 4; j++)
            UNROLLED for (int i = 0; i < count; i++) sum[j][i] -= *(const Register *)(l + WIDTH * i) * w[j];
    UNROLLED for (int j = 0; j < 4; j++)
        UNROLLED for (int i = 0; i < count; i++) *(Register *)(c + j * ld + WIDTH * i) = sum[j][i];
}

/* Applies the pending columns to the rest. It writes up to three columns past the last. */
TARGET static void NAME(update)(Dense *front) {
    const int size = front->size, end = PADDED(size), depth = front->pending;
    const ptrdiff_t ld = front->ld;
    const double *l = front->matrix + (front->done - depth) * ld;
    for (int j = front->done; j < size && depth; j += 4) {
        const double *w = front->panel + j;
        double *c = front->matrix + j * ld;
        int i = j & ~3;
        for (; i + 4 * TALLEST <= end; i += 4 * TALLEST) NAME(tile)(TALLEST, depth, ld, l + i, w, c + i);
        if (TALLEST > 2 && i + 8 == end) NAME(tile)(2, depth, ld, l + i, w, c + i);
        if (TALLEST > 1 && i + 4 == end) NAME(tile)(1, depth, ld, l + i, w, c + i);
    }
    front->pending = 0;
}

/* The columns of L, each from the vector that holds its diagonal. Returns the end. */
TARGET static double *NAME(pack_factor)(const Dense *front, double *out) {
    const int end = PADDED(front->size), done = front->done;
    const ptrdiff_t ld = front->ld;
    const double *column = front->matrix;
    int j = 0;
    for (; j + 4 <= done; j += 4, column += 4 * ld) /* four columns at a time are interleaved */
        for (int i = j; i < end; i += 4, out += 16)
            UNROLLED for (int t = 0; t < 4; t++) AT(out + 4 * t) = AT(column + t * ld + i);
    for (; j < done; j++, column += ld)
        for (int i = j & ~3; i < end; i += 4, out += 4) AT(out) = AT(column + i);
    return out;
}

/* The triangle that is left, by columns with no gaps. Returns the end, and writes up to three numbers past it. */
TARGET static double *NAME(pack_rest)(const Dense *front, double *out) {
    const int size = front->size;
    const ptrdiff_t ld = front->ld;
    const double *column = front->matrix + front->done * (ld + 1);
    for (int length = size - front->done; length > 0; out += length--, column += ld + 1)
        for (int i = 0; i < length; i += 4) AT(out + i) = AT(column + i);
    return out;
}

/* t <- L^-1 t, for one front. Returns the end of its L. */
INLINE const double *NAME(forward_front)(int done, int end, const double *l, double *t) {
    int j = 0;
    for (; j + 4 <= done; j += 4) {
        const double a = t[j], b = t[j + 1] - l[1] * a, c = t[j + 2] - l[2] * a - l[6] * b;
        const double d = t[j + 3] - l[3] * a - l[7] * b - l[11] * c;
        t[j + 1] = b, t[j + 2] = c, t[j + 3] = d, l += 16;
        for (int i = j + 4; i < end; i += 4, l += 16)
            AT(t + i) = AT(t + i) - AT(l) * a - AT(l + 4) * b - AT(l + 8) * c - AT(l + 12) * d;
    }
    for (; j < done; j++) {
        const double a = t[j];
        for (int i = j & ~3; i < end; i += 4, l += 4) AT(t + i) -= AT(l) * a;
    }
    return l;
}

/* t <- L'^-1 t, from the end of the front's L. Returns its start. */
INLINE const double *NAME(backward_front)(int done, int end, const double *l, double *t) {
    int j = done;
    while (j & 3) {
        Vector sum = SPREAD(0.0);
        j--;
        for (int i = end - 4; i >= (j & ~3); i -= 4) l -= 4, sum += AT(l) * AT(t + i);
        const double total = TOTAL(sum);
        AT(t + (j & ~3)) -= KEEP(ONLY(j & 3), SPREAD(total));
    }
    for (j -= 4; j >= 0; j -= 4) {
        Vector p = SPREAD(0.0), q = p, r = p, s = p;
        for (int i = end - 4; i > j; i -= 4) {
            const Vector v = AT(t + i);
            l -= 16, p += AT(l) * v, q += AT(l + 4) * v, r += AT(l + 8) * v, s += AT(l + 12) * v;
        }
        l -= 16;
        const double d = t[j + 3] - TOTAL(s), c = t[j + 2] - TOTAL(r) - l[11] * d;
        const double b = t[j + 1] - TOTAL(q) - l[7] * d - l[6] * c;
        AT(t + j) = (Vector){t[j] - TOTAL(p) - l[3] * d - l[2] * c - l[1] * b, b, c, d};
    }
    return l;
}

INLINE void NAME(gather)(int size, const int *rows, const double *x, double *t) {
    for (int i = 0; i < size; i += 4) AT(t + i) = (Vector){x[rows[i]], x[rows[i + 1]], x[rows[i + 2]], x[rows[i + 3]]};
}

/* x <- (L D)^-1 x. In `rows` a front has its size, its pivots, its rows, and the first two again. Its rows are
   padded with one at which x is zero. In `numbers` it has L, and then the diagonal and the subdiagonal of D^-1. */
TARGET static void NAME(forward)(int fronts, const int *rows, const double *numbers, double *x, double *t) {
    for (int f = 0; f < fronts; f++) {
        const int size = rows[0], done = rows[1], end = PADDED(size);
        rows += 2;
        NAME(gather)(size, rows, x, t);
        numbers = NAME(forward_front)(done, end, numbers, t);
        double above = t[end] = 0;
        for (int i = 0; i < done; i++, numbers += 2) {
            x[rows[i]] = above + numbers[0] * t[i] + numbers[1] * t[i + 1];
            above = numbers[1] * t[i];
        }
        for (int i = done; i < size; i++) x[rows[i]] = t[i];
        rows += end + 2;
    }
}

/* x <- L'^-1 x, from the ends of the same two arrays. */
TARGET static void NAME(backward)(int fronts, const int *rows, const double *numbers, double *x, double *t) {
    for (int f = 0; f < fronts; f++) {
        const int size = rows[-2], done = rows[-1], end = PADDED(size);
        rows -= end + 2;
        NAME(gather)(size, rows, x, t);
        numbers = NAME(backward_front)(done, end, numbers - 2 * done, t);
        for (int i = 0; i < done; i++) x[rows[i]] = t[i];
        rows -= 2;
    }
}

static const FrontKernels NAME(kernels) = {
    NAME(clear), NAME(column), NAME(single), NAME(pair), NAME(update), NAME(pack_factor), NAME(pack_rest),
    NAME(forward), NAME(backward),
};

#undef NAME
#undef TARGET
#undef LARGER
#undef TALLEST
#undef WIDTH
