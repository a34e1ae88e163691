/* What no number of steps mends: the error of the mesh and the particle spacing, from the measured
 * error budget, and the particles that would bring it within a tolerance. */
#ifndef BF_TUNE_MESH_ERROR_H
#define BF_TUNE_MESH_ERROR_H

#include "config/config.h"

typedef struct {
    const char *unmeasured; /* why there is no error, or NULL */
    double error;           /* the largest in P(k) up to k_max, at any output; else NAN */
    /* Per side: the run's own if they suffice, and NAN if no measured spacing does. */
    double particles, sharpened_particles;
} bf_mesh_error;

bf_status bf_find_mesh_error(const bf_config *config, double k_max, double tolerance,
                             bf_mesh_error *found);
void bf_describe_mesh_error(const bf_mesh_error *found, double tolerance, bf_table *table);

#endif
