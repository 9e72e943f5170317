/* The boundary with Python: check every array, release the GIL, and run a kernel. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <string.h>

#include "kernels.h"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

static const Kernels *kernels = &plain_kernels;

typedef struct {
    Py_buffer views[12];
    int held, failed;
} Arrays;

enum { READ = 0, WRITE = 1, OPTIONAL = 2, UNKNOWN = -1 };

static void refuse(Arrays *arrays, const char *what) {
    if (!arrays->failed) PyErr_Format(PyExc_ValueError, "compiled core: unsuitable %s", what);
    arrays->failed = 1;
}

/* A C-contiguous array's data. Each size is either checked or, where UNKNOWN, filled in. */
static void *take(Arrays *arrays, PyObject *object, const char *name, const char *format, int mode,
                  int dimensions, count *const *sizes) {
    if (arrays->failed || (mode & OPTIONAL && object == Py_None)) return NULL;
    Py_buffer *view = &arrays->views[arrays->held];
    int flags = PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | (mode & WRITE ? PyBUF_WRITABLE : 0);
    if (PyObject_GetBuffer(object, view, flags) < 0) {
        arrays->failed = 1;
        return NULL;
    }
    arrays->held++;
    if (strcmp(view->format, format) || view->ndim != dimensions || view->len == 0) refuse(arrays, name);
    for (int axis = 0; axis < dimensions && !arrays->failed; axis++) {
        if (*sizes[axis] == UNKNOWN) *sizes[axis] = view->shape[axis];
        if (*sizes[axis] != view->shape[axis]) refuse(arrays, name);
    }
    return view->buf;
}

#define TAKE(object, format, mode, ...) \
    take(&arrays, object, #object, format, mode, sizeof((count *[]){__VA_ARGS__}) / sizeof(count *), \
         (count *[]){__VA_ARGS__})

/* Numbers too small to be normal would be a hundred times slower, and are worth nothing here. */
#ifdef __x86_64__
#define FLUSHING(call) do { unsigned mode = _mm_getcsr(); _mm_setcsr(mode | 0x8040); call; _mm_setcsr(mode); } while (0)
#else
#define FLUSHING(call) call
#endif

#define RUN(kernel, task) \
    int status = 0; \
    if (!arrays.failed) { \
        Py_BEGIN_ALLOW_THREADS \
        FLUSHING(status = (kernel)(&task)); \
        Py_END_ALLOW_THREADS \
    } \
    while (arrays.held) PyBuffer_Release(&arrays.views[--arrays.held]); \
    return arrays.failed ? NULL : status ? PyErr_NoMemory() : Py_NewRef(Py_None)

static PyObject *fourier(PyObject *self, PyObject *arguments) {
    PyObject *audio, *spectra, *taper, *roots;
    Arrays arrays = {0};
    Framing f = {.channels = UNKNOWN, .samples = UNKNOWN, .frames = UNKNOWN, .bins = UNKNOWN, .window = UNKNOWN};
    int back;
    if (!PyArg_ParseTuple(arguments, "OOOOnnpp", &audio, &spectra, &taper, &roots, &f.hop, &f.lead,
                          &f.by_frame, &back))
        return NULL;
    f.audio = TAKE(audio, "f", back ? WRITE : READ, &f.channels, &f.samples);
    f.spectra = f.by_frame ? TAKE(spectra, "Zf", back ? READ : WRITE, &f.channels, &f.frames, &f.bins)
                           : TAKE(spectra, "Zf", back ? READ : WRITE, &f.bins, &f.channels, &f.frames);
    f.taper = TAKE(taper, "f", READ, &f.window);
    f.roots = TAKE(roots, "Zf", READ, &f.window);
    count rest = f.window, limit = 1 << 28;
    for (count prime = 2; prime <= 5; prime++)
        while (rest % prime == 0) rest /= prime;
    if (rest != 1 || f.window % 8 || f.window < 16 || f.window > limit || f.bins > f.window / 2 + 1) refuse(&arrays, "window");
    if (f.hop < 1 || f.hop > limit || f.lead < -limit || f.lead > limit) refuse(&arrays, "hop or lead");
    if (!kernels->analyse) refuse(&arrays, "processor");
    RUN(back ? kernels->synthesise : kernels->analyse, f);
}

