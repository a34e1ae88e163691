/* Takes a run's memory and makes its initial conditions. Each stage gives back what the next does
 * not need: the grids of perturbation theory are gone before the particles exist, and the series
 * is gone before the force's mesh exists. */
#include "simulation/start.h"

#include "base/memory.h"
#include "ic/imported.h"
#include "simulation/pitfalls.h"

#include <math.h>

static void lay_out_vectors(const bf_state *state, bf_arena *arena,
                            double *vectors[BF_VECTOR_COUNT][3]) {
    const bool lpt_fields = state->schedule.uses_lpt_fields;
    const bool used[BF_VECTOR_COUNT] = {
        [BF_DISPLACEMENT] = true,
        [BF_VELOCITY] = true,
        [BF_ACCELERATION] = lpt_fields || state->schedule.reuses_forces,
        [BF_PSI1] = lpt_fields,
        [BF_PSI2] = lpt_fields,
    };
    for (int vector = 0; vector < BF_VECTOR_COUNT; vector++) {
        for (int axis = 0; axis < 3; axis++) {
            vectors[vector][axis] = used[vector] ? bf_arena_array(arena, state->count) : NULL;
        }
    }
}

size_t bf_state_storage_bytes(const bf_state *state) {
    double *vectors[BF_VECTOR_COUNT][3];
    bf_arena arena = {0};
    lay_out_vectors(state, &arena, vectors);
    return arena.bytes;
}

bool bf_state_keeps_series(const bf_state *state) {
    return state->schedule.step_count > 0 &&
           state->schedule.steps[0].operations[0].kind == BF_PERTURB;
}

static bf_status allocate_particles(bf_state *state) {
    bf_device *device = &state->device;
    const bf_status status =
        bf_buffer_allocate(device, bf_state_storage_bytes(state), "the particles", &state->storage);
    if (status != BF_OK) {
        return status;
    }
    lay_out_vectors(state, &(bf_arena){.base = state->storage.data}, state->vectors);
    /* A checkpoint may store it before any force has. */
    for (int axis = 0; axis < 3 && state->vectors[BF_ACCELERATION][axis] != NULL; axis++) {
        device->backend->combine(device->context, state->vectors[BF_ACCELERATION][axis], 0.0, 0.0,
                                 NULL, NULL, state->count);
    }
    return BF_OK;
}

static bf_status allocate_work(bf_state *state) {
    bf_status status = bf_device_prepare(&state->device, &state->needs);
    for (int force = 0; force < BF_FORCE_COUNT && status == BF_OK; force++) {
        if (bf_state_uses_force(state, force)) {
            status = bf_force_prepare(&state->forces[force], &state->device);
        }
    }
    return status != BF_OK
               ? status
               : bf_buffer_allocate(&state->device, state->work_bytes, "the meshes", &state->work);
}

/* With massive neutrinos the higher orders come from the linear field of one epoch: the last at
 * which the series is evaluated, since they weigh most there. */
static bf_status scale_field(bf_state *state, double field_a, bf_profile *extra_growth) {
    const bf_schedule *schedule = &state->schedule;
    const double a = bf_state_keeps_series(state) ? schedule->steps[schedule->step_count - 1].end.a
                                                  : schedule->start.a;
    bf_growing_mode mode;
    const bf_status status = bf_mode_at(state->growth, a, &mode);
    state->series_growth = mode.displacement;
    return status != BF_OK ? status : bf_extra_growth(state->growth, field_a, a, extra_growth);
}

static bf_status make_series(bf_state *state) {
    const bf_needs needs = bf_lpt_needs(&state->lpt);
    const bf_epoch field = bf_epoch_at(state->growth, 1.0 / (1.0 + state->field_redshift));
    bf_profile extra_growth;
    bf_status status = scale_field(state, field.a, &extra_growth);
    if (status == BF_OK) {
        status = bf_device_prepare(&state->device, &needs);
    }
    return status != BF_OK
               ? status
               : bf_lpt_create(&state->series, &state->lpt, state->config, state->linear, field.D,
                               bf_has_massive_neutrinos(state->growth) ? &extra_growth : NULL,
                               &state->device, &state->reporter);
}

static bf_status evaluate(bf_state *state, const bf_lpt_weights *weights, double *room,
                          int vector) {
    const bf_grid grid = bf_arena_grid(&(bf_arena){.base = room}, &state->device, state->side);
    return bf_lpt_evaluate(&state->series, weights, &state->device, grid, state->vectors[vector]);
}

/* The growing mode at an epoch, relative to the field in the series. */
static bf_status first_order_at(const bf_state *state, double a, bf_growing_mode *mode) {
    const bf_status status = bf_mode_at(state->growth, a, mode);
    if (a == 0.0 && state->response.factors != NULL) {
        mode->displacement = mode->velocity = state->response.big_bang;
    }
    mode->displacement = bf_profile_ratio(&mode->displacement, &state->series_growth);
    mode->velocity = bf_profile_ratio(&mode->velocity, &state->series_growth);
    return status;
}

