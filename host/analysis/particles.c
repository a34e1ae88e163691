#include "analysis/particles.h"

#include <math.h>

/* Where the host can read a chunk of one vector. */
static bf_status reach(bf_state *state, int vector, int64_t first, int64_t count, double *staging,
                       const double *components[3]) {
    const bf_device *device = &state->device;
    for (int axis = 0; axis < 3; axis++) {
        components[axis] = state->vectors[vector][axis] + first;
        if (!device->backend->host_memory) {
            device->backend->download(device->context, staging + axis * count, components[axis],
                                      count);
            components[axis] = staging + axis * count;
        }
    }
    return bf_device_finish(&state->device);
}

static double wrap(double x, double box) {
    if (x < 0.0 || x >= box) {
        x -= box * floor(x / box);
    }
    return x >= 0.0 && x < box ? x : 0.0; /* a tiny negative x rounds up to the box */
}

bf_status bf_fetch_positions(bf_state *state, int64_t first, int64_t count, double *staging,
                             double *positions) {
    const double *displacement[3];
    const bf_status status = reach(state, BF_DISPLACEMENT, first, count, staging, displacement);
    if (status != BF_OK) {
        return status;
    }
    const int64_t side = state->side;
    const double box = state->config->box.size, spacing = bf_particle_spacing(state);
#pragma omp parallel for num_threads(state->device.threads)
    for (int64_t row = first / side; row <= (first + count - 1) / side; row++) {
        int64_t site[3] = {row / side, row % side, 0};
        for (; site[BF_Z] < side; site[BF_Z]++) {
            const int64_t m = row * side + site[BF_Z] - first;
            for (int axis = 0; axis < 3 && m >= 0 && m < count; axis++) {
                positions[3 * m + axis] =
                    wrap((double)site[axis] * spacing + displacement[axis][m], box);
            }
        }
    }
    return BF_OK;
}

bf_status bf_fetch_velocities(bf_state *state, int64_t first, int64_t count, double *staging,
                              double *velocities) {
    const double *velocity[3];
    const bf_status status = reach(state, BF_VELOCITY, first, count, staging, velocity);
    if (status != BF_OK) {
        return status;
    }
    const double factor = bf_velocity_factor(&state->now);
#pragma omp parallel for num_threads(state->device.threads)
    for (int64_t m = 0; m < count; m++) {
        for (int axis = 0; axis < 3; axis++) {
            velocities[3 * m + axis] = factor * velocity[axis][m];
        }
    }
    return BF_OK;
}

double bf_particle_mass(const bf_state *state) {
    const bf_config *config = state->config;
    return config->cosmology.omega_m * BF_CRITICAL_DENSITY * pow(config->box.size, 3) /
           (double)state->count;
}
