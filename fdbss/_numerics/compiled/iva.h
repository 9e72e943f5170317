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
    free(ring);
    return 0;
}

static int local_weights(const Iteration *it) {
    return it->rows == 4 ? weigh_locally(*it, 4) : weigh_locally(*it, it->rows);
}