bf_status bf_state_perturb(bf_state *state, const bf_epoch *epoch, double *room) {
    bf_lpt_weights displacement, velocity;
    bf_lpt_growth(&state->series, state->config->ic.lpt_order,
                  state->config->ic.lpt_growth == BF_GROWTH_EXACT, epoch, &displacement, &velocity);
    bf_growing_mode mode;
    displacement.first_order = &mode.displacement;
    velocity.first_order = &mode.velocity;
    bf_status status = first_order_at(state, epoch->a, &mode);
    if (status == BF_OK) {
        status = evaluate(state, &displacement, room, BF_DISPLACEMENT);
    }
    return status != BF_OK ? status : evaluate(state, &velocity, room, BF_VELOCITY);
}

/* At the Big Bang the series gives psi = 0 and v = psi1. */
static bf_status start_from_series(bf_state *state) {
    bf_device *device = &state->device;
    bf_buffer room = {0};
    bf_status status = bf_state_review_cube(state);
    if (status == BF_OK) {
        status = make_series(state);
    }
    if (status == BF_OK) {
        status = allocate_particles(state);
    }
    if (status == BF_OK) {
        status = bf_buffer_allocate(device, bf_grid_bytes(device->backend->layout(state->side)),
                                    "the initial conditions", &room);
    }
    if (status == BF_OK) {
        status = bf_state_perturb(state, &state->schedule.start, room.data);
    }
    for (int order = 1; order <= 2 && state->schedule.uses_lpt_fields && status == BF_OK; order++) {
        const bf_lpt_weights weights = bf_lpt_single_order(&state->series, order);
        status = evaluate(state, &weights, room.data, order == 1 ? BF_PSI1 : BF_PSI2);
    }
    bf_buffer_release(device, &room);
    if (!bf_state_keeps_series(state)) {
        bf_lpt_destroy(&state->series, device);
    }
    return status;
}

static bf_status start_from_snapshot(bf_state *state) {
    const bf_status status = allocate_particles(state);
    return status != BF_OK ? status
                           : bf_imported_load(state->config, &state->schedule.start,
                                              state->needs.sheet_side > 0, &state->device,
                                              &state->reporter, state->vectors[BF_DISPLACEMENT],
                                              state->vectors[BF_VELOCITY], &state->ids);
}

/* So that a state can be run again. */
static void release_memory(bf_state *state) {
    bf_lpt_destroy(&state->series, &state->device);
    bf_response_destroy(&state->response);
    for (int force = 0; force < BF_FORCE_COUNT; force++) {
        bf_force_release(&state->forces[force], &state->device);
    }
    bf_buffer_release(&state->device, &state->work);
    bf_buffer_release(&state->device, &state->storage);
    bf_release(state->ids);
    bf_release(state->linear_bins);
    state->ids = NULL;
    state->linear_bins = NULL;
}

static void set_clock(bf_state *state, int steps_done) {
    const bf_schedule *schedule = &state->schedule;
    state->steps_done = steps_done;
    state->drifted_ahead = false;
    state->crossed_fraction = NAN;
    state->now = steps_done == 0 ? schedule->start : schedule->steps[steps_done - 1].end;
}

bf_status bf_state_start(bf_state *state) {
    const double start = bf_seconds();
    release_memory(state);
    set_clock(state, 0);
    const bool knows_rms = !isnan(state->lattice_rms);
    const bool is_imported = state->config->start == BF_FROM_SNAPSHOT;
    bf_status status = bf_response_create(&state->schedule, state->growth, &state->response);
    if (status == BF_OK) {
        status = is_imported ? start_from_snapshot(state) : start_from_series(state);
    }
    if (status == BF_OK) {
        status = allocate_work(state);
    }
    if (status == BF_OK && is_imported) {
        status = bf_state_review_particles(state);
    }
    if (status == BF_OK) {
        status = bf_review_sharpening(state, knows_rms);
    }
    if (status == BF_OK) {
        status = bf_warn_of_rounding(state);
    }
    state->start_seconds = bf_seconds() - start;
    return status;
}

bf_status bf_state_allocate(bf_state *state, int steps_done) {
    const double start = bf_seconds();
    release_memory(state);
    set_clock(state, steps_done);
    bf_status status = bf_state_recall_field(state);
    if (status == BF_OK) {
        status = bf_response_create(&state->schedule, state->growth, &state->response);
    }
    if (status == BF_OK && bf_state_keeps_series(state)) {
        status = make_series(state);
    }
    if (status == BF_OK) {
        status = allocate_particles(state);
    }
    if (status == BF_OK) {
        status = allocate_work(state);
    }
    state->start_seconds = bf_seconds() - start;
    return status;
}

void bf_state_destroy(bf_state *state) {
    release_memory(state);
    bf_device_close(&state->device);
    bf_schedule_destroy(&state->schedule);
    bf_spectrum_destroy(state->linear);
    bf_growth_destroy(state->growth);
    bf_config_destroy(state->config);
    *state = (bf_state){0};
}
