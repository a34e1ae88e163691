#include "simulation/sharpening.h"

#include "internal/portable.h"

#include <math.h>
#include <string.h>

enum { COEFFICIENTS = sizeof(bf_sharpen_coefficients) / sizeof(double) };

/* A released set never changes: a better fit is a new version. */
static const struct {
    int version, nodes_per_particle;
    bf_sharpen_coefficients c;
} RELEASED[] = {
    {1, 2, {{0.035, -0.302, 0.478, -0.128}, {1.174, -0.365, -0.306, 0.218}, 0.3}},
    {1, 1, {{1.678, -1.774, 0.974, -0.214}, {15.206, 2.75, -0.026, 3.727}, 0.0}},
};
enum { SETS = sizeof RELEASED / sizeof RELEASED[0] };

const char *bf_departure_from_default_force(const bf_config *config) {
    return config->force.assignment != BF_CIC ? "force.assignment = cic"
           : config->force.gradient != BF_FD4 ? "force.gradient = fd4"
           : config->force.deconvolve         ? "force.deconvolve = false"
           : config->force.interlace          ? "force.interlace = false"
           : config->force.resample != 1      ? "force.resample = 1"
           : config->force.offset != 0.25     ? "force.offset = 0.25"
                                              : NULL;
}

static bf_status take_released(const bf_config *config, bf_sharpening *sharpening) {
    const int version = config->force.sharpen_version, side = config->box.particles;
    const char *remedy = bf_departure_from_default_force(config);
    if (remedy != NULL) {
        return BF_FAIL(BF_BAD_INPUT,
                       "force.sharpen is calibrated for the default force alone; set %s, or "
                       "force.sharpen = false",
                       remedy);
    }
    for (int set = 0; set < SETS; set++) {
        if (RELEASED[set].version == version &&
            RELEASED[set].nodes_per_particle * side == config->force.mesh) {
            sharpening->c = RELEASED[set].c;
            return BF_OK;
        }
    }
    if (version > RELEASED[SETS - 1].version) {
        return BF_FAIL(BF_BAD_INPUT,
                       "force.sharpen_version = %d is not in this release, whose latest is %d; use "
                       "that, or a later bullfrog",
                       version, RELEASED[SETS - 1].version);
    }
    return BF_FAIL(BF_BAD_INPUT,
                   "force.sharpen is not calibrated for force.mesh = %d; set it to %d or %d (twice "
                   "box.particles, or as many), or force.sharpen = false",
                   config->force.mesh, 2 * side, side);
}

static bf_status take_own(const bf_list *own, bf_sharpening *sharpening) {
    if (own->count != COEFFICIENTS) {
        return BF_FAIL(BF_BAD_INPUT,
                       "force.sharpen_coefficients has %d numbers; give %d, as "
                       "the suite's calibration prints them, or none",
                       own->count, COEFFICIENTS);
    }
    memcpy(&sharpening->c, own->values, sizeof sharpening->c);
    return BF_OK;
}

bf_status bf_sharpening_of(const bf_config *config, bf_sharpening *sharpening) {
    const bf_list *own = &config->force.sharpen_coefficients;
    *sharpening = (bf_sharpening){.is_on = config->force.sharpen,
                                  .side = config->box.particles,
                                  .spacing = config->box.size / config->box.particles};
    if (!sharpening->is_on) {
        return BF_OK;
    }
    return own->count > 0 ? take_own(own, sharpening) : take_released(config, sharpening);
}

static double amplitude(const double c[4], double u, double spacing) {
    u = fmin(u, BF_SHARPEN_MOST_RMS);
    spacing = fmin(fmax(spacing, BF_SHARPEN_LEAST_SPACING), BF_SHARPEN_MOST_SPACING);
    return c[0] + c[1] * u + c[2] * u * u + c[3] * log(spacing / 4.0);
}

void bf_sharpen(const bf_sharpening *sharpening, double u, int64_t count, double *factors) {
    const double u0 = sharpening->c.u0, onset = u0 == 0.0 ? 1.0 : u * u / (u * u + u0 * u0);
    const double A = onset * amplitude(sharpening->c.a, u, sharpening->spacing);
    const double B = onset * amplitude(sharpening->c.b, u, sharpening->spacing);
    /* k d = 2 pi |m| / side is 4 at this |m|. */
    const double knee = 4.0 * sharpening->side / (2.0 * BF_PI);
    for (int64_t square = 0; square < count; square++) {
        const double t = (double)square / ((double)square + knee * knee);
        factors[square] *= 1.0 + t * (2.0 * (1.0 - t) * A + t * B);
    }
}
