#include "output/maps.h"

#include "analysis/measure.h"
#include "base/memory.h"
#include "output/hdf5_write.h"
#include "output/picture.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { DENSITY_FORMAT_VERSION = 1 };

bf_status bf_fetch_plane(bf_device *device, bf_grid grid, int64_t x, double *values) {
    device->backend->download(device->context, values, grid.data + x * grid.plane, grid.plane);
    for (int64_t y = 1; y < grid.n; y++) {
        memmove(values + y * grid.n, values + y * grid.row, (size_t)grid.n * sizeof *values);
    }
    return bf_device_finish(device);
}

static bf_status write_density(void *self, bf_state *state, int number) {
    (void)self;
    const bf_config *config = state->config;
    bf_grid delta;
    bf_status status =
        bf_density_contrast(state, config->output.density_mesh, config->power.assignment, &delta);
    double *plane =
        status == BF_OK ? bf_allocate((size_t)delta.plane, sizeof *plane, "a plane") : NULL;
    if (plane == NULL) {
        return status == BF_OK ? BF_FAILED : status;
    }
    bf_hdf5 out;
    bf_hdf5_begin(&out, state, bf_numbered_name("density", number, "hdf5").text,
                  DENSITY_FORMAT_VERSION);
    bf_hdf5_dataset(&out, "delta", bf_hdf5_real_type(config), 3,
                    (int64_t[]){delta.n, delta.n, delta.n});
    bf_hdf5_real(&out, "delta", "BoxSize", config->box.size);
    bf_hdf5_real(&out, "delta", "Redshift", 1.0 / state->now.a - 1.0);
    bf_hdf5_integer(&out, "delta", "AssignmentOrder", config->power.assignment);
    for (int64_t x = 0; x < delta.n && status == BF_OK && bf_hdf5_is_well(&out); x++) {
        status = bf_fetch_plane(&state->device, delta, x, plane);
        bf_hdf5_rows(&out, "delta", x, 1, H5T_NATIVE_DOUBLE, plane);
    }
    bf_release(plane);
    return bf_hdf5_finish(&out, status);
}

bf_status bf_density_observer(bf_state *state, bf_observer *observer) {
    if (state->config->output.density) {
        *observer =
            (bf_observer){.name = "density",
                          .demand = bf_density_demand(state, state->config->output.density_mesh),
                          .output = write_density};
    }
    return BF_OK;
}

/* Twice as fine as the lattice where the force holds such a mesh anyway. */
static int64_t slice_mesh(const bf_state *state) {
    return state->needs.force_mesh >= 2 * state->side ? 2 * state->side : state->side;
}

/* Weights (1, 2, 1) / 4 on both axes, which erase the lattice's own pattern, and a quarter turn:
 * y runs to the right and z upwards. */
static void smooth_and_turn(double *picture, const double *map, int64_t n) {
    for (int64_t y = 0; y < n; y++) {
        for (int64_t z = 0; z < n; z++) {
            double sum = 0.0;
            for (int64_t dy = -1; dy <= 1; dy++) {
                const double *row = map + (y + dy + n) % n * n;
                sum += (dy == 0 ? 2.0 : 1.0) *
                       (row[z > 0 ? z - 1 : n - 1] + 2.0 * row[z] + row[z + 1 < n ? z + 1 : 0]);
            }
            picture[(n - 1 - z) * n + y] = sum / 16.0;
        }
    }
}

static bf_status write_slice(void *self, bf_state *state, int number) {
    (void)self;
    bf_grid delta;
    bf_status status = bf_density_contrast(state, slice_mesh(state), BF_CIC, &delta);
    if (status != BF_OK) {
        return status;
    }
    const int64_t n = delta.n;
    const double cell = state->config->box.size / (double)n;
    /* About 20 Mpc/h thick, which shows the web: an even number of planes, an eighth of them at
     * most. */
    const int64_t planes = 2 * (int64_t)fmax(1.0, fmin(10.0 / cell + 0.5, (double)n / 16.0));
    double *map = bf_allocate((size_t)(n * n + delta.plane), sizeof *map, "the slice");
    if (map == NULL) {
        return BF_FAILED;
    }
    double *plane = map + n * n;
    for (int64_t x = 0; x < planes && status == BF_OK; x++) {
        status = bf_fetch_plane(&state->device, delta, x, plane);
        for (int64_t i = 0; i < n * n; i++) {
            map[i] += (1.0 + plane[i]) / (double)planes;
        }
    }
    if (status == BF_OK) {
        char title[160];
        snprintf(title, sizeof title,
                 "log density at z = %.4g, %.4g Mpc/h wide and %.3g Mpc/h thick",
                 1.0 / state->now.a - 1.0, state->config->box.size, (double)planes * cell);
        smooth_and_turn(plane, map, n);
        status =
            bf_write_picture(state, bf_numbered_name("slice", number, "png").text, title, plane, n);
    }
    bf_release(map);
    return status;
}

bf_status bf_slice_observer(bf_state *state, bf_observer *observer) {
    if (state->config->output.slice) {
        *observer = (bf_observer){.name = "slice",
                                  .demand = bf_density_demand(state, slice_mesh(state)),
                                  .output = write_slice};
    }
    return BF_OK;
}
