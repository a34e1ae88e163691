/* Hermite's cubic, for the growth functions and for particles' paths within a step. */
#ifndef BF_INTERNAL_HERMITE_H
#define BF_INTERNAL_HERMITE_H

#include "internal/portable.h"

/* At a fraction t of an interval of this width, the cubic with these values and slopes at the two
 * ends. It gives each end's own bits at t = 0 and t = 1. */
BF_INLINE double bf_hermite(double t, double width, double value_0, double slope_0, double value_1,
                            double slope_1) {
    const double s = 1.0 - t;
    return s * s * ((1.0 + 2.0 * t) * value_0 + t * width * slope_0) +
           t * t * ((1.0 + 2.0 * s) * value_1 - s * width * slope_1);
}

/* Its slope there. */
BF_INLINE double bf_hermite_slope(double t, double width, double value_0, double slope_0,
                                  double value_1, double slope_1) {
    const double s = 1.0 - t, mean = (value_1 - value_0) / width;
    return 6.0 * s * t * mean + s * (1.0 - 3.0 * t) * slope_0 + t * (1.0 - 3.0 * s) * slope_1;
}

#endif
