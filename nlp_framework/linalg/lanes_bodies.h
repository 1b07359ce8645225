/* The kernels of lanes.h, written once. each_level.h includes this file for each instruction set. */
#include "vector.h"

#define EACH_LANE for (int lane = 0; lane < ABREAST; lane += WIDTH)
#define ENTRY(p, k) AT((p) + (k) * ABREAST + lane)
#define PAIR(i, j) ((size_t)(i) * ((i) + 1) / 2 + (j))
#define MOST_TILED 6
#define UNROLLED _Pragma("GCC unroll 6")
#define EACH_PARTNER UNROLLED for (int b = 0; b < wide; b++) if (!diagonal || b <= a)
#define EACH_PAIR UNROLLED for (int a = 0; a < high; a++) EACH_PARTNER
#define LARGER(a, b) CHOOSE((a) < (b), b, a)
#define SMALLER(a, b) CHOOSE((b) < (a), b, a)
#define SIZE(v) KEEP(~(Mask)SPREAD(-0.0), v)

/* The products of `high` columns from i with `wide` columns from j, summed in registers. */
INLINE void NAME(tile)(const int high, const int wide, const int diagonal, size_t i, size_t j, int length,
                       const double *block, size_t stride, int fresh, double *gram) {
    EACH_LANE {
        Vector sums[MOST_TILED][MOST_TILED], across[MOST_TILED];
        EACH_PAIR sums[a][b] = SPREAD(0.0);
        for (const double *at = block + lane, *end = at + length; at < end; at += ABREAST) {
            UNROLLED for (int b = 0; b < wide; b++) across[b] = HELD(AT(at + (j + b) * stride));
            UNROLLED for (int a = 0; a < high; a++) {
                const Vector down = diagonal ? across[a] : HELD(AT(at + (i + a) * stride));
                EACH_PARTNER sums[a][b] += down * across[b];
            }
        }
        if (!fresh) { EACH_PAIR sums[a][b] += ENTRY(gram, PAIR(i + a, j + b)); }
        EACH_PAIR ENTRY(gram, PAIR(i + a, j + b)) = sums[a][b];
    }
}

/* A tile's sums and operands fill the registers, of which AVX-512 has twice as many. */
TARGET static void NAME(gram)(int columns, int length, const double *block, int stride, int fresh, double *gram) {
#define TILE(high, wide, diagonal, i) NAME(tile)(high, wide, diagonal, i, j, length, block, stride, fresh, gram)
    enum { LAST = WIDTH == 8 ? MOST_TILED : 4 };
    int i, j;
    for (j = 0; columns - j > LAST; j += 4) {
        TILE(4, 4, 1, j);
        for (i = j + 4; WIDTH == 8 && columns - i >= 3; i += 3) TILE(3, 4, 0, i);
        for (; columns - i >= 2; i += 2) TILE(2, 4, 0, i);
        if (columns - i == 1) TILE(1, 4, 0, i);
    }
    switch (columns - j) {
    case 1: TILE(1, 1, 1, j); break;
    case 2: TILE(2, 2, 1, j); break;
    case 3: TILE(3, 3, 1, j); break;
    case 4: TILE(4, 4, 1, j); break;
    case 5: if (LAST >= 5) TILE(5, 5, 1, j); break;
    case 6: if (LAST >= 6) TILE(6, 6, 1, j);
    }
#undef TILE
}

TARGET static void NAME(total_lanes)(int n, const double *a, double *out) {
    typedef double Two __attribute__((vector_size(16), aligned(8), may_alias));
    for (int j = 0; j < n; j++, a += ABREAST) {
        const Two *quarters = (const Two *)a, sum = (quarters[0] + quarters[2]) + (quarters[1] + quarters[3]);
        out[j] = sum[0] + sum[1];
    }
}

TARGET static void NAME(survey)(int n, const double *gram, const double *x, const double *kept, double *scales,
                                Survey *found) {
    EACH_LANE {
        Vector terms = {0}, size = {0}, slope = {0}, least = SPREAD(INFINITY), largest = {0}, left = SPREAD(1.0);
        for (int j = 0; j < n; j++) {
            Vector norm = ROOT(ENTRY(gram, PAIR(j, j))), scale = LARGER(ENTRY(kept, j), norm);
            Vector inverse = 1 / scale, scaled = scale * ENTRY(x, j), steep = inverse * ENTRY(gram, PAIR(n, j));
            ENTRY(scales, j) = scale;
            terms += norm * SIZE(ENTRY(x, j)), size += scaled * scaled, slope += steep * steep;
            least = SMALLER(least, norm), largest = LARGER(largest, scale), left = SMALLER(left, norm * inverse);
        }
        AT(found->terms + lane) = terms, AT(found->least + lane) = least, AT(found->largest + lane) = largest;
        AT(found->size + lane) = ROOT(size), AT(found->slope + lane) = ROOT(slope), AT(found->left + lane) = left;
    }
}

