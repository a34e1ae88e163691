#include "simulation/pitfalls.h"

#include "simulation/lattice_rms.h"

/* A start below this redshift would be a usual one if read as a scale factor. */
static const double USUAL_SCALE_FACTOR = 0.2;

void bf_check_start_time(bf_state *state) {
    const bf_config *config = state->config;
    const double z = config->ic.redshift;
    if (config->start == BF_FROM_SNAPSHOT || config->time.integrator == BF_LPT || isinf(z)) {
        return;
    }
    const double rms = bf_lattice_rms_at(state, state->schedule.start.D);
    const bool is_late = rms > BF_LATE_RMS;
    if (is_late && isnan(z)) {
        bf_warn(&state->reporter,
                "ic.redshift = auto starts at z = %.3g, after shell-crossing (the linear density "
                "has an r.m.s. of %.2g by then), so perturbation theory loses small-scale power; "
                "raise time.steps, or start at the Big Bang with ic.redshift = inf",
                1.0 / state->schedule.start.a - 1.0, rms);
    } else if (z > 0.0 && z < 1.0 && (is_late || z <= USUAL_SCALE_FACTOR)) {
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
