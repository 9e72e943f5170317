/* The spatial mixture's round and the Wiener filter, a bin to a lane. See spatial.py. */

/* The last group of bins overlaps the one before, so that every load and store is whole. */
#define GROUPS(first, bin, bins) \
    for (count first = 0, bin = 0; first < (bins); first += LANES, bin = least(first, (bins) - LANES))
#define AT(pointer) (*(real *)(pointer))

/* Those who are active in one block, and where each one's covariance starts. */
typedef struct {
    count size, talker[MAX_TALKERS], start[MAX_TALKERS];
} Active;

SHARED Active active_in(const Mixture *x, count block) {
    Active active = {0};
    EACH(k, x->talkers) {
        count row = x->rows[k * x->blocks + block];
        if (row < 0) continue;
        active.talker[active.size] = k;
        active.start[active.size++] = row * x->mics * x->mics * x->bins;
    }
    return active;
}

/* At a mean power of one, and loaded. */
INLINE void load_covariance(real *to, const Mixture *x, count start, count m) {
    const float *from = x->covariances + start;
    EACH(r, m * m) to[r] = AT(from + r * x->bins), __builtin_prefetch(from + r * x->bins + 4 * LANES);
    EACH(i, m) to[i] += 1e-20f;
    real gain = (float)m / trace(to, m);
    EACH(r, m * m) to[r] *= gain;
    EACH(i, m) to[i] += x->loading;
}

INLINE void load_cell(cplx *to, const Mixture *x, count frame, count bin, count m) {
    EACH(i, m) {
        const float *from = x->spectra + 2 * ((i * x->frames + frame) * x->bins + bin);
        to[i] = load_complex(from, LANES);
        __builtin_prefetch(from + 6 * LANES); /* too many rows at once for the processor to guess */
    }
}

INLINE void round_of_block(const Mixture x, count block, real *restrict shares, const count m) {
    const Active active = active_in(&x, block);
    const count length = x.frames / x.blocks, first_frame = block * length;
    const int competing = !x.given && active.size > 1;
    if (active.size) GROUPS(first, bin, x.bins) {
        real inverse[MAX_TALKERS][MAX_PACKED], sums[MAX_TALKERS][MAX_PACKED], closeness[MAX_TALKERS];
        real floor = AT(x.floor + block % x.floors * x.bins + bin), pivots[MAX_MICS], fresh;
        EACH(i, LANES) fresh[i] = bin + i >= first;
        EACH(k, active.size) {
            load_covariance(inverse[k], &x, active.start[k] + bin, m);
            invert(inverse[k], pivots, m);
            closeness[k] = all(1);
            if (competing) closeness[k] /= geometric_mean(pivots, m);
            EACH(r, m * m) sums[k][r] = all(0);
        }
        for (count frame = first_frame; frame < first_frame + length; frame++) {
            cplx cell[MAX_MICS];
            real products[MAX_PACKED], form[MAX_TALKERS], fit[MAX_TALKERS], odds[MAX_TALKERS];
            load_cell(cell, &x, frame, bin, m);
            pack(products, cell, m);
            real energy = trace(products, m), best = all(0), sum = all(TINY), scale = all(1);
            EACH(k, active.size) { /* the form is spatial.py's times the energy */
                form[k] = trace_of_product(inverse[k], products, m) + 1e-6f * energy;
                fit[k] = 1 / (form[k] + TINY);
                best = larger(best, odds[k] = fit[k] * closeness[k]);
            }
            if (competing) {
                best = 1 / best;
                EACH(k, active.size) {
                    real ratio = odds[k] * best;
                    odds[k] = all(x.priors[active.talker[k] * x.frames + frame]);
                    EACH(i, m) odds[k] *= ratio;
                    sum += odds[k];
                }
                scale = 1 / sum;
            }
            real audible = energy / (energy + floor), loudness = root(energy) * audible * fresh;
            EACH(k, active.size) {
                count row = active.talker[k] * x.frames + frame;
                real share = all(1);
                if (competing) share = odds[k] * scale;
                if (x.given) share = AT(x.given + row * x.bins + bin);
                real weight = share * share * audible * x.frame_weights[row] * fit[k];
                EACH(r, m * m) sums[k][r] += weight * products[r];
                shares[row] += share * loudness;
                if (x.variances) AT(x.variances + row * x.bins + bin) = share * form[k] * (1.0f / m);
            }
        }
        EACH(k, active.size) EACH(r, m * m) {
            float *to = x.sums + active.start[k] + r * x.bins + bin;
            AT(to) = sums[k][r], __builtin_prefetch(to + 4 * LANES, 1);
        }
    }
}

static int mixture_round(const Mixture *x) {
    real *shares = scratch(x->talkers * x->frames * sizeof(real));
    if (!shares) return -1;
    memset(shares, 0, x->talkers * x->frames * sizeof(real));
    EACH(block, x->blocks) SIZED(x->mics, round_of_block, *x, block, shares);
    EACH(i, x->talkers * x->frames) x->shares[i] = total(shares[i]);
    release(shares);
    return 0;
}

