/* Sums, rotations and reflections of whole columns, for vectors no wider than LANES. */

TARGET static double NAME(dot)(int n, const double *a, const double *b) {
    Vector s0 = {0}, s1 = {0}, s2 = {0}, s3 = {0};
    int i = 0;
    for (; i + 4 * WIDTH <= n; i += 4 * WIDTH) {
        s0 += AT(a + i) * AT(b + i);
        s1 += AT(a + i + WIDTH) * AT(b + i + WIDTH);
        s2 += AT(a + i + 2 * WIDTH) * AT(b + i + 2 * WIDTH);
        s3 += AT(a + i + 3 * WIDTH) * AT(b + i + 3 * WIDTH);
    }
    for (; i + WIDTH <= n; i += WIDTH) s0 += AT(a + i) * AT(b + i);
    s0 = (s0 + s1) + (s2 + s3);
    double total = TOTAL(s0);
    for (; i < n; i++) total += a[i] * b[i];
    return total;
}

TARGET static double NAME(sum)(int n, const double *a) {
    Vector s[LANES / WIDTH] = {{0}};
    for (int i = 0; i < n; i += LANES)
        for (int j = 0; j < LANES / WIDTH; j++) s[j] += AT(a + i + j * WIDTH);
    for (int j = 1; j < LANES / WIDTH; j++) s[0] += s[j];
    return TOTAL(s[0]);
}

TARGET static void NAME(axpy)(int n, double t, const double *a, double *out) {
    int i = 0;
    for (; i + WIDTH <= n; i += WIDTH) AT(out + i) += t * AT(a + i);
    for (; i < n; i++) out[i] += t * a[i];
}

TARGET static void NAME(rotate)(int n, double c, double s, double *a, double *b) {
    int i = 0;
    for (; i + WIDTH <= n; i += WIDTH) {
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
INLINE void NAME(reflect)(
    const int count, const int leads, int rows, const double *pivot, double *columns, int stride, double *w) {
    const double *next = pivot + stride;
    Vector factor[4], product[4];
    for (int j = 0; j < count; j++) factor[j] = SPREAD(w[j]), product[j] = SPREAD(0.0);
    for (int i = 0; i < rows; i += WIDTH) {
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

static void NAME(install_columns)(Kernels *k) {
    k->dot = NAME(dot);
    k->sum = NAME(sum);
    k->axpy = NAME(axpy);
    k->rotate = NAME(rotate);
    k->fold = NAME(fold);
}