static PyObject *shared_weights(PyObject *self, PyObject *arguments) {
    PyObject *products, *coefficients, *sums, *radii;
    Arrays arrays = {0};
    Iteration it = {.sources = UNKNOWN};
    count tiles = UNKNOWN, groups = UNKNOWN, tile = 4, lanes = 8;
    if (!PyArg_ParseTuple(arguments, "OOfOO", &products, &coefficients, &it.floor, &sums, &radii)) return NULL;
    it.products = TAKE(products, "f", READ, &tiles, &groups, &tile, &lanes);
    it.frames = tiles * tile, it.rows = groups * lanes;
    it.coefficients = TAKE(coefficients, "f", READ, &it.sources, &it.rows);
    it.sums = TAKE(sums, "f", WRITE, &it.sources, &it.rows);
    it.radii = TAKE(radii, "f", WRITE, &it.sources, &it.frames);
    RUN(kernels->shared_weights, it);
}

static PyObject *local_weights(PyObject *self, PyObject *arguments) {
    PyObject *products, *coefficients, *sums;
    Arrays arrays = {0};
    Iteration it = {.bins = UNKNOWN, .rows = UNKNOWN, .frames = UNKNOWN, .sources = UNKNOWN};
    if (!PyArg_ParseTuple(arguments, "OOnfO", &products, &coefficients, &it.neighbours, &it.floor, &sums))
        return NULL;
    it.products = TAKE(products, "f", READ, &it.bins, &it.rows, &it.frames);
    it.coefficients = TAKE(coefficients, "f", READ, &it.bins, &it.sources, &it.rows);
    it.sums = TAKE(sums, "f", WRITE, &it.bins, &it.sources, &it.rows);
    if (it.rows > MAX_PACKED || it.frames % 8) refuse(&arrays, "products");
    if (it.neighbours < 1 || it.neighbours > 1001 || it.neighbours % 2 == 0) refuse(&arrays, "neighbours");
    RUN(kernels->local_weights, it);
}

static PyObject *natural_step(PyObject *self, PyObject *arguments) {
    PyObject *demixing, *sums, *coefficients, *determinants;
    Arrays arrays = {0};
    Gradient g = {.bins = UNKNOWN, .rows = UNKNOWN};
    count two = 2;
    if (!PyArg_ParseTuple(arguments, "OOddOO", &demixing, &sums, &g.step, &g.loading, &coefficients, &determinants))
        return NULL;
    g.demixing = TAKE(demixing, "Zd", WRITE, &g.bins, &two, &two);
    g.sums = TAKE(sums, "f", READ, &two, &g.rows);
    g.coefficients = TAKE(coefficients, "f", WRITE, &two, &g.rows);
    g.determinants = TAKE(determinants, "d", WRITE, &g.bins);
    if (g.rows < 4 * g.bins) refuse(&arrays, "sums");
    RUN(kernels->natural_step, g);
}

/* What the round and the filter both start from. */
#define TAKE_MIXTURE() \
    x.mics = x.frames = x.bins = x.talkers = x.blocks = x.floors = x.outputs = UNKNOWN; \
    x.spectra = TAKE(spectra, "Zf", READ, &x.mics, &x.frames, &x.bins); \
    count packed = x.mics * x.mics, stored = UNKNOWN; \
    x.covariances = TAKE(covariances, "f", READ, &stored, &packed, &x.bins); \
    x.rows = TAKE(rows, "i", READ, &x.talkers, &x.blocks); \
    if (x.mics > MAX_MICS || x.talkers > MAX_TALKERS || x.bins < 8 || x.frames % x.blocks) \
        refuse(&arrays, "sizes"); \
    for (count i = 0; !arrays.failed && i < x.talkers * x.blocks; i++) \
        if (x.rows[i] >= stored) refuse(&arrays, "rows")

static PyObject *mixture_round(PyObject *self, PyObject *arguments) {
    PyObject *spectra, *covariances, *rows, *priors, *frame_weights, *floor, *given, *sums, *shares, *variances;
    Arrays arrays = {0};
    Mixture x = {0};
    if (!PyArg_ParseTuple(arguments, "OOOfOOOOOOO", &spectra, &covariances, &rows, &x.loading, &priors,
                          &frame_weights, &floor, &given, &sums, &shares, &variances))
        return NULL;
    TAKE_MIXTURE();
    x.priors = TAKE(priors, "f", READ, &x.talkers, &x.frames);
    x.frame_weights = TAKE(frame_weights, "f", READ, &x.talkers, &x.frames);
    x.floor = TAKE(floor, "f", READ, &x.floors, &x.bins);
    x.given = TAKE(given, "f", OPTIONAL, &x.talkers, &x.frames, &x.bins);
    x.sums = TAKE(sums, "f", WRITE, &stored, &packed, &x.bins);
    x.shares = TAKE(shares, "f", WRITE, &x.talkers, &x.frames);
    x.variances = TAKE(variances, "f", WRITE | OPTIONAL, &x.talkers, &x.frames, &x.bins);
    RUN(kernels->mixture_round, x);
}

