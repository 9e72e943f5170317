/* The spatial mixture's round and the Wiener filter, a bin to a lane. See spatial.py, which also
   says how Hermitian matrices are packed. */

#define PAIRS(i, j, m) EACH(i, m) for (count j = i + 1; j < (m); j++)
#define TINY 1e-30f

INLINE count pair_row(count i, count j, count m) { return m + i * m - i * (i + 1) / 2 + j - i - 1; }

INLINE cplx entry(const real *packed, count i, count j, count m) {
    if (i == j) return (cplx){packed[i], all(0)};
    count row = i < j ? pair_row(i, j, m) : pair_row(j, i, m);
    real im = packed[row + m * (m - 1) / 2];
    return (cplx){packed[row], i < j ? im : -im};
}

INLINE void set_entry(real *packed, count i, count j, count m, cplx z) {
    packed[pair_row(i, j, m)] = z.re, packed[pair_row(i, j, m) + m * (m - 1) / 2] = z.im;
}

INLINE void pack(real *packed, const cplx *x, count m) {
    EACH(i, m) packed[i] = x[i].re * x[i].re + x[i].im * x[i].im;
    PAIRS(i, j, m) set_entry(packed, i, j, m, times(x[i], conjugate(x[j])));
}

INLINE real trace(const real *packed, count m) {
    real sum = all(TINY);
    EACH(i, m) sum += packed[i];
    return sum;
}

INLINE real trace_of_product(const real *a, const real *b, count m) {
    real diagonal = all(0), rest = all(0);
    EACH(i, m) diagonal += a[i] * b[i];
    for (count i = m; i < m * m; i++) rest += a[i] * b[i];
    return magnitude(diagonal + 2 * rest);
}

INLINE cplx row_times(const real *packed, count i, const cplx *x, count m) {
    cplx sum = {all(0), all(0)};
    EACH(j, m) sum = plus(sum, times(entry(packed, i, j, m), x[j]));
    return sum;
}

/* In place, by the sweep operator, which keeps the matrix Hermitian. The pivots' product is the
   determinant. */
INLINE void invert(real *a, real *pivots, count m) {
    EACH(p, m) {
        cplx column[MAX_MICS];
        real gain = 1 / (pivots[p] = magnitude(a[p]) + 1e-9f);
        EACH(i, m) column[i] = entry(a, i, p, m);
        EACH(i, m) a[i] -= gain * times(column[i], conjugate(column[i])).re;
        a[p] = -gain;
        PAIRS(i, j, m) {
            cplx left = scaled(column[i], gain), right = conjugate(column[j]);
            cplx rest = minus(entry(a, i, j, m), times(left, right));
            set_entry(a, i, j, m, j == p ? left : i == p ? scaled(right, gain) : rest);
        }
    }
    EACH(i, m * m) a[i] = -a[i];
}

