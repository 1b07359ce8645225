/* The kernels, written once in the compiler's vector types. dispatch.h includes this file for each instruction set,
   with NAME(f) and TARGET defined. */

#define BINARY_SHAPES(name, result) \
    TARGET static void NAME(name##_bb)(int n, double *out, const double *pa, const double *pb) { \
        for (int i = 0; i < n; i += LANES) { Vector a = AT(pa + i), b = AT(pb + i); AT(out + i) = result; } \
    } \
    TARGET static void NAME(name##_sb)(int n, double *out, const double *pa, const double *pb) { \
        const Vector a = SPREAD(*pa); \
        for (int i = 0; i < n; i += LANES) { Vector b = AT(pb + i); AT(out + i) = result; } \
    } \
    TARGET static void NAME(name##_bs)(int n, double *out, const double *pa, const double *pb) { \
        const Vector b = SPREAD(*pb); \
        for (int i = 0; i < n; i += LANES) { Vector a = AT(pa + i); AT(out + i) = result; } \
    }
#define UNARY(name, result) \
    TARGET static void NAME(name)(int n, double *out, const double *pa, const double *pb) { \
        (void)pb; \
        for (int i = 0; i < n; i += LANES) { Vector a = AT(pa + i); AT(out + i) = result; } \
    }

BINARY_SHAPES(add, a + b)
BINARY_SHAPES(sub, a - b)
BINARY_SHAPES(mul, a * b)
BINARY_SHAPES(div, a / b)
BINARY_SHAPES(mulz, KEEP((a != 0) & (b != 0), a * b))
BINARY_SHAPES(min, CHOOSE((a <= b) | (a != a), a, b))
BINARY_SHAPES(max, CHOOSE((a >= b) | (a != a), a, b))
BINARY_SHAPES(lt, KEEP(a < b, SPREAD(1.0)))
BINARY_SHAPES(le, KEEP(a <= b, SPREAD(1.0)))
BINARY_SHAPES(eq, KEEP(a == b, SPREAD(1.0)))
BINARY_SHAPES(ne, KEEP(a != b, SPREAD(1.0)))
UNARY(copy, a)
UNARY(neg, -a)
UNARY(abs, KEEP(~(Mask)SPREAD(-0.0), a))
UNARY(sign, CHOOSE(a > 0, SPREAD(1.0), CHOOSE(a < 0, SPREAD(-1.0), a)))

TARGET static void NAME(spread)(int n, double *out, const double *pa, const double *pb) {
    const Vector a = SPREAD(*pa);
    (void)pb;
    for (int i = 0; i < n; i += LANES) AT(out + i) = a;
}

TARGET static double NAME(dot)(int n, const double *a, const double *b) {
    Vector s0 = {0}, s1 = {0}, s2 = {0}, s3 = {0};
    int i = 0;
    for (; i + 4 * LANES <= n; i += 4 * LANES) {
        s0 += AT(a + i) * AT(b + i);
        s1 += AT(a + i + LANES) * AT(b + i + LANES);
        s2 += AT(a + i + 2 * LANES) * AT(b + i + 2 * LANES);
        s3 += AT(a + i + 3 * LANES) * AT(b + i + 3 * LANES);
    }
    for (; i + LANES <= n; i += LANES) s0 += AT(a + i) * AT(b + i);
    s0 = (s0 + s1) + (s2 + s3);
    double total = TOTAL(s0);
    for (; i < n; i++) total += a[i] * b[i];
    return total;
}

TARGET static double NAME(sum)(int n, const double *a) {
    Vector s = {0};
    for (int i = 0; i < n; i += LANES) s += AT(a + i);
    return TOTAL(s);
}

TARGET static void NAME(axpy)(int n, double t, const double *a, double *out) {
    int i = 0;
    for (; i + LANES <= n; i += LANES) AT(out + i) += t * AT(a + i);
    for (; i < n; i++) out[i] += t * a[i];
}

TARGET static void NAME(rotate)(int n, double c, double s, double *a, double *b) {
    int i = 0;
    for (; i + LANES <= n; i += LANES) {
        Vector u = AT(a + i), v = AT(b + i);
        AT(a + i) = c * u + s * v;
        AT(b + i) = s * u - c * v;
    }
    for (; i < n; i++) {
        double u = a[i], v = b[i];
        a[i] = c * u + s * v;
        b[i] = s * u - c * v;
    }
}

/* Add w[j] times the pivot to `count` columns, and leave in w[j] each one's product with the next pivot, so that a
   reflection passes over the block once. With `leads`, the first of these columns is that next pivot. */
