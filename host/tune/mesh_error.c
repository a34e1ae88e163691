#include "tune/mesh_error.h"

#include "analysis/trust.h"
#include "base/numerics.h"
#include "base/table.h"

#include <math.h>

enum { MOST_SIDE = 16384 };

/* With this many particles per side in the state's box. NAN unless it is known at every output. */
static double worst_error(const bf_state *state, bool is_sharpened, int side, double k_max) {
    const bf_list *redshifts = &state->config->output.redshifts;
    double worst = 0.0;
    for (int i = 0; i < redshifts->count && !isnan(worst); i++) {
        bf_resolution resolution = bf_resolution_of(state, redshifts->values[i]);
        resolution.is_sharpened = is_sharpened;
        resolution.spacing = state->config->box.size / side;
        const double error = bf_error_up_to(resolution, BF_REAL_SPACE, k_max);
        worst = error <= worst ? worst : error;
    }
    return worst;
}

/* The run's own, or a side whose transforms are quick. */
static double fewest_particles(const bf_state *state, bool is_sharpened, double k_max,
                               double tolerance) {
    for (int side = (int)state->side; side <= MOST_SIDE; side += 2) {
        if ((side == state->side || bf_largest_prime_factor(side) <= 7) &&
            worst_error(state, is_sharpened, side, k_max) <= tolerance) {
            return side;
        }
    }
    return NAN;
}

static bf_mesh_error look_up(const bf_state *state, double k_max, double tolerance) {
    const bf_resolution first = bf_resolution_of(state, state->config->output.redshifts.values[0]);
    bf_mesh_error found = {.unmeasured = bf_unmeasured_feature(state),
                           .error = NAN,
                           .particles = NAN,
                           .sharpened_particles = NAN};
    if (found.unmeasured != NULL) {
        return found;
    }
    found.error = worst_error(state, first.is_sharpened, (int)state->side, k_max);
    found.particles = fewest_particles(state, first.is_sharpened, k_max, tolerance);
    found.sharpened_particles = fewest_particles(state, true, k_max, tolerance);
    found.unmeasured = bf_unmeasured_resolution(first);
    if (found.unmeasured == NULL && isnan(found.error)) {
        found.unmeasured = "wavenumbers above the particles' Nyquist";
    }
    return found;
}

bf_status bf_find_mesh_error(const bf_config *config, double k_max, double tolerance,
                             bf_mesh_error *found) {
    bf_state state;
    const bf_status status = bf_state_plan(&state, config, (bf_reporter){0});
    if (status == BF_OK) {
        *found = look_up(&state, k_max, tolerance);
    }
    bf_state_destroy(&state);
    return status;
}

static void describe_remedy(const bf_mesh_error *found, bf_table *table) {
    if (!isnan(found->particles)) {
        bf_table_add_comment(table,
                             "box.particles = %.0f would meet the tolerance; tune again with it.",
                             found->particles);
    } else if (found->unmeasured == NULL) {
        bf_table_add_comment(table, "No particle spacing that has been measured meets the "
                                    "tolerance with this force.");
    }
    if (!isnan(found->sharpened_particles) && !(found->sharpened_particles >= found->particles)) {
        bf_table_add_comment(table,
                             "With force.sharpen = true, box.particles = %.0f would meet it.",
                             found->sharpened_particles);
    }
}

void bf_describe_mesh_error(const bf_mesh_error *found, double tolerance, bf_table *table) {
    if (found->unmeasured != NULL) {
        bf_table_add_comment(table,
                             "The mesh's error is often larger, and has not been measured for %s.",
                             found->unmeasured);
    } else {
        bf_table_add_comment(table,
                             "The mesh and the particle spacing add an error of up to %.2g%%%s.",
                             100.0 * found->error,
                             found->error > tolerance ? ", and more steps hardly reduce it" : "");
    }
    if (!(found->error <= tolerance)) {
        describe_remedy(found, table);
    }
}
