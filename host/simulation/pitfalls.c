#include "simulation/pitfalls.h"

#include "internal/portable.h"

/* Shells first cross when the linear density on the lattice has an r.m.s. of about a third. At
 * twice that, so many have that perturbation theory is wrong by per cents near the Nyquist
 * wavenumber. */
static const double LATE_RMS = 0.7;
/* A start below this redshift would be a usual one if read as a scale factor. */
static const double USUAL_SCALE_FACTOR = 0.2;

double bf_bin_variance(const bf_config *config, const bf_spectrum *linear, int64_t bin) {
    const double box = config->box.size, k = 2.0 * BF_PI / box * (double)bin;
    const double power = bf_spectrum_at(linear, fmin(k, config->ic.k_cutoff));
    return 4.0 * BF_PI * (double)(bin * bin) * power / pow(box, 3);
}

/* At the start, up to the Nyquist wavenumber. 0 without a spectrum. */
static double linear_rms(const bf_state *state) {
    double variance = 0.0;
    for (int64_t bin = 1; state->linear != NULL && bin <= bf_last_linear_bin(state->config);
         bin++) {
        variance += bf_bin_variance(state->config, state->linear, bin);
    }
    return sqrt(variance) * state->schedule.start.D / bf_epoch_at(state->growth, 1.0).D;
}

void bf_check_start_time(bf_state *state) {
    const bf_config *config = state->config;
    const double z = config->ic.redshift;
    if (config->start == BF_FROM_SNAPSHOT || config->time.integrator == BF_LPT || isinf(z)) {
        return;
    }
    const double rms = linear_rms(state);
    const bool is_late = rms > LATE_RMS;
    if (z > 0.0 && z < 1.0 && (is_late || z <= USUAL_SCALE_FACTOR)) {
        bf_warn(&state->reporter,
                "ic.redshift = %g starts the run from perturbation theory %s; if that is a scale "
                "factor, like Gadget's TimeBegin, give ic.redshift = %.4g",
                z,
                is_late ? "long after shell-crossing" : "very late, perhaps after shell-crossing",
                1.0 / z - 1.0);
    } else if (is_late) {
        bf_warn(&state->reporter,
                "ic.redshift = %g is after shell-crossing (the linear density has an r.m.s. of "
                "%.2g by then), so perturbation theory loses small-scale power; start earlier, or "
                "at the Big Bang with ic.redshift = inf",
                z, rms);
    }
}

int64_t bf_last_linear_bin(const bf_config *config) {
    const int inside_nyquist = config->box.particles / 2 - 1;
    return (int64_t)fmin(inside_nyquist, config->ic.k_cutoff * config->box.size / (2.0 * BF_PI));
}
