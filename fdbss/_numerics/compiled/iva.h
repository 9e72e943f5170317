/* Both halves of an IVA iteration in one pass over the channel products. See products.py. */

enum { TILE = 4 }; /* frames that are weighed together while they sit in the cache */

/* Products are (frames / TILE, rows / LANES, TILE, LANES), coefficients and sums (sources, rows). */
static int shared_weights(const Iteration *shared) {
    const Iteration it = *shared;
    count groups = it.rows / LANES;
    memset(it.sums, 0, it.sources * it.rows * sizeof(float));
    EACH(tile, it.frames / TILE) for (count source = 0; source < it.sources; source += 2) {
        const real *products = (const real *)it.products + tile * groups * TILE;
        count pair[2] = {source, least(source + 1, it.sources - 1)};
        real power[2][TILE] = {{{0}}}, weight[2][TILE];
        EACH(g, groups) UNROLLED(k, 2) UNROLLED(t, TILE)
            power[k][t] += ((const real *)it.coefficients)[pair[k] * groups + g] * products[g * TILE + t];
        UNROLLED(k, 2) UNROLLED(t, TILE) {
            float radius = sqrtf(fabsf(total(power[k][t])) + it.floor);
            it.radii[pair[k] * it.frames + tile * TILE + t] = radius;
            weight[k][t] = all(k && pair[1] == source ? 0 : 1 / radius);
        }
        EACH(g, groups) {
            real x[TILE];
            UNROLLED(t, TILE) x[t] = products[g * TILE + t];
            UNROLLED(line, 2) __builtin_prefetch(products + (groups + g) * TILE + 2 * line, 0, 2);
            UNROLLED(k, 2) {
                real *sum = (real *)it.sums + pair[k] * groups + g, added = *sum;
                UNROLLED(t, TILE) added += weight[k][t] * x[t];
                *sum = added;
            }
        }
    }
    return 0;
}

/* Products are (bins, rows, frames), coefficients and sums (bins, sources, rows). */
INLINE int weigh_locally(const Iteration it, const count rows) {
    count groups = it.frames / LANES, half = it.neighbours / 2, slot = it.sources * groups;
    real *ring = scratch((it.neighbours + 1) * slot * sizeof(real));
    if (!ring) return -1;
    real *variance = ring + it.neighbours * slot;
    for (count ahead = -half; ahead < it.bins + half; ahead++) {
        count bin = ahead < 0 ? 0 : least(ahead, it.bins - 1);
        const real *products = (const real *)it.products + bin * rows * groups;
        real *powers = ring + (ahead + half) % it.neighbours * slot;
        EACH(k, it.sources) EACH(g, groups) {
            const float *coefficients = it.coefficients + (bin * it.sources + k) * rows;
            real power = all(0);
            EACH(r, rows) power += coefficients[r] * products[r * groups + g];
            powers[k * groups + g] = magnitude(power);
        }
        if ((bin = ahead - half) < 0) continue;
        EACH(i, slot) variance[i] = all(it.floor * it.neighbours);
        EACH(j, it.neighbours) EACH(i, slot) variance[i] += ring[j * slot + i];
        products = (const real *)it.products + bin * rows * groups;
        EACH(k, it.sources) {
            real sums[MAX_PACKED];
            EACH(r, rows) sums[r] = all(0);
            EACH(g, groups) {
                real weight = (float)it.neighbours / variance[k * groups + g];
                EACH(r, rows) sums[r] += weight * products[r * groups + g];
            }
            EACH(r, rows) it.sums[(bin * it.sources + k) * rows + r] = total(sums[r]);
        }
    }
    release(ring);
    return 0;
}

static int local_weights(const Iteration *it) {
    return it->rows == 4 ? weigh_locally(*it, 4) : weigh_locally(*it, it->rows);
}

/* The natural gradient's step for two channels, from the means of shared_weights to its next
   coefficients. Demixing is (bins, 2, 2) complex. See _natural_gradient.py, and
   Products._matrices for the loading. */
static int natural_step(const Gradient *g) {
    EACH(bin, g->bins) {
        double(*w)[2][2] = (double(*)[2][2])(g->demixing + 8 * bin), gradient[2][2][2], next[2][2][2];
        double largest = 1;
        UNROLLED(k, 2) {
            const float *v = g->sums + k * g->rows + 4 * bin;
            double top = v[0] * (1 + g->loading) + 1e-12, bottom = v[1] * (1 + g->loading) + 1e-12;
            double *a = w[k][0], *b = w[k][1];
            double row[2][2] = {
                {a[0] * top + b[0] * v[2] + b[1] * v[3], a[1] * top + b[1] * v[2] - b[0] * v[3]},
                {b[0] * bottom + a[0] * v[2] - a[1] * v[3], b[1] * bottom + a[1] * v[2] + a[0] * v[3]},
            };
            UNROLLED(j, 2) {
                double re = 0, im = 0;
                UNROLLED(c, 2) {
                    re += row[c][0] * w[j][c][0] + row[c][1] * w[j][c][1];
                    im += row[c][1] * w[j][c][0] - row[c][0] * w[j][c][1];
                }
                gradient[k][j][0] = re, gradient[k][j][1] = im;
                largest = re * re + im * im > largest ? re * re + im * im : largest;
            }
        }
        double step = g->step / sqrt(largest);
        UNROLLED(k, 2) UNROLLED(c, 2) {
            double re = w[k][c][0], im = w[k][c][1];
            UNROLLED(j, 2) {
                re -= gradient[k][j][0] * w[j][c][0] - gradient[k][j][1] * w[j][c][1];
                im -= gradient[k][j][0] * w[j][c][1] + gradient[k][j][1] * w[j][c][0];
            }
            next[k][c][0] = w[k][c][0] + step * re, next[k][c][1] = w[k][c][1] + step * im;
        }
        memcpy(w, next, sizeof next);
        UNROLLED(k, 2) {
            double *a = w[k][0], *b = w[k][1], scale = 1.0 / g->bins;
            float *to = g->coefficients + k * g->rows + 4 * bin;
            to[0] = scale * (a[0] * a[0] + a[1] * a[1]), to[1] = scale * (b[0] * b[0] + b[1] * b[1]);
            to[2] = 2 * scale * (a[0] * b[0] + a[1] * b[1]), to[3] = 2 * scale * (a[0] * b[1] - a[1] * b[0]);
        }
        double *a = w[0][0], *b = w[0][1], *c = w[1][0], *d = w[1][1];
        double re = a[0] * d[0] - a[1] * d[1] - b[0] * c[0] + b[1] * c[1];
        double im = a[0] * d[1] + a[1] * d[0] - b[0] * c[1] - b[1] * c[0];
        g->determinants[bin] = sqrt(re * re + im * im);
    }
    return 0;
}
