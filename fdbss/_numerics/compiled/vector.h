/* Eight floats at a time, in the vector extensions of GCC and Clang. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define SHARED static __attribute__((noinline))
#define EACH(index, end) for (count index = 0; index < (end); index++)
#define UNROLLED(index, end) _Pragma("GCC unroll 8") EACH(index, end)

enum { LANES = 8 };
typedef float real __attribute__((vector_size(32), aligned(4), may_alias));
typedef int mask __attribute__((vector_size(32)));
typedef struct {
    real re, im;
} cplx;

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (mask){__VA_ARGS__})
#endif

INLINE count least(count a, count b) { return a < b ? a : b; }
INLINE real all(float x) { return (real){x, x, x, x, x, x, x, x}; }
INLINE real magnitude(real x) { return (real)((mask)x & 0x7fffffff); }
INLINE float total(real x) { return x[0] + x[4] + (x[1] + x[5]) + (x[2] + x[6] + (x[3] + x[7])); }

#ifdef WIDE
INLINE real root(real x) { return __builtin_ia32_sqrtps256(x); }
INLINE real smaller(real a, real b) { return __builtin_ia32_minps256(a, b); }
INLINE real larger(real a, real b) { return __builtin_ia32_maxps256(a, b); }
#else
INLINE real root(real x) {
    EACH(i, LANES) x[i] = sqrtf(x[i]);
    return x;
}

INLINE real smaller(real a, real b) {
    EACH(i, LANES) a[i] = a[i] < b[i] ? a[i] : b[i];
    return a;
}

INLINE real larger(real a, real b) { return -smaller(-a, -b); }
#endif

SHARED void copy_part(float *to, const float *from, count left) { EACH(i, left) to[i] = from[i]; }

/* `left` is how many values remain in the row; lanes beyond it read as zero. */
INLINE real load(const float *from, count left) {
    float part[LANES];
    if (__builtin_expect(left < LANES, 0)) {
        copy_part(memset(part, 0, sizeof part), from, left);
        from = part;
    }
    return *(const real *)from;
}

INLINE void store(float *to, real x, count left) {
    float part[LANES];
    *(real *)(left < LANES ? part : to) = x;
    if (__builtin_expect(left < LANES, 0)) copy_part(to, part, left);
}

INLINE cplx load_complex(const float *from, count left) {
    real a = load(from, 2 * left), b = load(from + LANES, 2 * left - LANES);
    return (cplx){SHUFFLE(a, b, 0, 2, 4, 6, 8, 10, 12, 14), SHUFFLE(a, b, 1, 3, 5, 7, 9, 11, 13, 15)};
}

INLINE void store_complex(float *to, cplx z, count left) {
    store(to, SHUFFLE(z.re, z.im, 0, 8, 1, 9, 2, 10, 3, 11), 2 * left);
    store(to + LANES, SHUFFLE(z.re, z.im, 4, 12, 5, 13, 6, 14, 7, 15), 2 * left - LANES);
}

INLINE cplx plus(cplx a, cplx b) { return (cplx){a.re + b.re, a.im + b.im}; }
INLINE cplx minus(cplx a, cplx b) { return (cplx){a.re - b.re, a.im - b.im}; }
INLINE cplx conjugate(cplx a) { return (cplx){a.re, -a.im}; }
INLINE cplx scaled(cplx a, real x) { return (cplx){a.re * x, a.im * x}; }
INLINE cplx times(cplx a, cplx b) {
    return (cplx){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

INLINE void transpose(real v[LANES]) {
    real a[LANES], b[LANES];
    UNROLLED(i, 4) {
        a[2 * i] = SHUFFLE(v[2 * i], v[2 * i + 1], 0, 8, 1, 9, 4, 12, 5, 13);
        a[2 * i + 1] = SHUFFLE(v[2 * i], v[2 * i + 1], 2, 10, 3, 11, 6, 14, 7, 15);
    }
    UNROLLED(i, 4) {
        count j = i / 2 * 4 + i % 2;
        b[2 * i] = SHUFFLE(a[j], a[j + 2], 0, 1, 8, 9, 4, 5, 12, 13);
        b[2 * i + 1] = SHUFFLE(a[j], a[j + 2], 2, 3, 10, 11, 6, 7, 14, 15);
    }
    UNROLLED(i, 4) {
        v[i] = SHUFFLE(b[i], b[i + 4], 0, 1, 2, 3, 8, 9, 10, 11);
        v[i + 4] = SHUFFLE(b[i], b[i + 4], 4, 5, 6, 7, 12, 13, 14, 15);
    }
}

/* Starts on a cache line. It is aligned by hand, since MinGW has no aligned_alloc.
   The byte before says how far it was moved. */
static void *scratch(count bytes) {
    unsigned char *block = malloc((size_t)bytes + 128);
    if (!block) return NULL;
    unsigned char moved = 64 - (size_t)block % 64;
    block[moved - 1] = moved;
    return block + moved;
}

static void release(void *aligned) {
    unsigned char *bytes = aligned;
    free(bytes - bytes[-1]);
}
