/* The range in which sigma8 is that of a universe like ours, whichever input it came from. */
#ifndef BF_COSMOLOGY_SIGMA8_H
#define BF_COSMOLOGY_SIGMA8_H

#include <math.h>
#include <stdbool.h>

#define BF_DEFAULT_SIGMA8 0.815
/* An amplitude that an input implies, and no key states, is questioned outside the narrow range. A
 * table's is refused outside the wide one. */
#define BF_LEAST_SIGMA8 0.4
#define BF_LOW_SIGMA8 0.6
#define BF_HIGH_SIGMA8 1.1
#define BF_MOST_SIGMA8 1.6

static inline bool bf_sigma8_is_usual(double sigma8) {
    return sigma8 >= BF_LOW_SIGMA8 && sigma8 <= BF_HIGH_SIGMA8;
}

/* The spherical top hat's window, at x = k R. */
static inline double bf_top_hat(double x) {
    return x < 1e-2 ? 1.0 - x * x / 10.0 : 3.0 * (sin(x) - x * cos(x)) / (x * x * x);
}

#endif
