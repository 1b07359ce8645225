/* The kernels of tiles.h, in the compiler's vector types. tile_dispatch.h includes this file for each instruction set.
   A panel is HEIGHT columns stored by rows, so that every operand is read in the order in which it lies. */

#define WIDTH (ACROSS * WIDE)
#define INLINE TARGET static inline __attribute__((always_inline))
#define EACH(i, count) _Pragma("GCC unroll 8") for (int i = 0; i < (count); i++)
#define Register NAME(Register)
#define IN_ROW(row, c) (*(Register *)((row) + (c) * WIDE))
#define IN_PANELS(row, stride, c) \
    (*(Register *)((row) + (c) * WIDE / HEIGHT * (ptrdiff_t)(stride) + (c) * WIDE % HEIGHT))

typedef double Register __attribute__((vector_size(8 * WIDE), aligned(8), may_alias));

INLINE double NAME(total)(Register sum) {
    typedef double Pair __attribute__((vector_size(16)));
    union { Register whole; Pair pairs[WIDE / 2]; } parts = {sum};
    EACH(i, WIDE / 2) if (i) parts.pairs[0] += parts.pairs[i];
    return parts.pairs[0][0] + parts.pairs[0][1];
}

INLINE void NAME(prefetch)(const double *tile, ptrdiff_t ld) {
    EACH(h, HEIGHT) {
        EACH(line, (WIDTH + 7) / 8) __builtin_prefetch(tile + h * ld + 8 * line, 0, 2);
        __builtin_prefetch(tile + h * ld + WIDTH - 1, 0, 2);
    }
}

/* tile -= left' right, where `left` is one panel and `right` as many as the tile is wide. */
INLINE void NAME(subtract)(Register tile[HEIGHT][ACROSS], int rows, const double *left, const double *right,
                           int stride) {
    for (int k = 0; k < rows; k++, left += HEIGHT, right += HEIGHT) {
        Register row[ACROSS];
        __builtin_prefetch(left + 128);
        EACH(c, ACROSS) row[c] = IN_PANELS(right, stride, c);
        EACH(h, HEIGHT) EACH(c, ACROSS) tile[h][c] -= left[h] * row[c];
    }
}

/* tile <- U'^-1 tile, given the entries of U above its diagonal, and the inverses of those on it. */
INLINE void NAME(substitute)(Register tile[HEIGHT][ACROSS], const double *upper, const double *inverse) {
    EACH(h, HEIGHT) {
        EACH(c, ACROSS) tile[h][c] *= inverse[h];
        EACH(below, HEIGHT) if (below > h) EACH(c, ACROSS) tile[below][c] -= upper[h * HEIGHT + below] * tile[h][c];
    }
}

/* The Cholesky factor of a block on the diagonal, as `substitute` takes it. Returns the number of positive pivots. */
TARGET static int NAME(factor_block)(const double *block, double *upper, double *inverse) {
    for (int h = 0; h < HEIGHT; h++)
        for (int j = h; j < HEIGHT; j++) {
            double entry = block[h * WIDTH + j];
            for (int k = 0; k < h; k++) entry -= upper[k * HEIGHT + h] * upper[k * HEIGHT + j];
            if (j > h) upper[h * HEIGHT + j] = entry * inverse[h];
            else if (entry > 0) inverse[h] = 1 / sqrt(entry);
            else return h;
        }
    return HEIGHT;
}

/* A tile that meets the diagonal or the last column. Past its order the matrix goes on as the identity. */
TARGET static void NAME(read_edge)(const Strips *job, int top, int first, double *edge) {
    for (int i = top; i < top + HEIGHT; i++)
        for (int j = first; j < first + WIDTH; j++) {
            const double entry = i <= j && j < job->n ? job->matrix[(ptrdiff_t)i * job->ld + j] : i == j;
            *edge++ = i == j && j < job->n ? entry + (job->ridge + job->relative * fabs(entry)) : entry;
        }
}

INLINE int NAME(is_zero)(const double *tile, ptrdiff_t ld) {
    for (int h = 0; h < HEIGHT; h++)
        for (int j = 0; j < WIDTH; j++)
            if (tile[h * ld + j] != 0) return 0;
    return 1;
}

/* The panel that begins at this column. Those of one strip all run down to the strip's last row. */
INLINE double *NAME(panel)(double *packed, ptrdiff_t column) {
    const ptrdiff_t first = column - column % WIDTH;
    return packed + first * (first + WIDTH) / 2 + (column - first) * (first + WIDTH);
}

