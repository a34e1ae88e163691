/* The particle-mesh force A = -grad phi, with laplace phi = delta, as a sequence of back-end calls:
 * deposit, Poisson solve, gradient and gather. */
#ifndef BF_SIMULATION_FORCE_H
#define BF_SIMULATION_FORCE_H

#include "base/device.h"
#include "config/config.h"

typedef struct {
    int64_t mesh;
    int assignment, gradient;
    bool deconvolve, interlace;
    int resample; /* sources a particle, on each axis */
    double offset;
} bf_force;

/* The config's own force, or the discreteness-suppressed one on the same mesh. */
bf_force bf_force_of(const bf_config *config, bool suppressed);
void bf_force_add_needs(const bf_force *force, int64_t side, bf_needs *needs);
size_t bf_force_work_bytes(const bf_force *force, const bf_device *device, int64_t side);
/* Roughly its time over the plain force's. */
double bf_force_cost(const bf_force *force);

/* velocity <- alpha velocity + beta A, and then the kick's drifts. Its radius and axis are unused.
 */
void bf_force_kick(const bf_force *force, bf_device *device, double *work,
                   const bf_particles *particles, const bf_kick *kick);

#endif