/* By Newton's method. A float's bits are nearly its logarithm, so their mean starts within 7 %. */
INLINE real geometric_mean(const real *values, count m) {
    if (m == 2) return root(values[0] * values[1]);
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

/* At a mean power of one, and loaded. */
INLINE void load_covariance(real *to, const Mixture *x, count k, count block, count bin, count m) {
    const float *from = x->covariances + (k * x->blocks + block) * m * m * x->bins + bin;
    EACH(r, m * m) {
        to[r] = load(from + r * x->bins, x->bins - bin);
        __builtin_prefetch(from + r * x->bins + 3 * LANES);
    }
    EACH(i, m) to[i] += 1e-20f;
    real gain = (float)m / trace(to, m);
    EACH(r, m * m) to[r] = to[r] * gain + (r < m ? x->loading : 0);
}

INLINE void load_cell(cplx *to, const Mixture *x, count frame, count bin, count m) {
    EACH(i, m) {
        const float *from = x->spectra + 2 * ((i * x->frames + frame) * x->bins + bin);
        to[i] = load_complex(from, x->bins - bin);
        __builtin_prefetch(from + 4 * LANES); /* too many rows at once for the processor to guess */
    }
}

INLINE int run_round(const Mixture x, const count m, const count talkers) {
    count length = x.frames / x.blocks;
    real *shares = scratch(talkers * x.frames * sizeof(real));
    if (!shares) return -1;
    memset(shares, 0, talkers * x.frames * sizeof(real));
    EACH(block, x.blocks) for (count bin = 0; bin < x.bins; bin += LANES) {
        count left = x.bins - bin;
        real inverse[MAX_TALKERS][MAX_PACKED], sums[MAX_TALKERS][MAX_PACKED], volume[MAX_TALKERS];
        real floor = load(x.floor + bin, left), pivots[MAX_MICS];
        EACH(k, talkers) {
            load_covariance(inverse[k], &x, k, block, bin, m);
            invert(inverse[k], pivots, m);
            volume[k] = geometric_mean(pivots, m);
            EACH(r, m * m) sums[k][r] = all(0);
        }
        for (count frame = block * length; frame < (block + 1) * length; frame++) {
            cplx cell[MAX_MICS];
            real products[MAX_PACKED], form[MAX_TALKERS], inverse_form[MAX_TALKERS], odds[MAX_TALKERS];
            load_cell(cell, &x, frame, bin, m);
            pack(products, cell, m);
            real energy = trace(products, m), unit = 1 / energy, best = all(1e30f), sum = all(TINY);
            EACH(k, talkers) {
                form[k] = trace_of_product(inverse[k], products, m) * unit + 1e-6f;
                inverse_form[k] = 1 / form[k];
                best = smaller(best, form[k] * volume[k]);
            }
            if (!x.given) EACH(k, talkers) {
                real ratio = best * inverse_form[k] / volume[k];
                odds[k] = all(x.priors[k * x.frames + frame]);
                EACH(i, m) odds[k] *= ratio;
                sum += odds[k];
            }
            real audible = energy / (energy + floor), loudness = root(energy) * audible;
            EACH(k, talkers) {
                count at = (k * x.frames + frame) * x.bins + bin;
                real share;
                if (x.given) share = load(x.given + at, left);
                else share = odds[k] / sum;
                real weight = share * share * audible * x.teaching[k * x.frames + frame];
                weight *= inverse_form[k] * unit;
                EACH(r, m * m) sums[k][r] += weight * products[r];
                shares[k * x.frames + frame] += share * loudness;
                if (x.variances) store(x.variances + at, share * form[k] * energy / (float)m, left);
            }
        }
        EACH(k, talkers) EACH(r, m * m)
            store(x.sums + ((k * x.blocks + block) * m * m + r) * x.bins + bin, sums[k][r], left);
    }
    EACH(i, talkers * x.frames) x.shares[i] = total(shares[i]);
    release(shares);
    return 0;
}

INLINE int run_wiener(const Mixture x, const count m, const count talkers) {
    count length = x.frames / x.blocks;
    EACH(block, x.blocks) for (count bin = 0; bin < x.bins; bin += LANES) {
        count left = x.bins - bin;
        real models[MAX_TALKERS + 1][MAX_PACKED], pivots[MAX_MICS];
        EACH(k, talkers) load_covariance(models[k], &x, k, block, bin, m);
        EACH(r, m * m)
            models[talkers][r] = x.noise ? load(x.noise + (block * m * m + r) * x.bins + bin, left) : all(0);
        real noise_power = trace(models[talkers], m);
        EACH(i, m) models[talkers][i] += x.loading / m * noise_power;
        for (count frame = block * length; frame < (block + 1) * length; frame++) {
            cplx cell[MAX_MICS], solved[MAX_MICS];
            real powers[MAX_TALKERS + 1], inverse[MAX_PACKED], products[MAX_PACKED];
            load_cell(cell, &x, frame, bin, m);
            real level = noise_power + 1e-20f;
            EACH(k, talkers)
                level += powers[k] = load(x.variances + (k * x.frames + frame) * x.bins + bin, left);
            /* Each cell at its own scale, which keeps the products within a float's range. */
            powers[talkers] = 1 / level;
            EACH(k, talkers) powers[k] = powers[k] * powers[talkers] + 1e-9f;
            for (count step = 0;; step++) {
                EACH(r, m * m) {
                    inverse[r] = powers[talkers] * models[talkers][r];
                    EACH(k, talkers) inverse[r] += powers[k] * models[k][r];
                }
                invert(inverse, pivots, m);
                EACH(i, m) solved[i] = row_times(inverse, i, cell, m);
                if (step == x.steps) break;
                pack(products, solved, m);
                EACH(k, talkers) {
                    real seen = trace_of_product(models[k], products, m) * powers[talkers];
                    real ratio = seen / (trace_of_product(models[k], inverse, m) + 1e-9f);
                    powers[k] = powers[k] * root(smaller(ratio, all(1e6f))) + 1e-9f;
                }
            }
            EACH(output, x.outputs) {
                count k = x.wanted[2 * output], mic = x.wanted[2 * output + 1];
                cplx image = scaled(row_times(models[k], mic, solved, m), powers[k]);
                store_complex(x.images + 2 * ((output * x.frames + frame) * x.bins + bin), image, left);
            }
        }
    }
    return 0;
}

/* Sizes that are known at compile time let the commonest cases stay in registers. */
#define SIZED(run, x)                                                                              \
    (x.mics == 2   ? (x.talkers == 2 ? run(x, 2, 2) : run(x, 2, x.talkers))                        \
     : x.mics == 3 ? (x.talkers == 3 ? run(x, 3, 3) : run(x, 3, x.talkers))                        \
                   : run(x, x.mics, x.talkers))

static int mixture_round(const Mixture *x) { return SIZED(run_round, (*x)); }
static int wiener(const Mixture *x) { return SIZED(run_wiener, (*x)); }
