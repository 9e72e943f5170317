/* What module.c calls. plain.c and avx2.c each compile the same loops into one of these tables. */
#include <stddef.h>

enum { MAX_MICS = 8, MAX_TALKERS = 8, MAX_PACKED = MAX_MICS * MAX_MICS };
typedef ptrdiff_t count;

/* Spectra are (bins, channels * frames) or, by_frame, (channels * frames, bins). */
typedef struct {
    float *audio, *spectra;
    const float *taper, *roots; /* roots[k] = exp(-2 pi i k / window) */
    count channels, samples, frames, bins, window, hop, lead;
    int by_frame;
} Framing;

typedef struct {
    const float *products, *coefficients;
    float *sums, *radii;
    count bins, rows, frames, sources, neighbours;
    float floor;
} Iteration;

typedef struct {
    double *demixing, *determinants, step, loading;
    const float *sums;
    float *coefficients;
    count bins, rows;
} Gradient;

/* Spectra are (mics, frames, bins) and covariances (rows, mics * mics, bins). For each talker and
   block, `rows` says which is theirs, or -1. */
typedef struct {
    const float *spectra, *covariances, *priors, *frame_weights, *floor, *given, *noise, *whitener;
    const int *rows, *wanted;
    float *sums, *shares, *variances, *images;
    count mics, frames, bins, talkers, blocks, floors, outputs, steps;
    float loading;
} Mixture;

typedef struct {
    const float *spectra;
    float *power;
    count channels, cells;
} Power;

/* Each returns 0, or -1 if it ran out of memory. */
typedef struct {
    const char *name;
    int (*analyse)(const Framing *), (*synthesise)(const Framing *);
    int (*shared_weights)(const Iteration *), (*local_weights)(const Iteration *);
    int (*natural_step)(const Gradient *);
    int (*mixture_round)(const Mixture *), (*wiener)(const Mixture *);
    int (*signatures)(const Mixture *), (*total_power)(const Power *);
} Kernels;

extern const Kernels plain_kernels, avx2_kernels;
