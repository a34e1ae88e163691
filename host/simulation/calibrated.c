/* Sets a sharpened run against the runs that bench/calibration.py fitted and tested. */
#include "internal/portable.h"
#include "simulation/lattice_rms.h"
#include "simulation/pitfalls.h"

#include <math.h>

#define CHECK_IT "check P(k) against a run with more particles"

/* A per cent or two wider than those runs, so that rounded box sizes pass. */
static const double LEAST_SPACING = 1.48, MOST_SPACING = 8.1; /* Mpc/h */
static const double LEAST_RMS = 0.9, MOST_RMS = 2.8;          /* on the lattice, today */
static const double HIGHEST_REDSHIFT = 2.02;
/* The plain force began below this redshift. */
static const double EARLIEST_PLAIN_STEP = 25.01;

static bool is_sharpened(const bf_state *state) {
    return state->forces[BF_PLAIN_FORCE].sharpening.is_on;
}

/* The first plain step's beginning and the first output after it, as redshifts. */
static void find_first_times(const bf_schedule *schedule, double *step, double *output) {
    *step = *output = -1.0;
    for (const bf_step *each = schedule->steps; *output < 0.0; each++) {
        if (!each->suppressed && *step < 0.0) {
            *step = 1.0 / each->begin.a - 1.0;
        }
        if (*step >= 0.0 && each->output != BF_NO_OUTPUT) {
            *output = 1.0 / each->end.a - 1.0;
        }
    }
}

static void question_times(bf_state *state) {
    double step, output;
    find_first_times(&state->schedule, &step, &output);
    if (output > HIGHEST_REDSHIFT) {
        bf_warn(&state->reporter,
                "force.sharpen is calibrated for z = 0 to 2, and output.redshifts has %.4g; "
                "there, " CHECK_IT,
                output);
    }
    if (step > EARLIEST_PLAIN_STEP) {
        bf_warn(&state->reporter,
                "force.sharpen is calibrated for plain steps from z = 25 on, and this run's begin "
                "at z = %.4g; set force.suppress_until = 25, or " CHECK_IT,
                step);
    }
}

void bf_warn_of_sharpening(bf_state *state) {
    const bf_config *config = state->config;
    const double spacing = bf_particle_spacing(state);
    if (!is_sharpened(state)) {
        return;
    }
    if (config->force.sharpen_coefficients.count > 0) {
        bf_warn(&state->reporter, "force.sharpen_coefficients is not a released set; " CHECK_IT);
        return;
    }
    if (spacing < LEAST_SPACING || spacing > MOST_SPACING) {
        bf_warn(&state->reporter,
                "force.sharpen is calibrated for particles 1.5 to 8 Mpc/h apart, and box.size / "
                "box.particles is %.3g; " CHECK_IT,
                spacing);
    }
    if (config->start != BF_FROM_SNAPSHOT && config->ic.k_cutoff * spacing < BF_PI) {
        bf_warn(&state->reporter,
                "force.sharpen is not calibrated for an ic.k_cutoff below the particles' Nyquist "
                "wavenumber, %.3g h/Mpc; leave it off, and set force.suppress_until = 0",
                BF_PI / spacing);
    }
    question_times(state);
}

bf_status bf_review_sharpening(bf_state *state) {
    const double rms = state->lattice_rms;
    if (!is_sharpened(state)) {
        return BF_OK;
    }
    if (isnan(rms)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "force.sharpen needs the linear density, which ic.snapshot gives only if "
                       "its particles are still near a cubic lattice; start from an earlier "
                       "snapshot, or set force.sharpen = false");
    }
    if (state->config->force.sharpen_coefficients.count == 0) {
        bf_note(&state->reporter,
                "force: sharpened, with the coefficients of version %d; the linear density on the "
                "lattice has an r.m.s. of %.3f today",
                state->config->force.sharpen_version, rms);
    }
    if (rms < LEAST_RMS || rms > MOST_RMS) {
        bf_warn(&state->reporter,
                "force.sharpen is calibrated for a linear r.m.s. of %g to %g on the lattice today, "
                "and this run has %.3g; " CHECK_IT,
                LEAST_RMS, MOST_RMS, rms);
    }
    return BF_OK;
}
