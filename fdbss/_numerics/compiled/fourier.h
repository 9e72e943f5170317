/* Windowing, real FFT and overlap-add on eight frames at once, a frame to a lane.
   A real frame is transformed as a complex one of half the length. See fourier.py. */

enum { AHEAD = 16 }; /* how early the scattered accesses are announced to the cache */

INLINE count radix(count n) { return n % 4 == 0 ? 4 : n % 2 == 0 ? 2 : n % 3 == 0 ? 3 : 5; }
INLINE cplx unit_root(const Framing *f, count k) {
    return (cplx){all(f->roots[2 * k]), all(f->roots[2 * k + 1])};
}

/* Where each input must lie for the transform to work in place. */
static void reverse_digits(int *order, count n) {
    order[0] = 0;
    for (count done = 1, r; n > 1; done *= r) {
        n /= r = radix(n);
        for (count digit = 1; digit < r; digit++)
            EACH(i, done) order[digit * done + i] = order[i] + (int)(digit * n);
    }
}

INLINE void butterflies(const Framing *f, cplx *z, count chunks, count n, const count r) {
    count m = n / r, stride = f->window / n, turn = f->window / r;
    EACH(chunk, chunks) EACH(k, m) {
        cplx *at = z + chunk * n + k, x[5];
        UNROLLED(j, r) x[j] = j && m > 1 ? times(at[j * m], unit_root(f, j * k * stride)) : at[j * m];
        if (r == 4) {
            cplx a = plus(x[0], x[2]), b = minus(x[0], x[2]), c = plus(x[1], x[3]);
            cplx d = {x[1].im - x[3].im, x[3].re - x[1].re};
            at[0] = plus(a, c), at[m] = plus(b, d), at[2 * m] = minus(a, c), at[3 * m] = minus(b, d);
        } else if (r == 2) {
            at[0] = plus(x[0], x[1]), at[m] = minus(x[0], x[1]);
        } else if (r == 3) {
            cplx both = plus(x[1], x[2]), middle = minus(x[0], scaled(both, all(0.5f)));
            cplx side = scaled((cplx){x[1].im - x[2].im, x[2].re - x[1].re}, all(0.8660254038f));
            at[0] = plus(x[0], both), at[m] = plus(middle, side), at[2 * m] = minus(middle, side);
        } else UNROLLED(i, r) {
            cplx sum = x[0];
            UNROLLED(j, r) if (j) sum = plus(sum, i ? times(x[j], unit_root(f, i * j % r * turn)) : x[j]);
            at[i * m] = sum;
        }
    }
}

/* Depth first, so that most passes run in the first-level cache. */
static void transform(const Framing *shared, cplx *z, count chunks, count n) {
    const Framing f = *shared; /* a copy that stores to z cannot alias */
    if (n == 1) return;
    if (chunks > 1 && chunks * n > 256) {
        EACH(chunk, chunks) transform(shared, z + chunk * n, 1, n);
        return;
    }
    transform(shared, z, chunks * radix(n), n / radix(n));
    switch (radix(n)) {
    case 4: butterflies(&f, z, chunks, n, 4); break;
    case 2: butterflies(&f, z, chunks, n, 2); break;
    case 3: butterflies(&f, z, chunks, n, 3); break;
    default: butterflies(&f, z, chunks, n, 5);
    }
}

/* Bin k of a real frame from bins k and n - k of its half-length transform; also the way back. */
INLINE cplx untangle(cplx a, cplx b, cplx root) {
    cplx odd = times((cplx){a.im + b.im, b.re - a.re}, root);
    return scaled(plus(plus(a, conjugate(b)), odd), all(0.5f));
}

typedef struct {
    float *row[LANES];
    count start[LANES], used;
    int inside; /* no frame reaches beyond its signal */
} Lanes;

INLINE Lanes lanes_from(const Framing *f, count first) {
    Lanes lanes = {.used = least(LANES, f->channels * f->frames - first)};
    lanes.inside = lanes.used == LANES;
    EACH(i, LANES) {
        count row = first + least(i, lanes.used - 1), start = row % f->frames * f->hop - f->lead;
        lanes.row[i] = f->audio + row / f->frames * f->samples, lanes.start[i] = start;
        lanes.inside &= start >= 0 && start + f->window <= f->samples;
    }
    return lanes;
}

SHARED const float *read_edge(float *edge, const float *row, count t, count samples) {
    if (t <= -LANES || t >= samples) return memset(edge, 0, sizeof(real));
    EACH(j, LANES) edge[j] = t + j >= 0 && t + j < samples ? row[t + j] : 0;
    return edge;
}

SHARED void add_edge(const float *edge, float *row, count t, count samples) {
    for (count at = t < 0 ? 0 : t; at < least(t + LANES, samples); at++) row[at] += edge[at - t];
}

