/* The run's linear spectrum, zero above ic.k_cutoff, is averaged over each bin's modes and not
 * taken at their mean k: so a linear field of fixed amplitudes has exactly this power. A given
 * field has no spectrum but its own, which is measured. Given particles have none at all. */
#include "analysis/linear_bins.h"

#include "analysis/estimator.h"
#include "base/filter.h"
#include "base/memory.h"
#include "base/table.h"
#include "ic/field_redshift.h"
#include "ic/linear_field.h"
#include "internal/portable.h"

/* The largest wavenumber kept, in fundamental modes, with the same allowance for rounding as in
 * the initial conditions. */
static double cutoff_radius(const bf_config *config) {
    return config->ic.k_cutoff * config->box.size / (2.0 * BF_PI) * sqrt(1.0 + 1e-12);
}

static bf_status average_spectrum(const bf_state *state, int64_t bins, double *power) {
    const bf_config *config = state->config;
    int64_t *counts = bf_count_wave_vectors(config->power.mesh, bins * bins);
    if (counts == NULL) {
        return BF_FAILED;
    }
    for (int64_t bin = 1; bin < bins; bin++) {
        double sum = 0.0, modes = 0.0;
        for (int64_t square = bin * (bin - 1) + 1; square <= bin * (bin + 1); square++) {
            const double radius = sqrt((double)square);
            const double k = fmin(2.0 * BF_PI / config->box.size * radius, config->ic.k_cutoff);
            if (counts[square] > 0 && radius <= cutoff_radius(config)) {
                sum += (double)counts[square] * bf_spectrum_at(state->linear, k);
            }
            modes += (double)counts[square];
        }
        power[bin] = sum / modes;
    }
    bf_release(counts);
    return BF_OK;
}

static bf_grid lay_out(const bf_state *state, bf_arena *arena, double **packed) {
    *packed = bf_arena_array(arena, state->count);
    return bf_arena_grid(arena, &state->device, state->side);
}

bf_demand bf_linear_bins_demand(const bf_state *state) {
    if (state->config->start != BF_FROM_FIELD) {
        return (bf_demand){0};
    }
    bf_arena arena = {0};
    double *packed = NULL;
    lay_out(state, &arena, &packed);
    return (bf_demand){.work_bytes = arena.bytes, .grids = {state->side}};
}

static bf_status sum_field(bf_state *state, bf_shell *shells) {
    const bf_backend *backend = state->device.backend;
    bf_context *context = state->device.context;
    double *packed = NULL;
    const bf_grid grid = lay_out(state, &(bf_arena){.base = state->work.data}, &packed);
    bool is_transposed = false; /* which makes no difference to a shell */
    const bf_status status = bf_upload_cube(state->config, &state->device, packed, &is_transposed);
    if (status != BF_OK) {
        return status;
    }
    const bf_filter as_used = {.scale = bf_growth_since(state->growth, state->field_redshift) /
                                        (double)state->count,
                               .band_max = fmin(cutoff_radius(state->config), (double)state->side)};
    backend->copy(context, grid, bf_packed_grid(packed, state->side));
    backend->forward(context, grid);
    bf_apply_filter(&state->device, grid, grid, &as_used);
    backend->sum_shells(context, grid, grid, BF_Z, shells);
    return bf_device_finish(&state->device);
}

static bf_status measure_field(bf_state *state, int64_t bins, double *power) {
    const bf_demand demand = bf_linear_bins_demand(state);
    bf_shell *shells = bf_allocate((size_t)state->side / 2 + 1, sizeof *shells, "the linear power");
    bf_status status = shells == NULL ? BF_FAILED : bf_state_provide(state, &demand);
    if (status == BF_OK) {
        status = sum_field(state, shells);
    }
    for (int64_t bin = 1; bin < bins && bin <= state->side / 2 && status == BF_OK; bin++) {
        power[bin] = pow(state->config->box.size, 3) * shells[bin].aa / shells[bin].modes;
    }
    bf_release(shells);
    return status;
}

bf_status bf_linear_bins_fill(bf_state *state) {
    if (state->linear_bins != NULL) {
        return BF_OK;
    }
    const int64_t bins = state->config->power.mesh / 2 + 1;
    state->linear_bins = bf_allocate((size_t)bins, sizeof(double), "the linear power");
    if (state->linear_bins == NULL) {
        return BF_FAILED;
    }
    for (int64_t bin = 0; bin < bins; bin++) {
        state->linear_bins[bin] = NAN;
    }
    bf_status status = BF_OK;
    if (state->linear != NULL) {
        status = average_spectrum(state, bins, state->linear_bins);
    } else if (state->config->start == BF_FROM_FIELD) {
        status = measure_field(state, bins, state->linear_bins);
    }
    if (status != BF_OK) {
        bf_release(state->linear_bins);
        state->linear_bins = NULL;
    }
    return status;
}

void bf_linear_bins_describe(const bf_state *state, bf_table *table) {
    const char *meaning = "is nan: a run from ic.snapshot knows no linear spectrum";
    if (state->linear != NULL) {
        meaning = "is the linear spectrum at this redshift, averaged over the bin's modes";
    } else if (state->config->start == BF_FROM_FIELD) {
        meaning = "is the given linear field's own power, grown to this redshift";
    }
    bf_table_add_comment(table, "P_linear %s", meaning);
}