/* `place` gives each output's source among the active, with the noise after them, or -1. */
INLINE void filter_block(const Mixture x, count block, const Active active, const count *place, const count m) {
    const count length = x.frames / x.blocks, talkers = active.size, sources = talkers + !!x.noise;
    GROUPS(first, bin, x.bins) {
        real models[MAX_TALKERS + 1][MAX_PACKED], pivots[MAX_MICS], noise_power = all(0);
        EACH(k, talkers) load_covariance(models[k], &x, active.start[k] + bin, m);
        if (x.noise) {
            EACH(r, m * m) models[talkers][r] = AT(x.noise + (block * m * m + r) * x.bins + bin);
            noise_power = trace(models[talkers], m);
            EACH(i, m) models[talkers][i] += x.loading / m * noise_power;
        }
        for (count frame = block * length; frame < (block + 1) * length; frame++) {
            cplx cell[MAX_MICS], solved[MAX_MICS];
            real powers[MAX_TALKERS + 1], inverse[MAX_PACKED], products[MAX_PACKED];
            real level = noise_power + 1e-20f;
            load_cell(cell, &x, frame, bin, m);
            EACH(k, talkers)
                level += powers[k] = AT(x.variances + (active.talker[k] * x.frames + frame) * x.bins + bin);
            /* Each cell at its own scale, which keeps the products within a float's range. */
            powers[talkers] = 1 / level;
            EACH(k, talkers) powers[k] = powers[k] * powers[talkers] + 1e-9f;
            for (count step = 0;; step++) {
                EACH(r, m * m) inverse[r] = powers[0] * models[0][r];
                for (count k = 1; k < sources; k++) EACH(r, m * m) inverse[r] += powers[k] * models[k][r];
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
                count k = place[x.wanted[2 * output]];
                if (k < 0) continue;
                cplx image = scaled(row_times(models[k], x.wanted[2 * output + 1], solved, m), powers[k]);
                store_complex(x.images + 2 * ((output * x.frames + frame) * x.bins + bin), image, LANES);
            }
        }
    }
}

static int wiener(const Mixture *x) {
    count values = 2 * x->frames / x->blocks * x->bins;
    EACH(block, x->blocks) {
        Active active = active_in(x, block);
        count place[MAX_TALKERS + 1], sources = active.size + !!x->noise;
        EACH(k, x->talkers) place[k] = -1;
        EACH(k, active.size) place[active.talker[k]] = k;
        place[x->talkers] = x->noise ? active.size : -1;
        EACH(output, x->outputs) {
            float *to = x->images + (output * x->blocks + block) * values;
            const float *heard = x->spectra + (x->wanted[2 * output + 1] * x->blocks + block) * values;
            if (place[x->wanted[2 * output]] < 0) memset(to, 0, values * sizeof(float));
            else if (sources == 1) memcpy(to, heard, values * sizeof(float));
        }
        if (sources > 1) SIZED(x->mics, filter_block, *x, block, active, place);
    }
    return 0;
}

INLINE void signatures_of_block(const Mixture x, count block, const count m) {
    const count length = x.frames / x.blocks;
    GROUPS(first, bin, x.bins) {
        real sums[MAX_PACKED], products[MAX_PACKED], weights = all(0.5f);
        EACH(r, m * m) sums[r] = all(0);
        for (count frame = block * length; frame < (block + 1) * length; frame++) {
            cplx cell[MAX_MICS], white[MAX_MICS];
            load_cell(cell, &x, frame, bin, m);
            EACH(i, m) {
                white[i] = (cplx){all(0), all(0)};
                EACH(j, i + 1) {
                    const float *from = x.whitener + 2 * (i * m + j) * x.bins + bin;
                    white[i] = plus(white[i], times((cplx){AT(from), AT(from + x.bins)}, cell[j]));
                }
            }
            pack(products, white, m);
            real weight = AT(x.given + frame * x.bins + bin), gain = weight / trace(products, m);
            EACH(r, m * m) sums[r] += gain * products[r];
            weights += weight;
        }
        real mean = trace(sums, m) * (1.0f / m), unit = 1 / weights;
        EACH(r, m * m)
            AT(x.sums + (block * m * m + r) * x.bins + bin) = unit * (r < m ? sums[r] - mean : sums[r] * 1.41421356f);
    }
}

static int signatures(const Mixture *x) {
    EACH(block, x->blocks) SIZED(x->mics, signatures_of_block, *x, block);
    return 0;
}

static int total_power(const Power *shared) {
    const Power p = *shared;
    GROUPS(first, at, p.cells) {
        real sum = all(0);
        EACH(channel, p.channels) {
            cplx z = load_complex(p.spectra + 2 * (channel * p.cells + at), LANES);
            sum += z.re * z.re + z.im * z.im;
        }
        AT(p.power + at) = sum;
    }
    return 0;
}
