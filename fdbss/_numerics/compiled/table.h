#include "kernels.h"
#include "vector.h"

#include "fourier.h"
#include "iva.h"
#include "mixture.h"

const Kernels TABLE = {
    TABLE_NAME, analyse, synthesise, shared_weights, local_weights, natural_step,
    mixture_round, wiener,
};