/* L D L', with 1 / D on the diagonal. The row of the residuals is eliminated with the rest, which solves with L. */
TARGET static void NAME(solve)(int n, const double *gram, const double *x, const double *scales, const double *damping,
                               double *factor, double *step, Solution *found) {
    double *work = factor + PAIR(n, 0) * ABREAST;
    EACH_LANE {
        Vector decrease = {0}, square = {0}, shrinkage = {0}, relative = {0}, independence = SPREAD(1.0);
        for (int i = 0; i <= n; i++) {
            Vector lost = {0};
            for (int j = 0; j < i; j++) {
                Vector entry = ENTRY(gram, PAIR(i, j));
                for (int k = 0; k < j; k++) entry -= ENTRY(step, k) * ENTRY(factor, PAIR(j, k));
                ENTRY(step, j) = entry;
                lost += entry * (ENTRY(factor, PAIR(i, j)) = entry * ENTRY(factor, PAIR(j, j)));
            }
            if (i == n) {
                decrease = lost;
                break;
            }
            Vector whole = ENTRY(gram, PAIR(i, i)) + AT(damping + lane) * ENTRY(scales, i) * ENTRY(scales, i);
            Vector share = (whole - lost) / whole;
            ENTRY(factor, PAIR(i, i)) = 1 / (whole - lost);
            independence = CHOOSE(share >= independence, independence, KEEP(share > 0, share));
        }
        for (int j = n - 1; j >= 0; j--) {
            Vector entry = -ENTRY(work, j);
            for (int i = n - 1; i > j; i--) entry -= ENTRY(factor, PAIR(i, j)) * ENTRY(step, i);
            Vector scaled = ENTRY(scales, j) * entry, change = SIZE(entry / ENTRY(x, j));
            ENTRY(step, j) = entry, ENTRY(work, j) = ENTRY(scales, j) * scaled;
            square += scaled * scaled, relative = LARGER(relative, change);
        }
        for (int i = 0; i < n; i++) {
            Vector entry = ENTRY(work, i);
            for (int k = 0; k < i; k++) entry -= ENTRY(factor, PAIR(i, k)) * ENTRY(work, k);
            ENTRY(work, i) = entry;
            shrinkage += entry * ENTRY(factor, PAIR(i, i)) * entry;
        }
        AT(found->decrease + lane) = decrease, AT(found->length + lane) = ROOT(square);
        AT(found->shrinkage + lane) = shrinkage / square, AT(found->independence + lane) = independence;
        AT(found->relative + lane) = relative;
    }
}

TARGET static void NAME(invert)(int n, const double *factor, double *work, double *diagonal) {
    EACH_LANE for (int j = 0; j < n; j++) {
        Vector sum = ENTRY(factor, PAIR(j, j));
        for (int i = j + 1; i < n; i++) {
            Vector entry = -ENTRY(factor, PAIR(i, j));
            for (int k = j + 1; k < i; k++) entry -= ENTRY(factor, PAIR(i, k)) * ENTRY(work, k);
            ENTRY(work, i) = entry;
            sum += entry * ENTRY(factor, PAIR(i, i)) * entry;
        }
        ENTRY(diagonal, j) = sum;
    }
}

TARGET static void NAME(multiply)(int n, const double *gram, const double *v, double *out) {
    EACH_LANE for (int i = 0; i < n; i++) {
        Vector sum = {0};
        for (int j = 0; j < n; j++) sum += ENTRY(gram, j < i ? PAIR(i, j) : PAIR(j, i)) * ENTRY(v, j);
        ENTRY(out, i) = sum;
    }
}

TARGET static void NAME(dot)(int n, const double *a, const double *b, double *out) {
    EACH_LANE {
        Vector sum = {0};
        for (int j = 0; j < n; j++) sum += ENTRY(a, j) * ENTRY(b, j);
        AT(out + lane) = sum;
    }
}

TARGET static void NAME(add)(int n, const double *a, const double *t, const double *b, double *out) {
    EACH_LANE {
        const Vector times = AT(t + lane);
        for (int j = 0; j < n; j++) ENTRY(out, j) = ENTRY(a, j) + KEEP(times != 0, times * ENTRY(b, j));
    }
}

TARGET static void NAME(choose)(int n, const double *wanted, const double *a, double *out) {
    EACH_LANE {
        const Mask chosen = (Mask)(AT(wanted + lane) != 0);
        for (int j = 0; j < n; j++) ENTRY(out, j) = CHOOSE(chosen, ENTRY(a, j), ENTRY(out, j));
    }
}

/* Block kernels whose scalar operands have a number for each lane. */
#define EACH_ELEMENT(scalars, blocks, result) \
    EACH_LANE { \
        scalars; \
        _Pragma("GCC unroll 4") for (int i = lane; i < n; i += ABREAST) { blocks; AT(out + i) = result; } \
    }
#define ELEMENT(p) AT((p) + i)
#define SCALAR(p) AT((p) + lane)
#include "chain_bodies.h"

#define BY_LANES(name, scalar, block, result) \
    TARGET static void NAME(name)(int n, double *out, const double *pa, const double *pb) { \
        EACH_ELEMENT(ONE(scalar), MANY(block), result) \
    }
#define BOTH_SIDES(name, result) BY_LANES(name##_sb, a, b, result) BY_LANES(name##_bs, b, a, result)
BOTH_SIDES(add, a + b)
BOTH_SIDES(sub, a - b)
BOTH_SIDES(mul, a * b)
BOTH_SIDES(div, a / b)
BOTH_SIDES(mulz, NAME(zero_wins)(a, b))

TARGET static void NAME(spread)(int n, double *out, const double *pa, const double *pb) {
    (void)pb;
    EACH_LANE for (int i = lane; i < n; i += ABREAST) AT(out + i) = AT(pa + lane);
}

#define SIDES(op, name) [op * SHAPES + LEFT_SCALAR] = NAME(name##_sb), [op * SHAPES + RIGHT_SCALAR] = NAME(name##_bs)
static const LaneKernels NAME(kernels) = {
    NAME(gram), NAME(total_lanes), NAME(survey), NAME(solve), NAME(invert),
    NAME(multiply), NAME(dot), NAME(add), NAME(choose),
    {SIDES(OP_ADD, add), SIDES(OP_SUB, sub), SIDES(OP_MUL, mul), SIDES(OP_DIV, div), SIDES(OP_MULZ, mulz),
     [OP_COPY * SHAPES + LEFT_SCALAR] = NAME(spread)},
    NAME(chains),
};

#undef NAME
#undef TARGET
#undef WIDTH
