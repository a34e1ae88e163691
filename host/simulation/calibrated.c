/* Sets a sharpened run against the runs that it was fitted and tested in. */
#include "internal/portable.h"
#include "simulation/lattice_rms.h"
#include "simulation/pitfalls.h"

#include <math.h>

#define CHECK_IT "check P(k) against a run with more particles"

/* Beyond the ranges' ends, so that rounded numbers pass. */
static const double LEEWAY = 1.015;
static const double HIGHEST_REDSHIFT = 2.0;
/* Steps that began above this redshift were suppressed, and no others. */
static const double SUPPRESSED_UNTIL = 25.0;

static bool is_sharpened(const bf_state *state) {
    return state->forces[BF_PLAIN_FORCE].sharpening.is_on;
}

bool bf_has_usual_suppression(const bf_state *state) {
    bool is_usual = true;
    for (int i = 0; i < state->schedule.step_count; i++) {
        const bf_step *step = &state->schedule.steps[i];
        is_usual = is_usual && step->suppressed == (step->begin.a < 1.0 / (1.0 + SUPPRESSED_UNTIL));
    }
    return is_usual;
}

bool bf_cuts_off_the_lattice(const bf_state *state) {
    return state->config->start != BF_FROM_SNAPSHOT &&
           state->config->ic.k_cutoff * bf_particle_spacing(state) < BF_PI;
}

/* Of the first output that a plain step leads up to. */
static double first_sharpened_redshift(const bf_schedule *schedule) {
    const bf_step *step = schedule->steps;
    while (step->suppressed || step->output == BF_NO_OUTPUT) {
        step++;
    }
    return 1.0 / step->end.a - 1.0;
}

static void question_times(bf_state *state) {
    const double redshift = first_sharpened_redshift(&state->schedule);
    if (redshift > LEEWAY * HIGHEST_REDSHIFT) {
        bf_warn(&state->reporter,
                "force.sharpen is calibrated for z = 0 to 2, and output.redshifts has %.4g; "
                "there, " CHECK_IT,
                redshift);
    }
    if (!bf_has_usual_suppression(state)) {
        bf_warn(&state->reporter,
                "force.sharpen is calibrated for force.suppress_until = %g; set that, or " CHECK_IT,
                SUPPRESSED_UNTIL);
    }
}

static void question_rms(bf_state *state) {
    const double rms = state->lattice_rms;
    if (rms < BF_SHARPEN_LEAST_RMS || rms > BF_SHARPEN_MOST_RMS) {
        bf_warn(&state->reporter,
                "force.sharpen is calibrated for a linear r.m.s. of %g to %g on the lattice today, "
                "and this run has %.3g; " CHECK_IT,
                BF_SHARPEN_LEAST_RMS, BF_SHARPEN_MOST_RMS, rms);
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
    if (LEEWAY * spacing < BF_SHARPEN_LEAST_SPACING || spacing > LEEWAY * BF_SHARPEN_MOST_SPACING) {
        bf_warn(&state->reporter,
                "force.sharpen is calibrated for particles 1.5 to 8 Mpc/h apart, and box.size / "
                "box.particles is %.3g; " CHECK_IT,
                spacing);
    }
    if (bf_cuts_off_the_lattice(state)) {
        bf_warn(&state->reporter,
                "force.sharpen is not calibrated for an ic.k_cutoff below the particles' Nyquist "
                "wavenumber, %.3g h/Mpc; leave it off, and set force.suppress_until = 0",
                BF_PI / spacing);
    }
    question_times(state);
    question_rms(state);
    if (config->start == BF_FROM_SNAPSHOT) {
        bf_note(&state->reporter, "force.sharpen needs particles that are still near a cubic "
                                  "lattice; that is checked when they have been read");
    }
}

bf_status bf_review_sharpening(bf_state *state, bool was_known) {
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
    if (!was_known) {
        question_rms(state);
    }
    return BF_OK;
}
