/* The loops for any processor: SSE2 on x86-64, NEON on ARM. */
#define TABLE plain_kernels
#define TABLE_NAME "baseline"
#include "table.h"