static int analyse(const Framing *shared) {
    const Framing f = *shared;
    count n = f.window / 2, rows = f.channels * f.frames;
    cplx *z = scratch((n + 1) * sizeof(cplx) + n * sizeof(int));
    if (!z) return -1;
    int *order = (int *)(z + n + 1);
    reverse_digits(order, n);
    for (count first = 0; first < rows; first += LANES) {
        Lanes lanes = lanes_from(&f, first);
        real v[LANES] = {{0}};
        for (count at = 0; at < f.window; at += LANES) {
            UNROLLED(i, LANES) {
                count t = lanes.start[i] + at;
                float edge[LANES];
                int whole = lanes.inside || (t >= 0 && t + LANES <= f.samples);
                const float *from = whole ? lanes.row[i] + t : read_edge(edge, lanes.row[i], t, f.samples);
                v[i] = load(from, LANES) * load(f.taper + at, LANES);
            }
            transpose(v);
            UNROLLED(i, 4) {
                z[order[at / 2 + i]] = (cplx){v[2 * i], v[2 * i + 1]};
                __builtin_prefetch(z + order[least(at / 2 + i + AHEAD, n - 1)], 1);
            }
        }
        transform(&f, z, 1, n);
        z[n] = z[0];
        for (count bin = 0; bin < f.bins; bin += 4) {
            UNROLLED(i, 4) {
                count k = least(bin + i, f.bins - 1);
                cplx x = untangle(z[k], z[n - k], unit_root(&f, k));
                if (!f.by_frame) __builtin_prefetch(f.spectra + 2 * ((k + AHEAD) * rows + first) + 15, 1);
                if (!f.by_frame) store_complex(f.spectra + 2 * (k * rows + first), x, lanes.used);
                v[2 * i] = x.re, v[2 * i + 1] = x.im;
            }
            if (!f.by_frame) continue;
            transpose(v);
            UNROLLED(i, LANES) if (i < lanes.used)
                store(f.spectra + 2 * ((first + i) * f.bins + bin), v[i], 2 * (f.bins - bin));
        }
    }
    release(z);
    return 0;
}

/* The conjugates of four bins from `bin` on. */
SHARED void load_bins(cplx *to, const Framing *f, count first, count used, count bin) {
    real v[LANES] = {{0}};
    count rows = f->channels * f->frames;
    if (f->by_frame && bin < f->bins) {
        UNROLLED(i, LANES) if (i < used)
            v[i] = load(f->spectra + 2 * ((first + i) * f->bins + bin), 2 * (f->bins - bin));
        transpose(v);
    }
    UNROLLED(i, 4) {
        to[i] = (cplx){v[2 * i], v[2 * i + 1]};
        if (!f->by_frame && bin + i < f->bins)
            to[i] = load_complex(f->spectra + 2 * ((bin + i) * rows + first), used);
        to[i] = conjugate(to[i]);
    }
}

/* Adds to the audio. Bins beyond those given are zero. */
static int synthesise(const Framing *shared) {
    const Framing f = *shared;
    count n = f.window / 2, rows = f.channels * f.frames;
    cplx *z = scratch((n + 1) * sizeof(cplx) + (n + 1) * sizeof(int));
    if (!z) return -1;
    int *order = (int *)(z + n + 1);
    reverse_digits(order, n);
    order[n] = (int)n;
    for (count first = 0; first < rows; first += LANES) {
        Lanes lanes = lanes_from(&f, first);
        real v[LANES] = {{0}};
        /* The inverse transform is the conjugate of the conjugate's. Bins k and n - k go together. */
        for (count bin = 0; bin <= n / 2; bin += 4) {
            cplx low[4], high[4];
            load_bins(low, &f, first, lanes.used, bin);
            load_bins(high, &f, first, lanes.used, n - 3 - bin);
            if (bin == 0) low[0].im = high[3].im = all(0);
            UNROLLED(i, 4) if (bin + i <= n / 2) {
                count k = bin + i, ahead = least(k + AHEAD, n);
                __builtin_prefetch(z + order[ahead], 1), __builtin_prefetch(z + order[n - ahead], 1);
                z[order[k]] = untangle(low[i], high[3 - i], unit_root(&f, k));
                z[order[n - k]] = untangle(high[3 - i], low[i], unit_root(&f, n - k));
            }
        }
        transform(&f, z, 1, n);
        for (count at = 0; at < f.window; at += LANES) {
            real taper = load(f.taper + at, LANES) * (1.0f / n);
            UNROLLED(i, 4) v[2 * i] = z[at / 2 + i].re, v[2 * i + 1] = -z[at / 2 + i].im;
            transpose(v);
            UNROLLED(i, LANES) if (i < lanes.used) {
                count t = lanes.start[i] + at;
                if (lanes.inside || (t >= 0 && t + LANES <= f.samples)) {
                    *(real *)(lanes.row[i] + t) += v[i] * taper;
                } else {
                    real edge = v[i] * taper;
                    add_edge((float *)&edge, lanes.row[i], t, f.samples);
                }
            }
        }
    }
    release(z);
    return 0;
}
