/* The same loops for x86-64 processors that turn out to have AVX2 and FMA. */
#ifdef __x86_64__
#include <math.h>
#include <stdlib.h>
#include <string.h>
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif
#define WIDE
#define TABLE avx2_kernels
#define TABLE_NAME "AVX2"
#include "table.h"
#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