static PyObject *wiener(PyObject *self, PyObject *arguments) {
    PyObject *spectra, *covariances, *rows, *variances, *noise, *wanted, *images;
    Arrays arrays = {0};
    Mixture x = {0};
    count two = 2;
    if (!PyArg_ParseTuple(arguments, "OOOfOOnOO", &spectra, &covariances, &rows, &x.loading, &variances,
                          &noise, &x.steps, &wanted, &images))
        return NULL;
    TAKE_MIXTURE();
    x.variances = TAKE(variances, "f", READ, &x.talkers, &x.frames, &x.bins);
    x.noise = TAKE(noise, "f", OPTIONAL, &x.blocks, &packed, &x.bins);
    x.wanted = TAKE(wanted, "i", READ, &x.outputs, &two);
    x.images = TAKE(images, "Zf", WRITE, &x.outputs, &x.frames, &x.bins);
    if (x.steps < 0) refuse(&arrays, "steps");
    for (count i = 0; !arrays.failed && i < 2 * x.outputs; i++)
        if (x.wanted[i] < 0 || x.wanted[i] >= (i % 2 ? x.mics : x.talkers + 1)) refuse(&arrays, "wanted");
    RUN(kernels->wiener, x);
}

static PyObject *signatures(PyObject *self, PyObject *arguments) {
    PyObject *spectra, *weights, *whitener, *sums;
    Arrays arrays = {0};
    Mixture x = {.mics = UNKNOWN, .frames = UNKNOWN, .bins = UNKNOWN, .blocks = UNKNOWN};
    if (!PyArg_ParseTuple(arguments, "OOOO", &spectra, &weights, &whitener, &sums)) return NULL;
    x.spectra = TAKE(spectra, "Zf", READ, &x.mics, &x.frames, &x.bins);
    count packed = x.mics * x.mics, two = 2;
    x.given = TAKE(weights, "f", READ, &x.frames, &x.bins);
    x.whitener = TAKE(whitener, "f", READ, &x.mics, &x.mics, &two, &x.bins);
    x.sums = TAKE(sums, "f", WRITE, &x.blocks, &packed, &x.bins);
    if (x.mics > MAX_MICS || x.bins < 8 || x.frames % x.blocks) refuse(&arrays, "sizes");
    RUN(kernels->signatures, x);
}

static PyObject *total_power(PyObject *self, PyObject *arguments) {
    PyObject *spectra, *power;
    Arrays arrays = {0};
    Power p = {.channels = UNKNOWN, .cells = UNKNOWN};
    if (!PyArg_ParseTuple(arguments, "OO", &spectra, &power)) return NULL;
    p.spectra = TAKE(spectra, "Zf", READ, &p.channels, &p.cells);
    p.power = TAKE(power, "f", WRITE, &p.cells);
    if (p.cells < 8) refuse(&arrays, "sizes");
    RUN(kernels->total_power, p);
}

/* Take the widest instructions that the processor has, or the baseline, and return their name. */
static PyObject *choose(PyObject *self, PyObject *widest) {
    kernels = &plain_kernels;
#ifdef __x86_64__
    if (widest == Py_True && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        kernels = &avx2_kernels;
#endif
    return PyUnicode_FromString(kernels->name);
}

static PyMethodDef methods[] = {
    {"choose", choose, METH_O, NULL},
    {"fourier", fourier, METH_VARARGS, NULL},
    {"shared_weights", shared_weights, METH_VARARGS, NULL},
    {"local_weights", local_weights, METH_VARARGS, NULL},
    {"natural_step", natural_step, METH_VARARGS, NULL},
    {"mixture_round", mixture_round, METH_VARARGS, NULL},
    {"wiener", wiener, METH_VARARGS, NULL},
    {"signatures", signatures, METH_VARARGS, NULL},
    {"total_power", total_power, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
static struct PyModuleDef module = {.m_base = PyModuleDef_HEAD_INIT, .m_name = "_core", .m_methods = methods};

PyMODINIT_FUNC PyInit__core(void) { return PyModuleDef_Init(&module); }
