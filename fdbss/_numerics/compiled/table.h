#include "kernels.h"
#include "vector.h"

#include "hermitian.h"
#include "iva.h"
#include "mixture.h"
#ifdef WIDE /* on narrower vectors, NumPy's FFT is the faster */
#include "fourier.h"
#else
#define analyse NULL
#define synthesise NULL
#endif

const Kernels TABLE = {
    TABLE_NAME, analyse, synthesise, shared_weights, local_weights, natural_step,
    mixture_round, wiener, signatures, total_power,
};
