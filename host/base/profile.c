#include "base/profile.h"

#include "base/numerics.h"
#include "internal/portable.h"

#include <math.h>

static const double FIRST_WAVENUMBER = 1e-6, NODES_PER_DECADE = 14.0;

double bf_profile_wavenumber(int node) {
    return FIRST_WAVENUMBER * pow(10.0, node / NODES_PER_DECADE);
}

/* Newton's form of the cubic through the four nearest nodes. */
double bf_profile_at(const bf_profile *profile, double k) {
    const double place =
        fmin(NODES_PER_DECADE * log10(fmax(k / FIRST_WAVENUMBER, 1.0)), BF_PROFILE_NODES - 1);
    const int first = (int)fmax(0.0, fmin(place - 1.0, BF_PROFILE_NODES - 4));
    const double *y = profile->at + first, t = place - first;
    const double rises[3] = {y[1] - y[0], y[2] - y[1], y[3] - y[2]};
    const double second = rises[1] - rises[0], third = rises[2] - rises[1] - second;
    return y[0] + t * (rises[0] + (t - 1.0) / 2.0 * (second + (t - 2.0) / 3.0 * third));
}

bf_profile bf_constant_profile(double value) {
    bf_profile profile;
    for (int node = 0; node < BF_PROFILE_NODES; node++) {
        profile.at[node] = value;
    }
    return profile;
}

bf_profile bf_profile_ratio(const bf_profile *numerator, const bf_profile *denominator) {
    bf_profile ratio;
    for (int node = 0; node < BF_PROFILE_NODES; node++) {
        ratio.at[node] = numerator->at[node] / denominator->at[node];
    }
    return ratio;
}

/* A mesh's table is long, and each force needs a new one. So the profile is taken at wavenumbers
 * 1.5% apart, and is a straight line in |m|^2 between them. */
void bf_profile_tabulate(const bf_profile *profile, double box, int64_t count, double *radial) {
    const double fundamental = 2.0 * BF_PI / box;
    double value = bf_profile_at(profile, 0.0);
    for (int64_t square = 0; square < count;) {
        const int64_t width = 1 + square / 32;
        const double next = bf_profile_at(profile, fundamental * sqrt((double)(square + width)));
        const double slope = (next - value) / (double)width;
        const int length = (int)bf_least(width, count - square);
#pragma omp simd
        for (int i = 0; i < length; i++) {
            radial[square + i] = value + slope * i;
        }
        square += width;
        value = next;
    }
}
