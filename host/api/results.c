/* What a caller can read from a simulation: tables, particles and the density. */
#include "analysis/particles.h"
#include "analysis/shell_crossing.h"
#include "api/simulation.h"
#include "base/memory.h"
#include "base/table.h"
#include "output/maps.h"

#include <string.h>

enum { SMALLEST_MESH = 4, LARGEST_MESH = 16384 };

static bf_status require_readable(const bf_simulation *simulation) {
    return simulation->is_readable
               ? BF_OK
               : BF_FAIL(BF_BAD_INPUT,
                         "the particles are not at an output time; read results "
                         "in a BF_EVENT_OUTPUT event, or after a run that took its last step");
}

static void add_time(bf_table *table, size_t *rows, const char *label, double seconds,
                     double total) {
    if (seconds > 0.0) {
        bf_table_set_row(table, (*rows)++, label,
                         (double[]){seconds, total > 0.0 ? seconds / total : 0.0});
    }
}

static bf_status timing_table(const bf_simulation *simulation, bf_table **table) {
    static const char *const stages[BF_STAGE_COUNT] = {[BF_STAGE_DRIFT] = "drift",
                                                       [BF_STAGE_SHEET] = "sheet resampling",
                                                       [BF_STAGE_SORT] = "sort",
                                                       [BF_STAGE_DEPOSIT] = "deposit",
                                                       [BF_STAGE_POISSON] = "Poisson solve",
                                                       [BF_STAGE_GATHER] = "gather and kick"};
    const bf_status status =
        bf_table_create("seconds share", BF_STAGE_COUNT + BF_MAX_OBSERVERS + 3, table);
    if (status != BF_OK) {
        return status;
    }
    const double total = simulation->total_seconds;
    size_t rows = 0;
    add_time(*table, &rows, "initial conditions", simulation->state.start_seconds, total);
    for (int stage = 0; stage < BF_STAGE_COUNT; stage++) {
        add_time(*table, &rows, stages[stage], simulation->state.stage_seconds[stage], total);
    }
    for (int i = 0; i < simulation->observer_count; i++) {
        add_time(*table, &rows, simulation->observers[i].name, simulation->observer_seconds[i],
                 total);
    }
    add_time(*table, &rows, "checkpoints", simulation->checkpoint_seconds, total);
    add_time(*table, &rows, "total", total, total);
    bf_table_truncate(*table, rows);
    bf_table_remark(*table, "Wall time of the latest run, by stage");
    return BF_OK;
}

static bf_status shell_crossing_table(bf_state *state, bf_table **table) {
    double fraction = 0.0;
    bf_status status = bf_shell_crossed_fraction(state, &fraction);
    if (status == BF_OK) {
        status = bf_table_create("redshift fraction", 1, table);
    }
    if (status == BF_OK) {
        bf_table_set_row(*table, 0, NULL, (double[]){1.0 / state->now.a - 1.0, fraction});
        bf_table_remark(*table, "The fraction of particles with det(1 + grad psi) < 0");
    }
    return status;
}

bf_status bf_simulation_table(bf_simulation *simulation, const char *name, bf_table **table) {
    bf_state *state = &simulation->state;
    *table = NULL;
    if (strcmp(name, "steps") == 0) {
        return bf_schedule_table(&state->schedule, table);
    }
    if (strcmp(name, "memory") == 0) {
        return bf_state_memory_table(state, table);
    }
    if (strcmp(name, "timing") == 0) {
        return timing_table(simulation, table);
    }
    if (strcmp(name, "linear") == 0) {
        return state->linear != NULL
                   ? bf_spectrum_table(state->linear, table)
                   : BF_FAIL(BF_BAD_INPUT,
                             "a run from a given field or snapshot has no linear spectrum");
    }
    const bool is_crossing = strcmp(name, "shell_crossing") == 0;
    if (!is_crossing && !bf_is_measurement(name)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "there is no table \"%s\"; ask for steps, memory, timing, linear, power, "
                       "multipoles, bispectrum, halos, mass_function or shell_crossing",
                       name);
    }
    const bf_status status = require_readable(simulation);
    if (status != BF_OK) {
        return status;
    }
    return is_crossing ? shell_crossing_table(state, table)
                       : bf_measure(state, &simulation->linear_bins, name, table);
}

bf_status bf_simulation_particles(bf_simulation *simulation, double *positions, double *velocities,
                                  uint64_t *ids) {
    bf_state *state = &simulation->state;
    bf_status status = require_readable(simulation);
    if (status != BF_OK) {
        return status;
    }
    double *staging = bf_allocate((size_t)bf_chunk_size(state->count), 3 * sizeof(double),
                                  "a chunk of particles");
    status = staging == NULL ? BF_FAILED : BF_OK;
    for (int64_t first = 0; first < state->count && status == BF_OK; first += BF_PARTICLE_CHUNK) {
        const int64_t count = bf_chunk_size(state->count - first);
        if (positions != NULL) {
            status = bf_fetch_positions(state, first, count, staging, positions + 3 * first);
        }
        if (velocities != NULL && status == BF_OK) {
            status = bf_fetch_velocities(state, first, count, staging, velocities + 3 * first);
        }
    }
    for (int64_t number = 0; ids != NULL && number < state->count; number++) {
        ids[number] = bf_particle_id(state, number);
    }
    bf_release(staging);
    return status;
}

bf_status bf_simulation_density(bf_simulation *simulation, int64_t mesh, double *delta) {
    bf_state *state = &simulation->state;
    if (mesh < SMALLEST_MESH || mesh > LARGEST_MESH) {
        return BF_FAIL(BF_BAD_INPUT, "a density mesh of %lld is out of range; take %d to %d",
                       (long long)mesh, SMALLEST_MESH, LARGEST_MESH);
    }
    bf_grid grid;
    bf_status status = require_readable(simulation);
    if (status == BF_OK) {
        status = bf_density_contrast(state, mesh, state->config->power.assignment, &grid);
    }
    if (status != BF_OK) {
        return status;
    }
    double *plane = bf_allocate((size_t)grid.plane, sizeof *plane, "a plane");
    status = plane == NULL ? BF_FAILED : BF_OK;
    for (int64_t x = 0; x < mesh && status == BF_OK; x++) {
        status = bf_fetch_plane(&state->device, grid, x, plane);
        memcpy(delta + x * mesh * mesh, plane, (size_t)(mesh * mesh) * sizeof *plane);
    }
    bf_release(plane);
    return status;
}
