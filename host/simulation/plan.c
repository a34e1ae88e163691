/* From a config to a plan: cosmology, step table, back end, and what the steps will need of it. */
#include "ic/imported.h"
#include "ic/linear_field.h"
#include "simulation/choose_device.h"
#include "simulation/force.h"
#include "simulation/start.h"

static bool starts_from_snapshot(const bf_config *config) {
    return config->ic.snapshot[0] != '\0';
}

/* A snapshot gives the starting redshift, which the other keys are then checked against. */
static bf_status resolve(bf_config *config, bf_reporter *reporter) {
    if (starts_from_snapshot(config) && bf_config_given(config, "box.size") &&
        bf_config_given(config, "box.particles")) {
        const bf_status status = bf_imported_inspect(config, reporter);
        if (status != BF_OK) {
            return status;
        }
    }
    return bf_config_resolve(config, reporter);
}

static bf_status plan_physics(bf_state *state) {
    const bf_config *config = state->config;
    const bf_background background = bf_background_of(config);
    bf_status status = bf_growth_create(&background, &state->growth);
    if (status == BF_OK) {
        status = bf_schedule_create(config, state->growth, &state->reporter, &state->schedule);
    }
    if (status != BF_OK || starts_from_snapshot(config)) {
        return status;
    }
    if (!bf_field_is_given(config)) {
        status = bf_spectrum_create(config, state->growth, &state->reporter, &state->linear);
    }
    return status == BF_OK ? bf_linear_field_inspect(config) : status;
}

/* The highest order of perturbation theory that the run uses; 0 if none. */
static int series_order(const bf_state *state) {
    if (starts_from_snapshot(state->config)) {
        return 0;
    }
    const int order = state->schedule.start.a == 0.0 ? 1 : state->config->ic.lpt_order;
    return state->schedule.uses_lpt_fields && order < 2 ? 2 : order;
}

void bf_state_plan_needs(bf_state *state) {
    state->needs = (bf_needs){0};
    state->work_bytes = state->observer_device_bytes = state->observer_host_bytes = 0;
    state->needs.particles = state->count < BF_MAX_DEPOSIT ? state->count : BF_MAX_DEPOSIT;
    if (bf_state_keeps_series(state)) {
        const size_t grid = bf_grid_bytes(state->device.backend->layout(state->side));
        bf_state_need(state, &(bf_demand){.work_bytes = grid, .grids = {state->side}});
        return;
    }
    for (int i = 0; i < state->schedule.step_count; i++) {
        const bf_force force = bf_force_of(state->config, state->schedule.steps[i].suppressed);
        const size_t bytes = bf_force_work_bytes(&force, &state->device, state->side);
        bf_force_add_needs(&force, state->side, &state->needs);
        bf_state_need(state, &(bf_demand){.work_bytes = bytes});
    }
}

bf_status bf_state_plan(bf_state *state, const bf_config *config, bf_reporter reporter) {
    *state = (bf_state){.reporter = reporter};
    bf_status status = bf_config_copy(config, &state->config);
    if (status == BF_OK) {
        status = resolve(state->config, &state->reporter);
    }
    if (status == BF_OK) {
        status = plan_physics(state);
    }
    if (status == BF_OK) {
        status = bf_choose_device(state->config, state->config->run.backend, &state->reporter,
                                  &state->device);
    }
    if (status == BF_OK) {
        state->side = state->config->box.particles;
        state->count = state->side * state->side * state->side;
        state->now = state->schedule.start;
        state->lpt = bf_lpt_make_plan(&state->device, series_order(state), state->side);
        bf_state_plan_needs(state);
    }
    return status;
}

bf_particles bf_state_particles(const bf_state *state) {
    double *const *displacement = state->vectors[BF_DISPLACEMENT];
    return (bf_particles){
        .displacement = {displacement[BF_X], displacement[BF_Y], displacement[BF_Z]},
        .count = state->count,
        .side = state->side,
        .box = state->config->box.size,
    };
}
