#include "simulation/sharpening.h"

#include "config/keys.h"
#include "internal/portable.h"

#include <string.h>

enum { COEFFICIENTS = BF_SHARPEN_TIMES * BF_SHARPEN_SHAPES };

static const double X0 = 4.0;

/* A released set never changes: a better fit is a new version. */
static const struct {
    int version, nodes_per_particle;
    double c[BF_SHARPEN_TIMES][BF_SHARPEN_SHAPES];
} RELEASED[] = {
    {1, 2, {{0}}},
    {1, 1, {{0}}},
};
enum { SETS = sizeof RELEASED / sizeof RELEASED[0] };

/* The keys that shape the plain force, but for its mesh and its precision. */
static const char *const FORCE_KEYS[] = {"force.assignment", "force.gradient", "force.deconvolve",
                                         "force.interlace",  "force.resample", "force.offset"};

static bf_status require_default_force(const bf_config *config) {
    bf_config *defaults = NULL;
    bf_status status = bf_config_create(&defaults);
    for (size_t i = 0; i < sizeof FORCE_KEYS / sizeof FORCE_KEYS[0] && status == BF_OK; i++) {
        const bf_key *key = bf_find_key(FORCE_KEYS[i]);
        if (!bf_key_equal(key, config, defaults)) {
            status = BF_FAIL(BF_BAD_INPUT,
                             "force.sharpen is calibrated for the default force alone; set %s = "
                             "%s, or force.sharpen = false",
                             key->name, key->default_value);
        }
    }
    bf_config_destroy(defaults);
    return status;
}

static bf_status take_released(const bf_config *config, bf_sharpening *sharpening) {
    const int version = config->force.sharpen_version, side = config->box.particles;
    for (int set = 0; set < SETS; set++) {
        if (RELEASED[set].version == version &&
            RELEASED[set].nodes_per_particle * side == config->force.mesh) {
            memcpy(sharpening->c, RELEASED[set].c, sizeof sharpening->c);
            return require_default_force(config);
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
                       "bench/calibration.py prints them, or none",
                       own->count, COEFFICIENTS);
    }
    memcpy(sharpening->c, own->values, sizeof sharpening->c);
    return BF_OK;
}

bf_status bf_sharpening_of(const bf_config *config, bf_sharpening *sharpening) {
    const bf_list *own = &config->force.sharpen_coefficients;
    *sharpening = (bf_sharpening){.is_on = config->force.sharpen, .side = config->box.particles};
    if (!sharpening->is_on) {
        return BF_OK;
    }
    return own->count > 0 ? take_own(own, sharpening) : take_released(config, sharpening);
}

/* sum_i weights_i B_i(t) for i = 0 ... degree, by de Casteljau's rule, which uses them up. */
static inline double bernstein_sum(double *weights, int degree, double t) {
    for (int left = degree; left > 0; left--) {
        for (int i = 0; i < left; i++) {
            weights[i] += t * (weights[i + 1] - weights[i]);
        }
    }
    return weights[0];
}

void bf_sharpen(const bf_sharpening *sharpening, double u, int64_t count, double *factors) {
    double now[BF_SHARPEN_SHAPES + 1] = {0.0};
    for (int j = 0; j < BF_SHARPEN_SHAPES; j++) {
        double in_time[BF_SHARPEN_TIMES];
        for (int i = 0; i < BF_SHARPEN_TIMES; i++) {
            in_time[i] = sharpening->c[i][j];
        }
        now[j + 1] = bernstein_sum(in_time, BF_SHARPEN_TIMES - 1, u / (1.0 + u));
    }
    /* x = 2 pi |m| / side. */
    const double m0 = X0 * (double)sharpening->side / (2.0 * BF_PI);
    for (int64_t square = 0; square < count; square++) {
        double weights[BF_SHARPEN_SHAPES + 1];
        memcpy(weights, now, sizeof weights);
        const double t = (double)square / ((double)square + m0 * m0);
        factors[square] *= 1.0 + bernstein_sum(weights, BF_SHARPEN_SHAPES, t);
    }
}
