/* Small Hermitian matrices, a bin to a lane, packed as spatial.py says. */

#define PAIRS(i, j, m) EACH(i, m) for (count j = i + 1; j < (m); j++)
#define TINY 1e-30f

/* Two and four microphones are compiled for their size, which keeps them in registers. Without
   AVX2 they would not fit there. */
#ifdef WIDE
#define SIZED(m, call, ...) \
    (m == 2 ? call(__VA_ARGS__, 2) : m == 4 ? call(__VA_ARGS__, 4) : call(__VA_ARGS__, m))
#else
#define SIZED(m, call, ...) call(__VA_ARGS__, m)
#endif

INLINE count pair_row(count i, count j, count m) { return m + i * m - i * (i + 1) / 2 + j - i - 1; }
INLINE count pairs(count m) { return m * (m - 1) / 2; }

INLINE cplx entry(const real *packed, count i, count j, count m) {
    if (i == j) return (cplx){packed[i], all(0)};
    count row = i < j ? pair_row(i, j, m) : pair_row(j, i, m);
    return (cplx){packed[row], i < j ? packed[row + pairs(m)] : -packed[row + pairs(m)]};
}

INLINE void pack(real *packed, const cplx *x, count m) {
    count row = m;
    EACH(i, m) packed[i] = x[i].re * x[i].re + x[i].im * x[i].im;
    PAIRS(i, j, m) {
        cplx z = times(x[i], conjugate(x[j]));
        packed[row] = z.re, packed[row++ + pairs(m)] = z.im;
    }
}

INLINE real trace(const real *packed, count m) {
    real sum = all(TINY);
    EACH(i, m) sum += packed[i];
    return sum;
}

/* In three sums, so that each addition need not wait for the last. */
INLINE real trace_of_product(const real *a, const real *b, count m) {
    real diagonal = all(0), re = all(0), im = all(0);
    EACH(i, m) diagonal += a[i] * b[i];
    EACH(i, pairs(m)) re += a[m + i] * b[m + i], im += a[m + pairs(m) + i] * b[m + pairs(m) + i];
    return magnitude(diagonal + 2 * (re + im));
}

INLINE cplx row_times(const real *packed, count i, const cplx *x, count m) {
    cplx sum = {all(0), all(0)};
    EACH(j, m) sum = plus(sum, times(entry(packed, i, j, m), x[j]));
    return sum;
}

/* By the sweep operator, which keeps the matrix Hermitian. With 1 taken from the pivot, one update
   of rank one serves the pivot's row and column too. */
INLINE void sweep(real *restrict a, real *restrict pivots, const count m) {
    EACH(p, m) {
        cplx column[MAX_MICS];
        real gain = 1 / (pivots[p] = magnitude(a[p]) + 1e-9f);
        EACH(i, m) column[i] = entry(a, i, p, m);
        column[p].re = pivots[p] - 1;
        count row = m;
        EACH(i, m) {
            cplx left = scaled(column[i], gain);
            a[i] -= left.re * column[i].re + left.im * column[i].im;
            for (count j = i + 1; j < m; j++, row++) {
                a[row] = a[row] - left.re * column[j].re - left.im * column[j].im;
                a[row + pairs(m)] = a[row + pairs(m)] - left.im * column[j].re + left.re * column[j].im;
            }
        }
        a[p] = -gain;
    }
    EACH(i, m * m) a[i] = -a[i];
}

SHARED void invert_larger(real *a, real *pivots, count m) {
#ifdef WIDE
    if (m == 4) return sweep(a, pivots, 4);
#endif
    sweep(a, pivots, m);
}

/* In place. The pivots' product is the determinant. */
INLINE void invert(real *a, real *pivots, count m) {
    if (m != 2) return invert_larger(a, pivots, m);
    real top = a[0], determinant = magnitude(top * a[1] - a[2] * a[2] - a[3] * a[3]);
    real gain = 1 / (pivots[0] = determinant + 1e-9f * top + TINY);
    a[0] = a[1] * gain, a[1] = top * gain, a[2] *= -gain, a[3] *= -gain, pivots[1] = all(1);
}

/* By Newton's method. A float's bits are nearly its logarithm, so their mean starts within 7 %. */
INLINE real geometric_mean(const real *values, count m) {
    if (m == 2) return root(values[0] * values[1]);
    if (m == 4) return root(root(values[0] * values[1]) * root(values[2] * values[3]));
    real bits = all(0);
    EACH(i, m) bits += __builtin_convertvector((mask)values[i], real);
    real mean = (real) __builtin_convertvector(bits / (float)m, mask);
    EACH(step, 4) {
        real ratio = all(1), unit = 1 / mean;
        EACH(i, m) ratio *= values[i] * unit;
        mean += mean * (ratio - 1) / (float)m;
    }
    return mean;
}