TARGET static inline __attribute__((always_inline)) void NAME(reflect)(
    const int count, const int leads, int rows, const double *pivot, double *columns, int stride, double *w) {
    const double *next = pivot + stride;
    Vector factor[4], product[4];
    for (int j = 0; j < count; j++) factor[j] = SPREAD(w[j]), product[j] = SPREAD(0.0);
    for (int i = 0; i < rows; i += LANES) {
        Vector v = AT(pivot + i), following = AT(next + i);
        for (int j = 0; j < count; j++) {
            Vector updated = AT(columns + (size_t)j * stride + i) + factor[j] * v;
            AT(columns + (size_t)j * stride + i) = updated;
            if (leads && j == 0) following = updated;
            product[j] += updated * following;
        }
    }
    for (int j = 0; j < count; j++) w[j] = TOTAL(product[j]);
}

/* Replace the upper triangle r by the triangular factor of r stacked on the block, by Householder reflections.
   The block is stored by columns and is destroyed; r is stored by rows. */
TARGET static void NAME(fold)(int columns, int rows, double *block, int stride, double *r, int ld, double *w) {
    int products_known = 0;
    for (int k = 0; k < columns; k++) {
        double *pivot = block + (size_t)k * stride, *row = r + (size_t)k * ld;
        double alpha = row[k], unit = 1;
        if (!products_known) w[k] = NAME(dot)(rows, pivot, pivot);
        double square = alpha * alpha + w[k];
        if (!(w[k] > 1e-120 && square < 1e120)) {
            /* A reflection does not depend on its vector's length: rescale where the squares would leave the range. */
            double largest = 0;
            for (int i = 0; i < rows; i++)
                if (fabs(pivot[i]) > largest || pivot[i] != pivot[i]) largest = fabs(pivot[i]);
            products_known = 0;
            if (largest <= 1e-30 * fabs(alpha) || largest < 1e-300) continue;
            unit = largest < fabs(alpha) ? fabs(alpha) : largest;
            alpha /= unit;
            for (int i = 0; i < rows; i++) pivot[i] /= unit;
            square = alpha * alpha + NAME(dot)(rows, pivot, pivot);
        }
        if (!products_known)
            for (int j = k + 1; j < columns; j++) w[j] = NAME(dot)(rows, pivot, block + (size_t)j * stride);
        double beta = -copysign(sqrt(square), alpha), head = alpha - beta, scale = 1 / (beta * head);
        row[k] = beta * unit;
        for (int j = k + 1; j < columns; j++) {
            w[j] = (head * row[j] + w[j]) * scale;
            row[j] += head * w[j];
        }
        int j = k + 1;
#define REFLECT(count, leads) NAME(reflect)(count, leads, rows, pivot, block + (size_t)j * stride, stride, w + j)
        switch (columns - j) {
        case 0: return;
        case 1: REFLECT(1, 1); break;
        case 2: REFLECT(2, 1); break;
        case 3: REFLECT(3, 1); break;
        default: REFLECT(4, 1);
        }
        for (j += 4; j < columns; j += 4) switch (columns - j) {
            case 1: REFLECT(1, 0); break;
            case 2: REFLECT(2, 0); break;
            case 3: REFLECT(3, 0); break;
            default: REFLECT(4, 0);
        }
#undef REFLECT
        products_known = 1;
    }
}

static void NAME(install)(Kernels *k) {
    INSTALL_SHAPES(OP_ADD, NAME(add_bb), NAME(add_sb), NAME(add_bs));
    INSTALL_SHAPES(OP_SUB, NAME(sub_bb), NAME(sub_sb), NAME(sub_bs));
    INSTALL_SHAPES(OP_MUL, NAME(mul_bb), NAME(mul_sb), NAME(mul_bs));
    INSTALL_SHAPES(OP_DIV, NAME(div_bb), NAME(div_sb), NAME(div_bs));
    INSTALL_SHAPES(OP_MULZ, NAME(mulz_bb), NAME(mulz_sb), NAME(mulz_bs));
    INSTALL_SHAPES(OP_MIN, NAME(min_bb), NAME(min_sb), NAME(min_bs));
    INSTALL_SHAPES(OP_MAX, NAME(max_bb), NAME(max_sb), NAME(max_bs));
    INSTALL_SHAPES(OP_LT, NAME(lt_bb), NAME(lt_sb), NAME(lt_bs));
    INSTALL_SHAPES(OP_LE, NAME(le_bb), NAME(le_sb), NAME(le_bs));
    INSTALL_SHAPES(OP_EQ, NAME(eq_bb), NAME(eq_sb), NAME(eq_bs));
    INSTALL_SHAPES(OP_NE, NAME(ne_bb), NAME(ne_sb), NAME(ne_bs));
    INSTALL_SHAPES(OP_COPY, NAME(copy), NAME(spread), NULL);
    k->block[OP_NEG * SHAPES] = NAME(neg);
    k->block[OP_ABS * SHAPES] = NAME(abs);
    k->block[OP_SIGN * SHAPES] = NAME(sign);
    k->dot = NAME(dot);
    k->sum = NAME(sum);
    k->axpy = NAME(axpy);
    k->rotate = NAME(rotate);
    k->fold = NAME(fold);
}

#undef BINARY_SHAPES
#undef UNARY
#undef NAME
#undef TARGET
