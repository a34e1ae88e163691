/* The density contrast on a mesh, as /delta. */
#include "analysis/density.h"
#include "base/memory.h"
#include "output/hdf5_write.h"
#include "output/output.h"

enum { FORMAT_VERSION = 1 };

static bf_demand demand(const void *own, const bf_state *state) {
    (void)own;
    return bf_density_demand(state, state->config->output.density_mesh);
}

static bf_status write_density(void *own, bf_state *state, int number) {
    (void)own;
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
    bf_hdf5_begin(&out, state, bf_numbered_name("density", number, "hdf5").text, FORMAT_VERSION);
    bf_hdf5_dataset(&out, "delta", bf_hdf5_real_type(config), 3,
                    (int64_t[]){delta.n, delta.n, delta.n});
    bf_hdf5_real(&out, "delta", "BoxSize", config->box.size);
    bf_hdf5_real(&out, "delta", "Redshift", 1.0 / state->now.a - 1.0);
    bf_hdf5_integer(&out, "delta", "AssignmentOrder", config->power.assignment);
    for (int64_t x = 0; x < delta.n && status == BF_OK && bf_hdf5_is_ok(&out); x++) {
        status = bf_fetch_plane(&state->device, delta, x, plane);
        bf_hdf5_rows(&out, "delta", x, 1, H5T_NATIVE_DOUBLE, plane);
    }
    bf_release(plane);
    return bf_hdf5_finish(&out, status);
}

const bf_output bf_density_output = {
    .name = "density",
    .key = "output.density",
    .files = "density_NNN.hdf5",
    .keys = "output.density_mesh output.precision power.assignment",
    .demand = demand,
    .write = write_density,
};