TARGET static int NAME(factor_strip)(const Strips *job, int first) {
    const int end = first + WIDTH < job->n ? first + WIDTH : job->n, stride = (first + WIDTH) * HEIGHT;
    double *strip = NAME(panel)(job->packed, first), edge[HEIGHT * WIDTH];
    int zeros = 0; /* the rows at the top that are zero in the matrix, and so in its factor */
    for (int top = 0; top < end; top += HEIGHT) {
        const int at_edge = top >= first || end < first + WIDTH;
        const ptrdiff_t ld = at_edge ? WIDTH : job->ld;
        const double *source = at_edge ? edge : job->matrix + top * ld + first;
        double *left = NAME(panel)(job->packed, top);
        Register tile[HEIGHT][ACROSS];
        if (at_edge) NAME(read_edge)(job, top, first, edge);
        else NAME(prefetch)(source + HEIGHT * ld, ld);
        if (zeros == top && top < first && NAME(is_zero)(source, ld)) zeros += HEIGHT;
        EACH(h, HEIGHT) EACH(c, ACROSS) tile[h][c] = IN_ROW(source + h * ld, c);
        NAME(subtract)(tile, top - zeros, left + zeros * HEIGHT, strip + zeros * HEIGHT, stride);
        if (top >= first) {
            EACH(h, HEIGHT) EACH(c, ACROSS) IN_ROW(edge + h * WIDTH, c) = tile[h][c];
            const int pivots = NAME(factor_block)(edge + top - first, left + top * HEIGHT, job->inverse + top);
            if (pivots < HEIGHT) return top + pivots < end ? top + pivots : end;
            EACH(h, HEIGHT) EACH(c, ACROSS) tile[h][c] = IN_ROW(edge + h * WIDTH, c);
        }
        NAME(substitute)(tile, left + top * HEIGHT, job->inverse + top);
        EACH(h, HEIGHT) EACH(c, ACROSS) IN_PANELS(strip + (top + h) * HEIGHT, stride, c) = tile[h][c];
    }
    return end;
}

TARGET static void NAME(forward)(const Strips *job, double *x, double growth) {
    for (int first = 0; first < job->n; first += WIDTH) {
        const int count = job->n - first < WIDTH ? job->n - first : WIDTH, stride = (first + WIDTH) * HEIGHT;
        const double *row = NAME(panel)(job->packed, first);
        Register sum[ACROSS] = {{0}};
        double sums[WIDTH];
        for (int k = 0; k < first; k++, row += HEIGHT) EACH(c, ACROSS) sum[c] += IN_PANELS(row, stride, c) * x[k];
        for (int k = first; k < first + count; k++, row += HEIGHT) { /* what lies below the diagonal comes too late */
            EACH(c, ACROSS) IN_ROW(sums, c) = sum[c];
            const double rest = x[k] - sums[k - first];
            x[k] = (rest + copysign(growth, rest)) * job->inverse[k];
            EACH(c, ACROSS) sum[c] += IN_PANELS(row, stride, c) * x[k];
        }
    }
}

TARGET static void NAME(backward)(const Strips *job, double *x) {
    for (int first = (job->n + WIDTH - 1) / WIDTH * WIDTH - WIDTH; first >= 0; first -= WIDTH) {
        const int count = job->n - first < WIDTH ? job->n - first : WIDTH, stride = (first + WIDTH) * HEIGHT;
        const double *row = NAME(panel)(job->packed, first);
        double solved[WIDTH] = {0};
        for (int j = count - 1; j >= 0; j--) {
            const double *column = row + j / HEIGHT * stride + first * HEIGHT + j % HEIGHT;
            solved[j] = x[first + j] *= job->inverse[first + j];
            for (int i = 0; i < j; i++) x[first + i] -= column[i * HEIGHT] * solved[j];
        }
        for (int k = 0; k < first; k++, row += HEIGHT) {
            Register sum = {0};
            EACH(c, ACROSS) sum += IN_PANELS(row, stride, c) * IN_ROW(solved, c);
            x[k] -= NAME(total)(sum);
        }
    }
}

TARGET static void NAME(reflect)(int rows, int columns, const double *vectors, const double *products,
                                 const double *tau, double *panels, int stride, double *r, int r_ld) {
    double edge[HEIGHT * WIDTH];
    for (; columns > 0; columns -= WIDTH, r += WIDTH, panels += (ptrdiff_t)stride * (WIDTH / HEIGHT)) {
        const int at_edge = columns < WIDTH;
        const ptrdiff_t ld = at_edge ? WIDTH : r_ld;
        double *heads = at_edge ? edge : r, *row = panels;
        Register tile[HEIGHT][ACROSS];
        for (int h = 0; at_edge && h < HEIGHT; h++)
            for (int j = 0; j < WIDTH; j++) edge[h * WIDTH + j] = j < columns ? r[(ptrdiff_t)h * r_ld + j] : 0;
        NAME(prefetch)(r + WIDTH, r_ld);
        EACH(h, HEIGHT) EACH(c, ACROSS) tile[h][c] = -IN_ROW(heads + h * ld, c);
        NAME(subtract)(tile, rows, vectors, panels, stride);
        NAME(substitute)(tile, products, tau);
        EACH(h, HEIGHT) EACH(c, ACROSS) IN_ROW(heads + h * ld, c) += tile[h][c];
        for (int i = 0; i < rows; i++, row += HEIGHT) {
            Register sum[ACROSS];
            EACH(c, ACROSS) sum[c] = IN_PANELS(row, stride, c);
            EACH(h, HEIGHT) EACH(c, ACROSS) sum[c] += vectors[i * HEIGHT + h] * tile[h][c];
            EACH(c, ACROSS) IN_PANELS(row, stride, c) = sum[c];
        }
        for (int h = 0; at_edge && h < HEIGHT; h++)
            for (int j = 0; j < columns; j++) r[(ptrdiff_t)h * r_ld + j] = edge[h * WIDTH + j];
    }
}

static const Tiles NAME(tiles) = {HEIGHT, WIDTH, NAME(factor_strip), NAME(forward), NAME(backward), NAME(reflect)};

#undef WIDTH
#undef INLINE
#undef EACH
#undef Register
#undef IN_ROW
#undef IN_PANELS
#undef NAME
#undef TARGET
#undef WIDE
#undef HEIGHT
#undef ACROSS
