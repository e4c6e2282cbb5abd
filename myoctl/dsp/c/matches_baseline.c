/* For SSE2 or NEON, which every x86-64 or aarch64 CPU has. */
#define COUNT_MATCHES count_matches_baseline
#include "matches.h"
