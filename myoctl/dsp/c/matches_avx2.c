/* For the x86-64 CPUs that have AVX2. */
#include "kernels.h"

#ifdef DISPATCH_AVX2
#define BITS_AVX2
#define COUNT_MATCHES count_matches_avx2
#include "matches.h"
#endif
